//! The constraints that a provider can enforce: those on time and on the consumer's claims.
//!
//! Any other has no truth value here. It neither takes a permission away nor makes a prohibition apply.

use std::cmp::Ordering;

use catbridge_model::date::When;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use super::{Agreement, Terms};

/// The start of a left operand that names a claim.
const CLAIM: &str = "urn:X-catbridge:claim:";
/// The actions that a pull is.
const PULLING: [&str; 3] = ["use", "read", "stream"];

/// A moment, and who is asking at it.
pub struct Occasion<'a> {
    /// The time.
    pub now: Timestamp,
    /// The values of one of the consumer's claims.
    pub claim: &'a dyn Fn(&str) -> Vec<String>,
}

impl Agreement {
    /// Fails if the data may not be had on this occasion.
    pub fn check(&self, occasion: &Occasion<'_>) -> Result<(), String> {
        let is_pull = |rule: &&Terms| rule.texts("action").any(|action| PULLING.contains(&action));
        let holds = |rule: &Terms| all(rule.all("constraint").iter().map(|one| self.holds(one, occasion)));
        let permissions = self.terms.all("permission");
        let has_pull = permissions.iter().any(|rule| is_pull(&rule));
        let mut relevant = permissions.iter().filter(|rule| !has_pull || is_pull(rule));
        if !permissions.is_empty() && relevant.all(|rule| holds(rule) == Some(false)) {
            Err("a constraint on the time or on your claims is not met".into())
        } else if self.terms.all("prohibition").iter().filter(is_pull).any(|rule| holds(rule) == Some(true)) {
            Err("a prohibition applies to you or to this time".into())
        } else {
            Ok(())
        }
    }

    fn holds(&self, constraint: &Terms, occasion: &Occasion<'_>) -> Option<bool> {
        let logical = ["and", "andSequence", "or", "xone"].into_iter().find(|name| !constraint.all(name).is_empty());
        let Some(operator) = logical else { return self.atom_holds(constraint, occasion) };
        let truths: Vec<_> = constraint.all(operator).iter().map(|one| self.holds(one, occasion)).collect();
        match (operator, truths.iter().filter(|truth| **truth == Some(true)).count()) {
            ("and" | "andSequence", _) => all(truths.into_iter()),
            (_, 2..) | ("or", 1) => Some(operator == "or"),
            (_, count) => (!truths.contains(&None)).then_some(count == 1),
        }
    }

    fn atom_holds(&self, constraint: &Terms, occasion: &Occasion<'_>) -> Option<bool> {
        let (left, operator) = (constraint.texts("leftOperand").next()?, constraint.texts("operator").next()?);
        let right: Vec<&str> = constraint.texts("rightOperand").collect();
        Some(match left {
            "dateTime" => relates(operator, &[occasion.now], &right, |now, text| {
                let start = When::parse(text).ok()?.start();
                // A year, month or date stands for all of it.
                let length = match text.trim().len() {
                    _ if text.contains(':') => Span::new(),
                    4 => Span::new().years(1),
                    7 => Span::new().months(1),
                    _ => Span::new().days(1),
                };
                let end = start.to_zoned_datetime(TimeZone::UTC).checked_add(length).ok()?.timestamp();
                Some(if (start..end).contains(now) { Ordering::Equal } else { now.cmp(&start) })
            }),
            "elapsedTime" => relates(operator, &[occasion.now], &right, |now, text| {
                let made = self.timestamp.parse::<Timestamp>().ok()?.to_zoned_datetime(TimeZone::UTC);
                Some(now.cmp(&made.checked_add(text.parse::<Span>().ok()?).ok()?.timestamp()))
            }),
            _ => relates(operator, &(occasion.claim)(left.strip_prefix(CLAIM)?), &right, |given, text| {
                let numbers = || given.parse::<f64>().ok()?.partial_cmp(&text.parse().ok()?);
                let dates = || Some(When::parse(given).ok()?.start().cmp(&When::parse(text).ok()?.start()));
                let is_ordered = operator.starts_with("lt") || operator.starts_with("gt");
                if is_ordered { numbers().or_else(dates) } else { Some(given.as_str().cmp(text)) }
            }),
        })
    }
}

fn all(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let truths: Vec<_> = truths.collect();
    if truths.contains(&Some(false)) { Some(false) } else { (!truths.contains(&None)).then_some(true) }
}

/// A claim that is missing, or a value that cannot be compared, meets no operator.
fn relates<T>(operator: &str, left: &[T], right: &[&str], compare: impl Fn(&T, &str) -> Option<Ordering>) -> bool {
    let is = |one: &T, other: &str, test: fn(Ordering) -> bool| compare(one, other).is_some_and(test);
    let any = |test| left.iter().any(|one| right.iter().any(|other| is(one, other, test)));
    !left.is_empty()
        && match operator {
            "eq" | "isA" | "isAnyOf" => any(Ordering::is_eq),
            "isPartOf" => left.iter().all(|one| right.iter().any(|other| is(one, other, Ordering::is_eq))),
            "neq" | "isNoneOf" => left.iter().all(|one| right.iter().all(|other| is(one, other, Ordering::is_ne))),
            "isAllOf" | "hasPart" => right.iter().all(|other| left.iter().any(|one| is(one, other, Ordering::is_eq))),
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

    use super::super::terms::tests::agree;
    use super::*;

    #[test]
    fn time_and_claims_decide_and_other_terms_do_not() {
        let atom = |left: &str, operator: &str, right: Value| json!({"leftOperand": left, "operator": operator, "rightOperand": right});
        let claim = |name: &str, operator, right| atom(&format!("{CLAIM}{name}"), operator, right);
        let (yes, no) = (claim("role", "eq", json!("b")), claim("role", "isNoneOf", json!(["a", "z"])));
        let unknown = atom("odrl:purpose", "eq", json!("research"));
        let cases = [
            (atom("odrl:dateTime", "lteq", json!("2026-01-10")), Some(true)),
            (atom("odrl:dateTime", "lt", json!("2026-01-10")), Some(false)),
            (atom("odrl:dateTime", "gt", json!("2026-01-10T12:30:00+01:00")), Some(true)),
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
            (json!({"xone": [yes, claim("role", "eq", json!("a"))]}), Some(false)),
        ];
        let claims = |name: &str| match name {
            "role" => vec!["a".into(), "b".into()],
            "level" => vec!["10".into()],
            _ => Vec::new(),
        };
        let occasion = Occasion { now: "2026-01-10T12:00:00Z".parse().unwrap(), claim: &claims };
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
