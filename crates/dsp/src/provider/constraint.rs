//! The constraints that a provider can enforce: those on time, and on the consumer's claims and credentials.
//!
//! Any other has no truth value here. It neither takes a permission away nor makes a prohibition apply.

use std::cmp::Ordering;

use catbridge_model::date::When;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use serde_json::Value;

use super::{Agreement, Terms, catena_x};

/// The start of a left operand that names a claim.
const CLAIM: &str = "urn:X-catbridge:claim:";
/// The ODRL actions that cover an HTTP pull.
const PULL_ACTIONS: [&str; 3] = ["use", "read", "stream"];
pub(super) const LOGICAL_OPERATORS: [&str; 4] = ["and", "andSequence", "or", "xone"];

/// What a consumer has proved, as far as constraints ask about it.
pub trait ConsumerAttributes {
    /// The values of one of its claims.
    fn claim(&self, name: &str) -> Vec<String>;

    /// The subject of each of its verified credentials of this type.
    fn credential_subjects(&self, credential_type: &str) -> Vec<&Value>;
}

/// Why an agreement gives no access at some time. The text is for the consumer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Denial {
    /// No permission's constraints hold.
    #[error("a constraint on the time or on your claims is not met")]
    ConstraintNotMet,
    /// A prohibition's constraints hold.
    #[error("a prohibition applies to you or to this time")]
    Prohibited,
}

/// A moment, and who is asking at it.
pub struct Occasion<'a> {
    /// The time.
    pub now: Timestamp,
    /// The values of one of the consumer's claims.
    pub claim: &'a dyn Fn(&str) -> Vec<String>,
}

impl ConsumerAttributes for Occasion<'_> {
    fn claim(&self, name: &str) -> Vec<String> {
        (self.claim)(name)
    }

    fn credential_subjects(&self, _: &str) -> Vec<&Value> {
        Vec::new()
    }
}

impl Agreement {
    /// Fails if `consumer` may not have the data at the time `now`.
    pub fn evaluate(
        &self,
        now: Timestamp,
        consumer: &dyn ConsumerAttributes,
    ) -> Result<(), Denial> {
        let evaluation = Evaluation {
            now,
            agreed_at: &self.timestamp,
            consumer,
        };
        let holds = |rule: &Terms| {
            all(rule
                .all("constraint")
                .iter()
                .map(|one| evaluation.holds(one)))
        };
        let permissions = pull_permissions(&self.terms);
        if !permissions.is_empty()
            && permissions
                .into_iter()
                .all(|rule| holds(rule) == Some(false))
        {
            Err(Denial::ConstraintNotMet)
        } else if pull_prohibitions(&self.terms).any(|rule| holds(rule) == Some(true)) {
            Err(Denial::Prohibited)
        } else {
            Ok(())
        }
    }

    /// The same for a consumer with no credentials.
    pub fn check(&self, occasion: &Occasion<'_>) -> Result<(), String> {
        self.evaluate(occasion.now, occasion)
            .map_err(|denial| denial.to_string())
    }
}

fn covers_pull(rule: &&Terms) -> bool {
    rule.texts("action")
        .any(|action| PULL_ACTIONS.contains(&action))
}

/// The permissions of which a pull needs one: those that cover it, or if there are none, all.
pub(super) fn pull_permissions(policy: &Terms) -> Vec<&Terms> {
    let all = policy.all("permission");
    let covering: Vec<&Terms> = all.iter().filter(covers_pull).collect();
    if covering.is_empty() {
        all.iter().collect()
    } else {
        covering
    }
}

pub(super) fn pull_prohibitions(policy: &Terms) -> impl Iterator<Item = &Terms> {
    policy.all("prohibition").iter().filter(covers_pull)
}

/// A left operand that has a truth value here.
pub(super) enum Enforced<'a> {
    DateTime,
    ElapsedTime,
    Claim(&'a str),
    Membership,
    FrameworkAgreement,
    DataUsageEndDate,
}

impl<'a> Enforced<'a> {
    pub(super) fn named(left_operand: &'a str) -> Option<Self> {
        match (left_operand, catena_x::term(left_operand)) {
            ("dateTime", _) => Some(Self::DateTime),
            ("elapsedTime", _) => Some(Self::ElapsedTime),
            (_, Some("Membership")) => Some(Self::Membership),
            (_, Some("FrameworkAgreement")) => Some(Self::FrameworkAgreement),
            (_, Some("DataUsageEndDate")) => Some(Self::DataUsageEndDate),
            _ => left_operand.strip_prefix(CLAIM).map(Self::Claim),
        }
    }
}

struct Evaluation<'a> {
    now: Timestamp,
    agreed_at: &'a str,
    consumer: &'a dyn ConsumerAttributes,
}

impl Evaluation<'_> {
    fn holds(&self, constraint: &Terms) -> Option<bool> {
        let logical = LOGICAL_OPERATORS
            .into_iter()
            .find(|name| !constraint.all(name).is_empty());
        let Some(operator) = logical else {
            return self.atom_holds(constraint);
        };
        let truths: Vec<_> = constraint
            .all(operator)
            .iter()
            .map(|one| self.holds(one))
            .collect();
        match (
            operator,
            truths.iter().filter(|truth| **truth == Some(true)).count(),
        ) {
            ("and" | "andSequence", _) => all(truths.into_iter()),
            (_, 2..) | ("or", 1) => Some(operator == "or"),
            (_, count) => (!truths.contains(&None)).then_some(count == 1),
        }
    }

    fn atom_holds(&self, constraint: &Terms) -> Option<bool> {
        let left = Enforced::named(constraint.texts("leftOperand").next()?)?;
        let operator = constraint.texts("operator").next()?;
        let right: Vec<&str> = constraint.texts("rightOperand").collect();
        Some(match left {
            Enforced::DateTime => relates(operator, &[self.now], &right, compare_with_date),
            // Catena-X writes the last moment of use with `eq`.
            Enforced::DataUsageEndDate => relates(
                if operator == "eq" { "lteq" } else { operator },
                &[self.now],
                &right,
                compare_with_date,
            ),
            Enforced::Membership => each_holds(operator, &right, |status| {
                catena_x::is_member(self.consumer, status)
            }),
            Enforced::FrameworkAgreement => each_holds(operator, &right, |framework| {
                catena_x::has_signed(self.consumer, framework)
            }),
            Enforced::ElapsedTime => relates(operator, &[self.now], &right, |now, text| {
                let made = self
                    .agreed_at
                    .parse::<Timestamp>()
                    .ok()?
                    .to_zoned_datetime(TimeZone::UTC);
                Some(
                    now.cmp(
                        &made
                            .checked_add(text.parse::<Span>().ok()?)
                            .ok()?
                            .timestamp(),
                    ),
                )
            }),
            Enforced::Claim(name) => relates(
                operator,
                &self.consumer.claim(name),
                &right,
                |given, text| {
                    let numbers = || given.parse::<f64>().ok()?.partial_cmp(&text.parse().ok()?);
                    let dates = || {
                        Some(
                            When::parse(given)
                                .ok()?
                                .start()
                                .cmp(&When::parse(text).ok()?.start()),
                        )
                    };
                    let is_ordered = operator.starts_with("lt") || operator.starts_with("gt");
                    if is_ordered {
                        numbers().or_else(dates)
                    } else {
                        Some(given.as_str().cmp(text))
                    }
                },
            ),
        })
    }
}

/// A year, month or date stands for all of it.
fn compare_with_date(now: &Timestamp, text: &str) -> Option<Ordering> {
    let start = When::parse(text).ok()?.start();
    let length = match text.trim().len() {
        _ if text.contains(':') => Span::new(),
        4 => Span::new().years(1),
        7 => Span::new().months(1),
        _ => Span::new().days(1),
    };
    let end = start
        .to_zoned_datetime(TimeZone::UTC)
        .checked_add(length)
        .ok()?
        .timestamp();
    Some(if (start..end).contains(now) {
        Ordering::Equal
    } else {
        now.cmp(&start)
    })
}

/// Applies an operator to right operands that are each true or false of the consumer.
fn each_holds(operator: &str, right: &[&str], is_true: impl Fn(&str) -> bool) -> bool {
    let mut truths = right.iter().map(|operand| is_true(operand));
    match operator {
        "eq" | "isA" | "isAnyOf" | "isPartOf" => truths.any(|truth| truth),
        "isAllOf" | "hasPart" => truths.all(|truth| truth),
        "neq" | "isNoneOf" => !truths.any(|truth| truth),
        _ => false,
    }
}

fn all(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let truths: Vec<_> = truths.collect();
    if truths.contains(&Some(false)) {
        Some(false)
    } else {
        (!truths.contains(&None)).then_some(true)
    }
}

/// A claim that is missing, or a value that cannot be compared, meets no operator.
fn relates<T>(
    operator: &str,
    left: &[T],
    right: &[&str],
    compare: impl Fn(&T, &str) -> Option<Ordering>,
) -> bool {
    let is =
        |one: &T, other: &str, test: fn(Ordering) -> bool| compare(one, other).is_some_and(test);
    let any = |test| {
        left.iter()
            .any(|one| right.iter().any(|other| is(one, other, test)))
    };
    !left.is_empty()
        && match operator {
            "eq" | "isA" | "isAnyOf" => any(Ordering::is_eq),
            "isPartOf" => left
                .iter()
                .all(|one| right.iter().any(|other| is(one, other, Ordering::is_eq))),
            "neq" | "isNoneOf" => left
                .iter()
                .all(|one| right.iter().all(|other| is(one, other, Ordering::is_ne))),
            "isAllOf" | "hasPart" => right
                .iter()
                .all(|other| left.iter().any(|one| is(one, other, Ordering::is_eq))),
            "lt" => any(Ordering::is_lt),
            "lteq" => any(Ordering::is_le),
            "gt" => any(Ordering::is_gt),
            "gteq" => any(Ordering::is_ge),
            _ => false,
        }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::super::agree::tests::agree;
    use super::*;

    #[test]
    fn time_and_claims_decide_and_other_terms_do_not() {
        let atom = |left: &str, operator: &str, right: Value| json!({"leftOperand": left, "operator": operator, "rightOperand": right});
        let claim = |name: &str, operator, right| atom(&format!("{CLAIM}{name}"), operator, right);
        let (yes, no) = (
            claim("role", "eq", json!("b")),
            claim("role", "isNoneOf", json!(["a", "z"])),
        );
        let unknown = atom("odrl:purpose", "eq", json!("research"));
        let cases = [
            (
                atom("odrl:dateTime", "lteq", json!("2026-01-10")),
                Some(true),
            ),
            (
                atom("odrl:dateTime", "lt", json!("2026-01-10")),
                Some(false),
            ),
            (
                atom("odrl:dateTime", "gt", json!("2026-01-10T12:30:00+01:00")),
                Some(true),
            ),
            (atom("odrl:dateTime", "lteq", json!("2026")), Some(true)),
            (claim("role", "isPartOf", json!(["a"])), Some(false)),
            (atom("odrl:elapsedTime", "lt", json!("P9D")), Some(false)),
            (atom("odrl:elapsedTime", "lt", json!("P1M")), Some(true)),
            (claim("level", "gteq", json!("9")), Some(true)),
            (claim("absent", "neq", json!("x")), Some(false)),
            (claim("role", "isAllOf", json!(["a", "b"])), Some(true)),
            (json!({"and": [yes, unknown]}), None),
            (json!({"and": [no, unknown]}), Some(false)),
            (json!({"or": [no, unknown]}), None),
            (json!({"or": [no, yes]}), Some(true)),
            (
                json!({"xone": [yes, claim("role", "eq", json!("a"))]}),
                Some(false),
            ),
        ];
        let claims = |name: &str| match name {
            "role" => vec!["a".into(), "b".into()],
            "level" => vec!["10".into()],
            _ => Vec::new(),
        };
        let occasion = Occasion {
            now: "2026-01-10T12:00:00Z".parse().unwrap(),
            claim: &claims,
        };
        for (constraint, truth) in cases {
            let passes = |kind: &str| {
                let policy = json!({kind: [{"action": "use", "constraint": [constraint]}]});
                agree(&policy, &policy).unwrap().check(&occasion).is_ok()
            };
            assert_eq!(
                [passes("permission"), passes("prohibition")],
                [truth != Some(false), truth != Some(true)],
                "{constraint}"
            );
        }
    }
}
