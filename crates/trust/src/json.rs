//! Lenient readers for the members of tokens, credentials and DID documents.

use catbridge_model::expanded::members;
use serde_json::Value;

/// A member that is a string, and not empty.
pub(crate) fn text<'a>(object: &'a Value, name: &str) -> Option<&'a str> {
    object.get(name)?.as_str().filter(|text| !text.is_empty())
}

/// The values of a member that may be absent, a single value or an array.
pub(crate) fn list<'a>(object: &'a Value, name: &str) -> &'a [Value] {
    object.get(name).map_or(&[], members)
}

/// A string without its quotes, and any other value as JSON.
pub(crate) fn to_text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}
