//! ODRL's [constraint operators](https://www.w3.org/TR/odrl-vocab/#constraintRelationalOperators).

use std::cmp::Ordering;

use catbridge_model::date::Temporal;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

/// Whether `operator` holds between the values of a left operand and the right operands. A left operand with no
/// value, or a pair that cannot be compared, meets no operator.
pub(super) fn relation_holds<T>(
    operator: &str,
    left: &[T],
    right: &[&str],
    compare: impl Fn(&T, &str) -> Option<Ordering>,
) -> bool {
    if left.is_empty() {
        return false;
    }
    let pair_is = |value: &T, operand: &str, test: fn(Ordering) -> bool| {
        compare(value, operand).is_some_and(test)
    };
    let some_operand_is =
        |value: &T, test| right.iter().any(|operand| pair_is(value, operand, test));
    let some_pair_is = |test| left.iter().any(|value| some_operand_is(value, test));
    let differs_from_all = |value: &T| {
        right
            .iter()
            .all(|operand| pair_is(value, operand, Ordering::is_ne))
    };
    let is_among_values = |operand: &&str| {
        left.iter()
            .any(|value| pair_is(value, operand, Ordering::is_eq))
    };
    match operator {
        "eq" | "isA" | "isAnyOf" => some_pair_is(Ordering::is_eq),
        "isPartOf" => left
            .iter()
            .all(|value| some_operand_is(value, Ordering::is_eq)),
        "neq" | "isNoneOf" => left.iter().all(differs_from_all),
        "isAllOf" | "hasPart" => right.iter().all(is_among_values),
        "lt" => some_pair_is(Ordering::is_lt),
        "lteq" => some_pair_is(Ordering::is_le),
        "gt" => some_pair_is(Ordering::is_gt),
        "gteq" => some_pair_is(Ordering::is_ge),
        _ => false,
    }
}

/// Whether `operator` holds for right operands that are each true or false of the consumer.
pub(super) fn holds_for_operands(
    operator: &str,
    right: &[&str],
    is_true: impl Fn(&str) -> bool,
) -> bool {
    let mut truths = right.iter().map(|operand| is_true(operand));
    match operator {
        "eq" | "isA" | "isAnyOf" | "isPartOf" => truths.any(|truth| truth),
        "isAllOf" | "hasPart" => truths.all(|truth| truth),
        "neq" | "isNoneOf" => !truths.any(|truth| truth),
        _ => false,
    }
}

/// An ordering operator compares numbers or dates, and any other compares text.
pub(super) fn compare_claim(operator: &str, value: &str, operand: &str) -> Option<Ordering> {
    if !operator.starts_with("lt") && !operator.starts_with("gt") {
        return Some(value.cmp(operand));
    }
    let as_numbers = || {
        value
            .parse::<f64>()
            .ok()?
            .partial_cmp(&operand.parse().ok()?)
    };
    let start = |text| Temporal::parse(text).ok().map(Temporal::start);
    as_numbers().or_else(|| Some(start(value)?.cmp(&start(operand)?)))
}

/// A time is equal to the year, month or day that contains it.
pub(super) fn compare_with_date(now: &Timestamp, text: &str) -> Option<Ordering> {
    let start = Temporal::parse(text).ok()?.start();
    let length = match text.trim().len() {
        _ if text.contains(':') => Span::new(),
        4 => Span::new().years(1),
        7 => Span::new().months(1),
        _ => Span::new().days(1),
    };
    let end = start
        .to_zoned_datetime(TimeZone::UTC)
        .checked_add(length)
        .ok()?;
    if (start..end.timestamp()).contains(now) {
        Some(Ordering::Equal)
    } else {
        Some(now.cmp(&start))
    }
}
