//! Evaluates the [constraints](https://www.w3.org/TR/odrl-model/#constraint) that a provider can enforce: those on
//! time, and on the consumer's claims and credentials.
//!
//! The logic has three values. Any other constraint is unknown (`None`), which neither takes a permission away nor
//! makes a prohibition apply.

use std::cmp::Ordering;

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use super::agreement::Agreement;
use super::attributes::ConsumerAttributes;
use super::catena_x;
use super::normal_form::PolicyNode;
use super::operators::{compare_claim, compare_with_date, holds_for_operands, relation_holds};

/// The prefix of a left operand that names a claim.
const CLAIM: &str = "urn:X-catbridge:claim:";
/// The [ODRL actions](https://www.w3.org/TR/odrl-vocab/#actionsCommon) that cover an HTTP pull.
const PULL_ACTIONS: [&str; 3] = ["use", "read", "stream"];
pub(super) const LOGICAL_OPERATORS: [&str; 4] = ["and", "andSequence", "or", "xone"];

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

impl Agreement {
    /// Fails if `consumer` may not have the data at the time `now`.
    pub fn evaluate(
        &self,
        now: Timestamp,
        consumer: &dyn ConsumerAttributes,
    ) -> Result<(), Denial> {
        let context = EvaluationContext {
            now,
            agreed_at: &self.timestamp,
            consumer,
        };
        let permissions = pull_permissions(&self.terms);
        let is_unmet = |rule: &&PolicyNode| context.rule_holds(rule) == Some(false);
        if !permissions.is_empty() && permissions.iter().all(is_unmet) {
            return Err(Denial::ConstraintNotMet);
        }
        if pull_prohibitions(&self.terms).any(|rule| context.rule_holds(rule) == Some(true)) {
            return Err(Denial::Prohibited);
        }
        Ok(())
    }
}

fn covers_pull(rule: &&PolicyNode) -> bool {
    rule.texts("action")
        .any(|action| PULL_ACTIONS.contains(&action))
}

/// The permissions of which a pull needs one: those that cover it, or if there are none, all.
pub(super) fn pull_permissions(policy: &PolicyNode) -> Vec<&PolicyNode> {
    let all = policy.all("permission");
    let covering: Vec<&PolicyNode> = all.iter().filter(covers_pull).collect();
    if covering.is_empty() {
        all.iter().collect()
    } else {
        covering
    }
}

pub(super) fn pull_prohibitions(policy: &PolicyNode) -> impl Iterator<Item = &PolicyNode> {
    policy.all("prohibition").iter().filter(covers_pull)
}

/// A left operand that is enforced.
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

struct EvaluationContext<'a> {
    now: Timestamp,
    agreed_at: &'a str,
    consumer: &'a dyn ConsumerAttributes,
}

impl EvaluationContext<'_> {
    fn rule_holds(&self, rule: &PolicyNode) -> Option<bool> {
        conjunction(&self.truths(rule.all("constraint")))
    }

    fn truths(&self, constraints: &[PolicyNode]) -> Vec<Option<bool>> {
        constraints
            .iter()
            .map(|constraint| self.holds(constraint))
            .collect()
    }

    /// See [logical constraints](https://www.w3.org/TR/odrl-model/#constraint-logical).
    fn holds(&self, constraint: &PolicyNode) -> Option<bool> {
        let is_present = |name: &&str| !constraint.all(name).is_empty();
        let Some(operator) = LOGICAL_OPERATORS.into_iter().find(is_present) else {
            return self.atomic_holds(constraint);
        };
        let truths = self.truths(constraint.all(operator));
        let true_count = truths.iter().filter(|truth| **truth == Some(true)).count();
        match operator {
            "and" | "andSequence" => conjunction(&truths),
            "or" if true_count > 0 => Some(true),
            "xone" if true_count > 1 => Some(false),
            _ if truths.contains(&None) => None,
            _ => Some(true_count == 1),
        }
    }

    fn atomic_holds(&self, constraint: &PolicyNode) -> Option<bool> {
        let left = Enforced::named(constraint.texts("leftOperand").next()?)?;
        let operator = constraint.texts("operator").next()?;
        let right: Vec<&str> = constraint.texts("rightOperand").collect();
        let now = [self.now];
        Some(match left {
            Enforced::DateTime => relation_holds(operator, &now, &right, compare_with_date),
            Enforced::DataUsageEndDate => {
                // Catena-X writes the last moment of use with `eq`.
                let operator = if operator == "eq" { "lteq" } else { operator };
                relation_holds(operator, &now, &right, compare_with_date)
            }
            Enforced::ElapsedTime => relation_holds(operator, &now, &right, |now, duration| {
                self.compare_with_elapsed(now, duration)
            }),
            Enforced::Membership => holds_for_operands(operator, &right, |status| {
                catena_x::is_member(self.consumer, status)
            }),
            Enforced::FrameworkAgreement => holds_for_operands(operator, &right, |framework| {
                catena_x::has_signed(self.consumer, framework)
            }),
            Enforced::Claim(name) => {
                let values = self.consumer.claim(name);
                relation_holds(operator, &values, &right, |value, operand| {
                    compare_claim(operator, value, operand)
                })
            }
        })
    }

    /// Compares `now` with the time that is `duration` after the agreement was made.
    fn compare_with_elapsed(&self, now: &Timestamp, duration: &str) -> Option<Ordering> {
        let agreed_at = self
            .agreed_at
            .parse::<Timestamp>()
            .ok()?
            .to_zoned_datetime(TimeZone::UTC);
        let end = agreed_at.checked_add(duration.parse::<Span>().ok()?).ok()?;
        Some(now.cmp(&end.timestamp()))
    }
}

fn conjunction(truths: &[Option<bool>]) -> Option<bool> {
    if truths.contains(&Some(false)) {
        Some(false)
    } else if truths.contains(&None) {
        None
    } else {
        Some(true)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::super::agree::tests::agree;
    use super::*;

    struct Consumer;

    impl ConsumerAttributes for Consumer {
        fn claim(&self, name: &str) -> Vec<String> {
            match name {
                "role" => vec!["a".into(), "b".into()],
                "level" => vec!["10".into()],
                _ => Vec::new(),
            }
        }

        fn credential_subjects(&self, _: &str) -> Vec<&Value> {
            Vec::new()
        }
    }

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
        let now = "2026-01-10T12:00:00Z".parse().unwrap();
        for (constraint, truth) in cases {
            let passes = |kind: &str| {
                let policy = json!({kind: [{"action": "use", "constraint": [constraint]}]});
                agree(&policy, &policy)
                    .unwrap()
                    .evaluate(now, &Consumer)
                    .is_ok()
            };
            assert_eq!(
                [passes("permission"), passes("prohibition")],
                [truth != Some(false), truth != Some(true)],
                "{constraint}"
            );
        }
    }
}
