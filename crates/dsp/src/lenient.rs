//! Reads another connector's JSON by the local names of its keys, which needs no JSON-LD context.

use catbridge_model::expanded::{local_name, members};
use serde_json::Value;

/// The values of every key of `node` with this local name.
pub(crate) fn values<'a>(node: &'a Value, name: &str) -> Vec<&'a Value> {
    let fields = node.as_object().into_iter().flatten();
    fields
        .filter(|(key, _)| local_name(key).eq_ignore_ascii_case(name))
        .flat_map(|(_, values)| members(values))
        .collect()
}

/// The `@id` of a node, or a plain string.
pub(crate) fn id(node: &Value) -> Option<&str> {
    node.as_str()
        .or_else(|| node.get("@id")?.as_str())
        .filter(|id| !id.is_empty())
}

/// The first value under this local name that is a string, a reference or a literal.
pub(crate) fn text(node: &Value, name: &str) -> Option<String> {
    values(node, name)
        .into_iter()
        .find_map(|value| id(value).or_else(|| value.get("@value")?.as_str()))
        .map(Into::into)
}

/// Whether one of the types of `node` has this local name.
pub(crate) fn is_a(node: &Value, class: &str) -> bool {
    node.get("@type")
        .into_iter()
        .flat_map(members)
        .filter_map(Value::as_str)
        .any(|given| local_name(given) == class)
}
