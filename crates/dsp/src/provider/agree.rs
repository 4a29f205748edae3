//! Compares a contract request with our offer, and makes the agreement.

use catbridge_model::expanded::{Expanded, members};
use catbridge_model::vocab::odrl;
use catbridge_model::{Dataset, PolicySpelling, quoted};
use jiff::Timestamp;
use serde_json::{Map, Value, json};

use super::agreement::Agreement;
use super::echo;
use super::messages::{ContractRequest, text};
use super::normal_form::PolicyNode;
use crate::expand::expand;
use crate::render::rules_of;
use crate::{Renderer, contexts};

/// The most contexts that a request may load.
const MAX_LOADS: usize = 256;

/// One of our own offers, as a request is compared with it.
#[derive(Clone, Debug)]
pub struct PublishedOffer {
    rules: Map<String, Value>,
    terms: PolicyNode,
    spelling: PolicySpelling,
}

impl PublishedOffer {
    /// The offer of `dataset` that has this id. `renderer` is that of DSP 2025-1.
    pub fn find(renderer: &Renderer, dataset: &Dataset, id: &str) -> Option<Self> {
        let graph = dataset.graph.view();
        let offer = graph
            .root_node()
            .values(odrl::HAS_POLICY)
            .find(|offer| offer.as_str() == id)?;
        Some(Self {
            rules: echo::rules(&rules_of(renderer, dataset, offer.term())),
            terms: PolicyNode::in_graph(offer),
            spelling: renderer.site().policy_spelling,
        })
    }

    /// An offer in the JSON of DSP 2025-1.
    pub(super) fn from_json(offer: &Value) -> Result<Self, OfferMismatch> {
        Ok(Self {
            rules: echo::rules(offer),
            terms: terms_of_compact(offer)?,
            spelling: PolicySpelling::Standard,
        })
    }
}

/// Why a request is not agreed. The text is for the consumer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OfferMismatch {
    /// It names someone else as assigner or assignee.
    #[error("the {role} must be {party}")]
    WrongParty {
        /// `assigner` or `assignee`.
        role: &'static str,
        /// Who has that role.
        party: String,
    },
    /// JSON-LD expansion refuses its offer.
    #[error("the offer is not valid JSON-LD: {0}")]
    Unreadable(String),
    /// Its terms differ from ours in this property.
    #[error("the requested policy does not mean the same as the offer; they differ in {}", quoted(.0))]
    OtherTerms(String),
}

impl ContractRequest {
    /// The agreement between two parties, if what is asked for means the same as `offer`. `contexts` are the
    /// operator's, as URLs and texts.
    pub fn agree_to(
        &self,
        offer: &PublishedOffer,
        contexts: &[(String, String)],
        id: String,
        [assigner, assignee]: [&str; 2],
        now: Timestamp,
    ) -> Result<Agreement, OfferMismatch> {
        for (role, party) in [("assigner", assigner), ("assignee", assignee)] {
            if text(&self.offer, role).is_some_and(|named| named != party) {
                return Err(OfferMismatch::WrongParty {
                    role,
                    party: party.into(),
                });
            }
        }
        let mut context = members(&self.context).to_vec();
        if offer.spelling == PolicySpelling::CatenaX {
            // A consumer may copy the bare terms from our catalogue, and not the context that it named for them.
            context.insert(0, contexts::CATENA_X.into());
        }
        let requested = expand_offer(&self.offer, &context, contexts)?;
        if let Some(name) = offer.terms.difference(&PolicyNode::of(&requested)) {
            return Err(OfferMismatch::OtherTerms(name.into()));
        }
        let means_the_same = |rules: &Map<String, Value>| {
            *rules == offer.rules
                || terms_of_compact(&rules.clone().into()).is_ok_and(|terms| terms == offer.terms)
        };
        let echoed = echo::candidates(&self.offer, &requested)
            .into_iter()
            .find(means_the_same);
        Ok(Agreement {
            id,
            target: self.target.clone(),
            assigner: assigner.into(),
            assignee: assignee.into(),
            timestamp: format!("{now:.0}"),
            rules: echoed.unwrap_or_else(|| offer.rules.clone()),
            terms: offer.terms.clone(),
        })
    }
}

fn terms_of_compact(offer: &Value) -> Result<PolicyNode, OfferMismatch> {
    expand_offer(offer, &[contexts::DSP_2025.into()], &[]).map(|expanded| PolicyNode::of(&expanded))
}

fn expand_offer(
    offer: &Value,
    context: &[Value],
    extra: &[(String, String)],
) -> Result<Value, OfferMismatch> {
    let mut offer = offer.clone();
    if let Some(fields) = offer.as_object_mut() {
        fields.insert("@type".into(), "Offer".into());
    }
    // The terms of a policy are defined only under the type of its message.
    let document = json!({"@context": context, "@type": "ContractRequestMessage", "offer": offer});
    let nodes = expand(&document, extra, MAX_LOADS)
        .map_err(|error| OfferMismatch::Unreadable(error.to_string()))?
        .nodes;
    let offer = nodes
        .first()
        .and_then(|message| Expanded(message).values("offer").next());
    offer
        .map(|offer| offer.0.clone())
        .ok_or_else(|| OfferMismatch::Unreadable("it expands to nothing".into()))
}

#[cfg(test)]
pub(super) mod tests {
    use proptest::prelude::*;

    use super::*;

    pub(crate) fn agree(offer: &Value, asked: &Value) -> Result<Agreement, OfferMismatch> {
        let mut asked = asked.clone();
        asked["@id"] = "urn:o".into();
        asked["target"] = "urn:d".into();
        let context = json!([contexts::DSP_2025, {"o": odrl::NS}]);
        let message = json!({"@context": context, "@type": "ContractRequestMessage", "consumerPid": "c", "callbackAddress": "x", "offer": asked});
        let request = ContractRequest::from_json(&message).unwrap();
        let now = "2026-01-01T00:00:00Z".parse().unwrap();
        request.agree_to(
            &PublishedOffer::from_json(offer)?,
            &[],
            "a".into(),
            ["p", "c"],
            now,
        )
    }

    fn policy(values: &[u8]) -> Value {
        let constraint = |n: &u8| json!({"leftOperand": "odrl:purpose", "operator": "eq", "rightOperand": n.to_string()});
        json!({"permission": [{"action": "use", "constraint": values.iter().map(constraint).collect::<Vec<_>>()}]})
    }

    #[test]
    fn spelling_does_not_matter_and_a_private_spelling_is_not_echoed() {
        let constraint = json!({"leftOperand": "o:purpose", "operator": "o:eq", "rightOperand": 1});
        let asked = json!({"prohibition": [], "permission": {"action": {"o:type": "use"}, "constraint": constraint}});
        assert_eq!(
            agree(&policy(&[1]), &asked).unwrap().to_json()["permission"],
            policy(&[1])["permission"]
        );
        for more in ["profile", "o:conflict", "obligation"] {
            let mut asked = policy(&[1]);
            asked[more] = "urn:x".into();
            assert!(agree(&policy(&[1]), &asked).is_err(), "{more}");
        }
    }

    #[test]
    fn operands_are_read_as_edc_sends_them_and_nothing_can_be_smuggled_in() {
        let with = |right: Value| json!({"permission": [{"action": "use", "constraint": [{"leftOperand": "odrl:event", "operator": "eq", "rightOperand": right}]}]});
        for (ours, theirs) in [
            (
                json!(["a", "b"]),
                json!(r#"[{"@value":"b"},{"@value":"a"}]"#),
            ),
            (json!({"@id": "urn:de"}), json!(r#"{"@id":"urn:de"}"#)),
            (
                json!("2030-01-01T00:00:00Z"),
                json!("2030-01-01T01:00:00.000+01:00"),
            ),
            (
                json!({"@value": "5.50", "@type": "xsd:decimal"}),
                json!(5.5),
            ),
        ] {
            agree(&with(ours), &with(theirs)).unwrap();
        }
        assert!(
            agree(&with(json!("1.1")), &with(json!("1.10")))
                .unwrap_err()
                .to_string()
                .contains("rightOperand")
        );

        let offer = json!({"permission": [{"action": "use"}]});
        let rule = json!({"@id": "urn:r", "action": "use", "@included": [{"@id": "urn:r", "o:action": {"@id": "o:sell"}}]});
        assert_eq!(
            agree(&offer, &json!({"permission": [rule]}))
                .unwrap()
                .to_json()["permission"],
            offer["permission"]
        );
        assert!(agree(&offer, &json!({"permission": [{"action": "o:sell/use"}]})).is_err());
    }

    #[test]
    fn a_packed_operand_is_agreed_as_offered_and_a_term_of_another_context_in_the_order_asked() {
        let with = |constraints: Value| json!({"permission": [{"action": "use", "constraint": constraints}]});
        let atom = |left: &str, right: Value| json!({"leftOperand": left, "operator": "isAnyOf", "rightOperand": right});
        let ours = with(json!([atom("odrl:event", json!(["z", {"@id": "urn:a"}]))]));
        for packed in [
            json!(r#"[{"@value":"z"},{"@id":"urn:a"}]"#),
            json!(["z", r#"{"@id":"urn:a"}"#]),
        ] {
            let agreement = agree(&ours, &with(json!([atom("odrl:event", packed)]))).unwrap();
            assert_eq!(agreement.to_json()["permission"], ours["permission"]);
        }

        let [event, purpose] =
            ["event", "purpose"].map(|name| atom(&format!("odrl:{name}"), json!(["b", "a"])));
        let asked = with(json!([atom("o:purpose", json!(["b", "a"])), event]));
        let agreement = agree(&with(json!([event, purpose])), &asked).unwrap();
        assert_eq!(
            agreement.to_json()["permission"],
            with(json!([purpose, event]))["permission"]
        );
    }

    proptest! {
        #![proptest_config(catbridge_testing::seeded(32))]
        #[test]
        fn two_policies_agree_exactly_when_they_have_the_same_constraints(
            ours in prop::collection::vec(0..3u8, 1..4),
            theirs in prop::collection::vec(0..3u8, 0..5),
        ) {
            let is_same = (0..3).all(|n| ours.contains(&n) == theirs.contains(&n));
            let echoed = agree(&policy(&ours), &policy(&theirs)).ok().map(|made| made.to_json()["permission"].clone());
            prop_assert_eq!(echoed, is_same.then(|| policy(&theirs)["permission"].clone()));
        }
    }
}
