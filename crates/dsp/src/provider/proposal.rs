//! The terms that one party puts forward: an offer, a request or an agreement.

use catbridge_model::expanded::{Expanded, members};
use catbridge_model::{Graph, quoted};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::agreement::Agreement;
use super::echo;
use super::messages::text;
use super::normal_form::PolicyNode;
use super::vocabulary::unknown_member;
use crate::contexts;
use crate::expand::expand;

/// The most contexts that a policy may load.
const MAX_LOADS: usize = 256;
/// The members of a policy that are not among its terms.
const HEADING: [&str; 7] = [
    "@context",
    "@id",
    "@type",
    "target",
    "assigner",
    "assignee",
    "timestamp",
];

/// Why a policy is not agreed. The text is for the party that sent it.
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
    /// JSON-LD expansion refuses it.
    #[error("the offer is not valid JSON-LD: {0}")]
    Unreadable(String),
    /// Its terms differ from ours in this property.
    #[error("the requested policy does not mean the same as the offer; they differ in {}", quoted(.0))]
    OtherTerms(String),
    /// Its rules cannot be written so that they pass the schemas, and mean the same, in an agreement.
    #[error(
        "the policy needs a `permission` or a `prohibition`, in the form of DSP's schemas, and no member but rules"
    )]
    NotAgreeable,
    /// An operator's rule or constraint has a member that would be ignored, as a misspelt one is.
    #[error("{} is no member of an ODRL {place}", quoted(.name))]
    UnknownMember {
        /// The member.
        name: String,
        /// `rule`, `action` or `constraint`.
        place: &'static str,
    },
}

/// An ODRL policy for one dataset, with its meaning. The journal stores it, so its serde names are fixed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Proposal {
    /// Its id, or empty.
    pub id: String,
    /// The dataset's id, or empty.
    pub target: String,
    /// The provider, if it is named.
    pub assigner: Option<String>,
    /// The consumer, if it is named.
    pub assignee: Option<String>,
    /// When it was made, if it is an agreement.
    timestamp: Option<String>,
    /// The `@context` under which `members` are written.
    context: Value,
    /// Its rules and any other terms, as written.
    members: Map<String, Value>,
    terms: PolicyNode,
    /// Its rules as an agreement of ours would have them, if they can be written under the protocol's context alone.
    agreeable: Option<Map<String, Value>>,
}

impl Proposal {
    /// Reads a policy that is written under `context`. `contexts` are the operator's, as URLs and texts.
    ///
    /// This expands JSON-LD, so call it on a thread that may block.
    pub fn from_json(
        policy: &Value,
        context: &Value,
        contexts: &[(String, String)],
    ) -> Result<Self, OfferMismatch> {
        Self::read(policy, context, contexts, None)
    }

    /// The same for a policy that an operator wrote: under the protocol's context, unless it has one of its own.
    /// A member of a rule or a constraint must be ODRL's, or have an IRI in another vocabulary.
    pub fn from_operator(
        policy: &Value,
        contexts: &[(String, String)],
    ) -> Result<Self, OfferMismatch> {
        let proposal = Self::under_own_context(policy, contexts)?;
        match unknown_member(&proposal.terms) {
            Some((name, place)) => Err(OfferMismatch::UnknownMember {
                name: name.into(),
                place,
            }),
            None => Ok(proposal),
        }
    }

    pub(super) fn under_own_context(
        policy: &Value,
        contexts: &[(String, String)],
    ) -> Result<Self, OfferMismatch> {
        let mut context = vec![json!(contexts::DSP_2025)];
        let own = policy.get("@context").map(members).unwrap_or_default();
        context.extend(own.iter().filter(|one| *one != contexts::DSP_2025).cloned());
        Self::from_json(policy, &context.into(), contexts)
    }

    /// One of our own offers, whose `rules` are valid and mean `terms`.
    pub(super) fn published(id: &str, rules: Map<String, Value>, terms: PolicyNode) -> Self {
        Self {
            id: id.into(),
            target: String::new(),
            assigner: None,
            assignee: None,
            timestamp: None,
            context: json!([contexts::DSP_2025]),
            members: rules.clone(),
            terms,
            agreeable: Some(rules),
        }
    }

    /// The same, with `rules` as its spelling in an agreement.
    pub(super) fn spelt(self, rules: Map<String, Value>) -> Self {
        Self {
            agreeable: Some(rules),
            ..self
        }
    }

    /// `known` is a policy that it probably repeats, which then saves an expansion.
    pub(super) fn read(
        policy: &Value,
        context: &Value,
        contexts: &[(String, String)],
        known: Option<&Self>,
    ) -> Result<Self, OfferMismatch> {
        let fields = policy.as_object();
        let mut members = fields
            .ok_or_else(|| OfferMismatch::Unreadable("it is not an object".into()))?
            .clone();
        members.retain(|name, _| !HEADING.contains(&name.as_str()));
        let expanded = expand_members(&members, context, contexts)?;
        let terms = PolicyNode::of(&expanded);

        let standard = json!([contexts::DSP_2025]);
        let known_rules = known
            .filter(|known| known.terms == terms)
            .and_then(|known| known.agreeable.as_ref());
        let means_the_same = |rules: &Map<String, Value>| {
            known_rules == Some(rules)
                || (*context == standard && *rules == members)
                || expand_members(rules, &standard, &[])
                    .is_ok_and(|again| PolicyNode::of(&again) == terms)
        };
        let echoed = echo::candidates(policy, &expanded)
            .into_iter()
            .filter(can_be_agreed)
            .find(means_the_same);
        Ok(Self {
            id: text(policy, "@id").unwrap_or_default(),
            target: text(policy, "target").unwrap_or_default(),
            assigner: text(policy, "assigner"),
            assignee: text(policy, "assignee"),
            timestamp: text(policy, "timestamp"),
            context: context.clone(),
            agreeable: echoed.or_else(|| known_rules.cloned()),
            members,
            terms,
        })
    }

    /// The property in which it differs from `asked`, unless it is for the same dataset and means the same.
    pub fn difference(&self, asked: &Self) -> Option<String> {
        if self.target != asked.target {
            return Some("target".into());
        }
        if self.terms != asked.terms {
            return Some(
                asked
                    .terms
                    .difference(&self.terms)
                    .unwrap_or("rules")
                    .into(),
            );
        }
        None
    }

    /// A member that is not as `asked` has it, and could say more through JSON-LD's keywords than is compared.
    pub fn opaque_member(&self, asked: &Self) -> Option<&str> {
        let is_opaque = |(name, value): &(&String, &Value)| {
            asked.members.get(*name) != Some(value)
                && (name.starts_with('@') || !echo::is_plain(value))
        };
        let (name, _) = self.members.iter().find(is_opaque)?;
        Some(name)
    }

    /// Takes the spelling of `other` for an agreement, if it has none of its own and means the same.
    pub fn borrow_spelling(&mut self, other: &Self) {
        if self.agreeable.is_none() && self.terms == other.terms {
            self.agreeable.clone_from(&other.agreeable);
        }
    }

    /// Fails if it names other parties than these.
    pub fn check_parties(&self, [assigner, assignee]: [&str; 2]) -> Result<(), OfferMismatch> {
        for (role, named, party) in [
            ("assigner", &self.assigner, assigner),
            ("assignee", &self.assignee, assignee),
        ] {
            if named.as_ref().is_some_and(|named| named != party) {
                let party = party.into();
                return Err(OfferMismatch::WrongParty { role, party });
            }
        }
        Ok(())
    }

    /// Fails unless [`Proposal::agree`] can succeed.
    pub fn check_agreeable(&self) -> Result<(), OfferMismatch> {
        let rules = self.agreeable.as_ref();
        rules.map(drop).ok_or(OfferMismatch::NotAgreeable)
    }

    /// The provider's agreement to it, between two parties.
    pub fn agree(
        &self,
        id: String,
        [assigner, assignee]: [&str; 2],
        now: Timestamp,
    ) -> Result<Agreement, OfferMismatch> {
        Ok(Agreement {
            id,
            target: self.target.clone(),
            assigner: assigner.into(),
            assignee: assignee.into(),
            timestamp: format!("{now:.0}"),
            rules: self.agreeable.clone().ok_or(OfferMismatch::NotAgreeable)?,
            terms: self.terms.clone(),
        })
    }

    /// An agreement that a provider sent, with all that it said.
    pub fn to_agreement(&self) -> Agreement {
        Agreement {
            id: self.id.clone(),
            target: self.target.clone(),
            assigner: self.assigner.clone().unwrap_or_default(),
            assignee: self.assignee.clone().unwrap_or_default(),
            timestamp: self.timestamp.clone().unwrap_or_default(),
            rules: self.members.clone(),
            terms: self.terms.clone(),
        }
    }

    /// The `@context` of a message that has [`Proposal::to_offer`].
    pub fn context(&self) -> &Value {
        &self.context
    }

    /// Its JSON as the `offer` of a message.
    pub fn to_offer(&self) -> Value {
        let mut fields = self.members.clone();
        // EDC lists empty kinds of rule, which the schemas refuse.
        fields.retain(|_, value| value.as_array().is_none_or(|values| !values.is_empty()));
        for (name, value) in [
            ("@id", Some(self.id.as_str())),
            ("@type", Some("Offer")),
            ("target", Some(&self.target)),
            ("assigner", self.assigner.as_deref()),
            ("assignee", self.assignee.as_deref()),
        ] {
            fields.extend(value.map(|value| (name.into(), value.into())));
        }
        fields.into()
    }

    /// Its terms as they are compared, in a graph whose root is the policy.
    pub fn to_graph(&self) -> Graph {
        self.terms.to_graph()
    }
}

/// An agreement needs a permission or a prohibition, and none of its rules may have a target.
fn can_be_agreed(rules: &Map<String, Value>) -> bool {
    let mut all = rules.values().flat_map(members);
    (rules.contains_key("permission") || rules.contains_key("prohibition"))
        && all.all(|rule| rule.get("target").is_none())
}

fn expand_members(
    members: &Map<String, Value>,
    context: &Value,
    extra: &[(String, String)],
) -> Result<Value, OfferMismatch> {
    let mut offer = members.clone();
    offer.insert("@type".into(), "Offer".into());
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
mod tests {
    use super::*;

    fn proposal(mut policy: Value) -> Proposal {
        policy["target"] = "urn:d".into();
        Proposal::from_operator(&policy, &[]).unwrap()
    }

    #[test]
    fn an_agreement_differs_by_whatever_it_adds_however_it_is_spelt() {
        let asked = proposal(json!({"permission": [{"action": "use"}]}));
        let respelt = proposal(json!({
            "@type": "Agreement", "timestamp": "2026-01-01T00:00:00Z", "assigner": "p", "prohibition": [],
            "permission": [{"action": "odrl:use", "constraint": []}],
        }));
        assert_eq!(respelt.difference(&asked), None);
        assert_eq!(respelt.opaque_member(&asked), None);

        let duty = json!([{"action": "use", "duty": [{"action": "odrl:compensate"}]}]);
        let with_duty = proposal(json!({"permission": duty}));
        assert_eq!(with_duty.difference(&asked).unwrap(), "duty");
        let included =
            json!([{"@id": "urn:r", "odrl:duty": {"odrl:action": {"@id": "odrl:compensate"}}}]);
        let rule = json!({"@id": "urn:r", "action": "use", "@included": included});
        let smuggled = proposal(json!({"permission": [rule]}));
        assert_eq!(smuggled.opaque_member(&asked), Some("permission"));
    }

    #[test]
    fn only_rules_that_pass_the_schemas_can_be_agreed() {
        for policy in [
            json!({}),
            json!({"obligation": [{"action": "use"}]}),
            json!({"permission": [{"constraint": []}]}),
            json!({"permission": [{"action": "use", "target": "urn:other"}]}),
            json!({"permission": [{"action": "use"}], "permisson": [{"action": "use"}]}),
        ] {
            let outcome = proposal(policy.clone()).check_agreeable();
            assert_eq!(outcome, Err(OfferMismatch::NotAgreeable), "{policy}");
        }
    }
}
