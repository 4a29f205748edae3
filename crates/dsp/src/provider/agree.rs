//! Compares a contract request with our offer, and makes the agreement.

use catbridge_model::expanded::members;
use catbridge_model::vocab::odrl;
use catbridge_model::{Dataset, PolicySpelling};
use jiff::Timestamp;
use serde_json::Value;

use super::agreement::Agreement;
use super::echo;
use super::messages::ContractRequest;
use super::normal_form::PolicyNode;
use super::proposal::{OfferMismatch, Proposal};
use crate::render::rules_of;
use crate::{Renderer, contexts};

/// One of our own offers, as a request is compared with it.
#[derive(Clone, Debug)]
pub struct PublishedOffer {
    proposal: Proposal,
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
        let rules = echo::rules(&rules_of(renderer, dataset, offer.term()));
        let mut proposal = Proposal::published(id, rules, PolicyNode::in_graph(offer));
        proposal.target = dataset.id.to_string();
        Some(Self {
            proposal,
            spelling: renderer.site().policy_spelling,
        })
    }

    /// An offer in the JSON of DSP 2025-1.
    pub(super) fn from_json(offer: &Value) -> Result<Self, OfferMismatch> {
        Ok(Self {
            proposal: Proposal::under_own_context(offer, &[])?.spelt(echo::rules(offer)),
            spelling: PolicySpelling::Standard,
        })
    }

    /// Its terms.
    pub fn proposal(&self) -> &Proposal {
        &self.proposal
    }
}

impl ContractRequest {
    /// The terms that it asks for under `offer`, which may differ from that. `contexts` are the operator's, as URLs
    /// and texts.
    pub fn proposal(
        &self,
        offer: &PublishedOffer,
        contexts: &[(String, String)],
    ) -> Result<Proposal, OfferMismatch> {
        let mut context = members(&self.context).to_vec();
        if offer.spelling == PolicySpelling::CatenaX {
            // A consumer may copy the bare terms from our catalogue, and not the context that it named for them.
            context.insert(0, contexts::CATENA_X.into());
        }
        let known = Some(&offer.proposal);
        let mut proposal = Proposal::read(&self.offer, &context.into(), contexts, known)?;
        proposal.target.clone_from(&self.target);
        Ok(proposal)
    }

    /// The agreement between two parties, if what is asked for means the same as `offer`.
    pub fn agree_to(
        &self,
        offer: &PublishedOffer,
        contexts: &[(String, String)],
        id: String,
        parties: [&str; 2],
        now: Timestamp,
    ) -> Result<Agreement, OfferMismatch> {
        let requested = self.proposal(offer, contexts)?;
        requested.check_parties(parties)?;
        let mut offered = offer.proposal.clone();
        offered.target.clone_from(&self.target);
        match requested.difference(&offered) {
            Some(name) => Err(OfferMismatch::OtherTerms(name)),
            None => requested.agree(id, parties, now),
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use proptest::prelude::*;
    use serde_json::json;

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
