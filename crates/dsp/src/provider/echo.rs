//! The spelling of an agreement's rules.
//!
//! EDC compares the agreement with the offer that it holds, as a tree in which order counts. So the agreement repeats
//! the request wherever that is valid and means the same under the protocol's context alone.

use catbridge_model::expanded::{Expanded, members};
use catbridge_model::vocab::odrl;
use serde_json::{Map, Value};

use super::normal_form::unpack;
use crate::expand::UNDEFINED;

const RULES: [&str; 3] = ["permission", "prohibition", "obligation"];

/// The forms in which a request's rules could be repeated: as written, and then with its own contexts resolved.
///
/// There is none for a request with a packed operand. EDC holds the list or reference, and refuses the string that it
/// sent in its place.
pub(super) fn candidates(written: &Value, expanded: &Value) -> Vec<Map<String, Value>> {
    if has_packed_operand(Expanded(expanded)) {
        return Vec::new();
    }
    let resolved = compact(Expanded(expanded));
    let mut forms: Vec<_> = [Some(written), resolved.as_ref()]
        .into_iter()
        .flatten()
        .map(rules)
        .collect();
    forms.retain(|form| {
        form.values()
            .all(|rules| is_rule_list(rules) && is_plain(rules))
    });
    forms.dedup();
    forms
}

fn has_packed_operand(node: Expanded<'_>) -> bool {
    node.values("rightOperand")
        .any(|operand| unpack(operand).is_some())
        || node
            .statements()
            .any(|(_, value)| has_packed_operand(value))
}

/// The rules of an expanded policy in the protocol's own terms, unless they have a form that those lack.
fn compact(node: Expanded<'_>) -> Option<Value> {
    let mut fields = Map::new();
    for (property, value) in node.statements() {
        let Some(name) = property.strip_prefix(odrl::NS) else {
            continue;
        };
        let (value, is_list) = match name {
            "action" | "leftOperand" | "operator" => (term(name, value.id()?).into(), false),
            "rightOperand" => (operand(value.0), false),
            "target" | "assigner" | "assignee" => continue,
            _ => (compact(value)?, true),
        };
        let mut values = fields
            .remove(name)
            .map_or_else(Vec::new, |earlier| members(&earlier).to_vec());
        let value = if is_list || !values.is_empty() {
            values.push(value);
            values.into()
        } else {
            value
        };
        fields.insert(name.into(), value);
    }
    Some(fields.into())
}

fn term(property: &str, iri: &str) -> String {
    match iri.strip_prefix(odrl::NS) {
        Some(name) if property == "operator" || name == "use" => name.into(),
        Some(name) => format!("odrl:{name}"),
        None => iri.trim_start_matches(UNDEFINED).into(),
    }
}

fn operand(expanded: &Value) -> Value {
    let is_alone = expanded.as_object().is_some_and(|fields| fields.len() == 1);
    expanded
        .get("@value")
        .filter(|value| is_alone && value.is_string())
        .unwrap_or(expanded)
        .clone()
}

/// The rules of a compact policy.
pub(super) fn rules(policy: &Value) -> Map<String, Value> {
    let given = |name: &str| {
        Some((
            name.to_owned(),
            policy
                .get(name)
                .filter(|rules| !members(rules).is_empty())?
                .clone(),
        ))
    };
    RULES.into_iter().filter_map(given).collect()
}

/// Whether it says nothing through JSON-LD's keywords, such as `@included`, which [`super::PolicyNode`] does not look into.
pub(super) fn is_plain(node: &Value) -> bool {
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
        list.as_array()
            .is_some_and(|items| items.iter().all(is_fit))
    }
    fn is_constraint(node: &Value) -> bool {
        let is_bare = |name| {
            node.get(name)
                .and_then(Value::as_str)
                .is_some_and(|text| name != "operator" || !text.contains(':'))
        };
        let is_operand = |value: &Value| !value.is_number() && !value.is_boolean();
        match ["and", "andSequence", "or", "xone"]
            .into_iter()
            .find_map(|name| node.get(name))
        {
            Some(operands) => is_list_of(operands, is_constraint),
            None => {
                is_bare("leftOperand")
                    && is_bare("operator")
                    && node.get("rightOperand").is_some_and(is_operand)
            }
        }
    }
    is_list_of(rules, |rule| {
        rule.get("action").is_some_and(Value::is_string)
            && rule
                .get("constraint")
                .is_none_or(|list| is_list_of(list, is_constraint))
    })
}
