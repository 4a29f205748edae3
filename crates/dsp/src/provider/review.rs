//! What an operator should know of an offer before publishing it.

use std::collections::BTreeSet;

use catbridge_model::policy::Offer;
use catbridge_model::vocab::odrl;

use super::evaluation::{Enforced, LOGICAL_OPERATORS, pull_permissions, pull_prohibitions};
use super::normal_form::PolicyNode;

/// The parts of an offer that will not do what they seem to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct OfferReview {
    /// The properties, of `unit` and `andSequence`, that keep EDC from taking the offer up.
    pub beyond_edc: BTreeSet<&'static str>,
    /// The left operands that are recorded in an agreement and not enforced.
    pub unenforced: BTreeSet<String>,
    /// Whether a constraint that is enforced asks what an issuer says of the consumer.
    pub rests_on_issuers: bool,
}

impl OfferReview {
    /// Reviews `offer`.
    pub fn of(offer: &Offer) -> Self {
        let graph = offer.to_graph();
        let graph = graph.view();
        let mut review = Self::default();
        let Some(node) = graph.root_node().first(odrl::HAS_POLICY) else {
            return review;
        };
        let policy = PolicyNode::in_graph(node);
        let permissions = pull_permissions(&policy);
        let prohibitions: Vec<&PolicyNode> = pull_prohibitions(&policy).collect();
        for (kind, evaluated) in [
            ("permission", permissions),
            ("prohibition", prohibitions),
            ("obligation", Vec::new()),
        ] {
            for rule in policy.all(kind) {
                review.rule(rule, evaluated.contains(&rule));
            }
        }
        review
    }

    fn rule(&mut self, rule: &PolicyNode, is_evaluated: bool) {
        for constraint in rule.all("constraint") {
            self.constraint(constraint, is_evaluated);
        }
        for duty in rule.all("duty") {
            self.rule(duty, false);
        }
    }

    fn constraint(&mut self, constraint: &PolicyNode, is_evaluated: bool) {
        self.beyond_edc.extend(
            ["unit", "andSequence"]
                .into_iter()
                .filter(|name| !constraint.all(name).is_empty()),
        );
        for left in constraint.texts("leftOperand") {
            match Enforced::named(left).filter(|_| is_evaluated) {
                Some(Enforced::Claim(_) | Enforced::Membership | Enforced::FrameworkAgreement) => {
                    self.rests_on_issuers = true
                }
                Some(Enforced::DateTime | Enforced::ElapsedTime | Enforced::DataUsageEndDate) => {}
                None => {
                    self.unenforced.insert(left.into());
                }
            }
        }
        for operand in LOGICAL_OPERATORS
            .into_iter()
            .flat_map(|operator| constraint.all(operator))
        {
            self.constraint(operand, is_evaluated);
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn an_operand_is_enforced_only_in_a_rule_that_decides_a_pull() {
        let atom =
            |left: &str| json!({"leftOperand": left, "operator": "lt", "rightOperand": "2030"});
        let rules = |rule: Value| vec![serde_json::from_value(rule).unwrap()];
        let limit = json!({"leftOperand": "count", "operator": "lt", "rightOperand": 5, "unit": "urn:x:calls"});
        let permission = json!({
            "action": "use",
            "constraint": [{"or": [atom("urn:X-catbridge:claim:a"), atom("purpose"), limit]}],
            "duty": [{"action": "delete", "constraint": [atom("dateTime")]}],
        });
        let prohibition =
            json!({"action": "sell", "constraint": [atom("urn:X-catbridge:claim:b")]});
        let review = OfferReview::of(
            &Offer::new(None, rules(permission), rules(prohibition), Vec::new()).unwrap(),
        );
        assert_eq!(Vec::from_iter(review.beyond_edc), ["unit"]);
        assert_eq!(
            Vec::from_iter(review.unenforced),
            ["count", "dateTime", "purpose", "urn:X-catbridge:claim:b"]
        );
    }
}
