//! What a policy means, apart from how it is spelt.

use std::collections::BTreeMap;

use catbridge_model::expanded::{Expanded, members};
use catbridge_model::quoted;
use catbridge_model::vocab::odrl;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::message::text;
use super::{Agreement, ContractRequest};
use crate::contexts;
use crate::expand::{UNDEFINED, expand};

const RULES: [&str; 3] = ["permission", "prohibition", "obligation"];
/// What ODRL lets a policy say of its parties and asset, which is checked apart from its terms.
const PARTIES: [&str; 3] = ["target", "assigner", "assignee"];
/// The most contexts that a request may load.
const MAX_LOADS: usize = 256;

/// A policy with its names in full, its sets in order, and no ids or classes. ODRL's properties have their local
/// names. A value is its text, since connectors turn references into strings and drop datatypes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Terms {
    /// A literal or a reference.
    Text(String),
    /// A policy, rule or constraint.
    Node(BTreeMap<String, Vec<Terms>>),
}

impl Terms {
    fn of(offer: &Value, context: &Value) -> Result<Self, String> {
        let mut offer = offer.clone();
        // The terms of a policy are defined only under its type.
        offer.as_object_mut().into_iter().for_each(|fields| drop(fields.insert("@type".into(), "Offer".into())));
        let document = json!({"@context": context, "@type": "ContractRequestMessage", "offer": offer});
        let nodes = expand(&document, &[], MAX_LOADS)
            .map_err(|cause| format!("the offer is not valid JSON-LD: {cause}"))?
            .nodes;
        let offer = nodes.first().and_then(|message| Expanded(message).values("offer").next());
        let mut terms = Self::read(offer.ok_or("the offer cannot be read")?, "");
        if let Self::Node(properties) = &mut terms {
            // Other vocabularies only describe an offer, as its name and licence do.
            properties.retain(|name, _| !name.contains(':') && !PARTIES.contains(&name.as_str()));
        }
        Ok(terms)
    }

    fn read(node: Expanded<'_>, property: &str) -> Self {
        let mut properties = BTreeMap::<String, Vec<Self>>::new();
        for (name, value) in node.statements() {
            let name = name.strip_prefix(odrl::NS).or(name.strip_prefix(UNDEFINED)).unwrap_or(name);
            let values = properties.entry(name.into()).or_default();
            // EDC sends a list or a reference as the text of its JSON.
            let packed = value.literal().filter(|text| name == "rightOperand" && text.starts_with(['[', '{']));
            match packed.and_then(|text| text.parse::<Value>().ok()) {
                Some(packed) => values.extend(members(&packed).iter().map(Self::operand)),
                None if name == "rightOperand" && value.literal().is_some() => values.push(Self::operand(value.0)),
                None => values.push(Self::read(value, name)),
            }
        }
        for (name, values) in properties.iter_mut().filter(|(name, _)| *name != "andSequence") {
            values.sort();
            values.dedup_by(|one, other| one == other && name != "xone");
        }
        match (node.text(), properties.get("type").map(Vec::as_slice)) {
            (_, Some([Self::Text(action)])) if property == "action" && properties.len() == 1 => Self::name(action),
            (Some(text), _) if properties.is_empty() && matches!(property, "action" | "leftOperand" | "operator") => {
                Self::name(&text)
            }
            (Some(text), _) if properties.is_empty() => Self::Text(text),
            _ => Self::Node(properties),
        }
    }

    /// A term of ODRL's by its local name, and any other in full.
    fn name(text: &str) -> Self {
        let local = [odrl::NS, UNDEFINED, "odrl:"].iter().find_map(|start| text.strip_prefix(start));
        Self::Text(local.map_or(text, |local| local.trim_start_matches("term-")).into())
    }

    /// A value, with one spelling for each instant and each number.
    fn operand(value: &Value) -> Self {
        let text =
            Expanded(value).text().unwrap_or_else(|| value.as_str().map_or_else(|| value.to_string(), Into::into));
        let is_number = value.get("@value").unwrap_or(value).is_number()
            || Expanded(value).types().any(|name| name.ends_with("#decimal"));
        Self::Text(match text.parse::<Timestamp>() {
            Ok(instant) => instant.to_string(),
            _ if is_number && text.contains('.') && !text.contains(['e', 'E']) => {
                text.trim_end_matches('0').trim_end_matches('.').into()
            }
            _ => text,
        })
    }

    /// The innermost property in which it differs from `other`, where that can be told.
    fn difference<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        let (Self::Node(ours), Self::Node(theirs)) = (self, other) else { return None };
        let name = ours.keys().chain(theirs.keys()).find(|name| self.all(name) != other.all(name))?;
        let mut pairs = self.all(name).iter().zip(other.all(name));
        pairs.find_map(|(one, other)| one.difference(other)).or(Some(name))
    }

    pub(super) fn all(&self, property: &str) -> &[Self] {
        match self {
            Self::Node(properties) => properties.get(property).map_or(&[], Vec::as_slice),
            Self::Text(_) => &[],
        }
    }

    pub(super) fn texts(&self, property: &str) -> impl Iterator<Item = &str> {
        self.all(property)
            .iter()
            .filter_map(|value| if let Self::Text(text) = value { Some(text.as_str()) } else { None })
    }
}

impl ContractRequest {
    /// The agreement between two parties, if what is asked for means the same as our `offer`.
    pub fn agree(
        &self,
        offer: &Value,
        id: String,
        [assigner, assignee]: [&str; 2],
        now: Timestamp,
    ) -> Result<Agreement, String> {
        for (role, party) in [("assigner", assigner), ("assignee", assignee)] {
            if text(&self.offer, role).is_ok_and(|named| named != party) {
                return Err(format!("the {role} must be {party}"));
            }
        }
        let plain = json!([contexts::DSP_2025]);
        let terms = Terms::of(offer, &plain)?;
        if let Some(name) = terms.difference(&Terms::of(&self.offer, &self.context)?) {
            return Err(format!(
                "the requested policy does not mean the same as the offer; they differ in {}",
                quoted(name)
            ));
        }
        // EDC compares the agreement with its request letter by letter. Its spelling is echoed wherever that is valid
        // and means the same without its contexts.
        let theirs = rules(&self.offer);
        let is_valid = theirs.values().all(|rules| is_rule_list(rules) && is_plain(rules));
        let is_portable = is_valid && Terms::of(&theirs.clone().into(), &plain).as_ref() == Ok(&terms);
        Ok(Agreement {
            id,
            target: self.target.clone(),
            assigner: assigner.into(),
            assignee: assignee.into(),
            timestamp: format!("{now:.0}"),
            rules: if is_portable { theirs } else { rules(offer) },
            terms,
        })
    }
}

fn rules(policy: &Value) -> Map<String, Value> {
    let given =
        |name: &str| Some((name.to_owned(), policy.get(name).filter(|rules| !members(rules).is_empty())?.clone()));
    RULES.into_iter().filter_map(given).collect()
}

/// Whether it says nothing through JSON-LD's keywords, such as `@included`, which [`Terms`] does not look into.
fn is_plain(node: &Value) -> bool {
    match node {
        Value::Array(items) => items.iter().all(is_plain),
        Value::Object(fields) => fields.iter().all(|(name, value)| match name.as_str() {
            "@id" => fields.len() == 1,
            "@type" | "@value" => !value.is_object() && !value.is_array(),
            _ => !name.starts_with('@') && is_plain(value),
        }),
        _ => true,
    }
}

/// Whether the schema takes it as a list of rules.
fn is_rule_list(rules: &Value) -> bool {
    fn is_list_of(list: &Value, is_fit: fn(&Value) -> bool) -> bool {
        list.as_array().is_some_and(|items| items.iter().all(is_fit))
    }
    fn is_constraint(node: &Value) -> bool {
        let is_bare =
            |name| node.get(name).and_then(Value::as_str).is_some_and(|text| name != "operator" || !text.contains(':'));
        let is_operand = |value: &Value| !value.is_number() && !value.is_boolean();
        match ["and", "andSequence", "or", "xone"].into_iter().find_map(|name| node.get(name)) {
            Some(operands) => is_list_of(operands, is_constraint),
            None => is_bare("leftOperand") && is_bare("operator") && node.get("rightOperand").is_some_and(is_operand),
        }
    }
    is_list_of(rules, |rule| {
        rule.get("action").is_some_and(Value::is_string)
            && rule.get("constraint").is_none_or(|list| is_list_of(list, is_constraint))
    })
}

#[cfg(test)]
pub(super) mod tests {
    use proptest::prelude::*;

    use super::*;

    pub(crate) fn agree(offer: &Value, asked: &Value) -> Result<Agreement, String> {
        let mut asked = asked.clone();
        (asked["@id"], asked["target"]) = ("urn:o".into(), "urn:d".into());
        let context = json!([contexts::DSP_2025, {"o": odrl::NS}]);
        let message = json!({"@context": context, "@type": "ContractRequestMessage", "consumerPid": "c", "callbackAddress": "x", "offer": asked});
        ContractRequest::read(&message)?.agree(offer, "a".into(), ["p", "c"], "2026-01-01T00:00:00Z".parse().unwrap())
    }

    fn policy(values: &[u8]) -> Value {
        let constraint =
            |n: &u8| json!({"leftOperand": "odrl:purpose", "operator": "eq", "rightOperand": n.to_string()});
        json!({"permission": [{"action": "use", "constraint": values.iter().map(constraint).collect::<Vec<_>>()}]})
    }

    #[test]
    fn spelling_does_not_matter_and_a_private_spelling_is_not_echoed() {
        let constraint = json!({"leftOperand": "o:purpose", "operator": "o:eq", "rightOperand": 1});
        let asked = json!({"prohibition": [], "permission": {"action": {"o:type": "use"}, "constraint": constraint}});
        assert_eq!(agree(&policy(&[1]), &asked).unwrap().to_json()["permission"], policy(&[1])["permission"]);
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
            (json!(["a", "b"]), json!(r#"[{"@value":"b"},{"@value":"a"}]"#)),
            (json!({"@id": "urn:de"}), json!(r#"{"@id":"urn:de"}"#)),
            (json!("2030-01-01T00:00:00Z"), json!("2030-01-01T01:00:00.000+01:00")),
            (json!({"@value": "5.50", "@type": "xsd:decimal"}), json!(5.5)),
        ] {
            agree(&with(ours), &with(theirs)).unwrap();
        }
        assert!(agree(&with(json!("1.1")), &with(json!("1.10"))).unwrap_err().contains("rightOperand"));

        let offer = json!({"permission": [{"action": "use"}]});
        let rule =
            json!({"@id": "urn:r", "action": "use", "@included": [{"@id": "urn:r", "o:action": {"@id": "o:sell"}}]});
        assert_eq!(agree(&offer, &json!({"permission": [rule]})).unwrap().to_json()["permission"], offer["permission"]);
        assert!(agree(&offer, &json!({"permission": [{"action": "o:sell/use"}]})).is_err());
    }

    proptest! {
        #![proptest_config(crate::seeded(32))]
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
