//! The numeric and date values of literals.

use catbridge_model::date::Temporal;
use catbridge_model::vocab::xsd;
use oxrdf::TermRef;

/// A finite number.
pub(super) fn number(text: &str) -> Option<f64> {
    let number: f64 = text.parse().ok()?;
    // Adding zero turns -0 into 0.
    number.is_finite().then_some(number + 0.0)
}

/// The start of a date or time, in nanoseconds since the Unix epoch.
pub(super) fn instant(text: &str) -> Option<i128> {
    Temporal::parse(text)
        .ok()
        .map(|when| when.start().as_nanosecond())
}

pub(super) fn is_numeric(value: TermRef<'_>) -> bool {
    let numeric = [
        xsd::DECIMAL,
        xsd::INTEGER,
        xsd::DOUBLE,
        xsd::NON_NEGATIVE_INTEGER,
        xsd::FLOAT,
        xsd::INT,
        xsd::LONG,
    ];
    matches!(value, TermRef::Literal(literal) if numeric.contains(&literal.datatype()))
}

/// The [`instant`] of a literal whose datatype is a date or time.
pub(super) fn date(value: TermRef<'_>) -> Option<i128> {
    let TermRef::Literal(literal) = value else {
        return None;
    };
    let temporal = [xsd::DATE_TIME, xsd::DATE, xsd::G_YEAR, xsd::G_YEAR_MONTH];
    if !temporal.contains(&literal.datatype()) {
        return None;
    }
    instant(literal.value())
}
