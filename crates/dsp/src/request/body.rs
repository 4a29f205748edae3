//! The body of a request, from bytes to a message.

use catbridge_base::{json, text};
use catbridge_model::quoted;
use serde_json::Value;

use super::compact::{MAX_DEPTH, compact};
use super::fast_path;
use super::message::RequestMessage;
use crate::expand::{Expansion, expand};
use crate::{CatalogError, Version, contexts};

/// The most objects, keys and arrays in a request that needs expansion, whose cost is quadratic.
pub(super) const MAX_PARTS: usize = 2048;
const MAX_CONTEXT_LOADS: usize = 32;

/// The body of a request: JSON within the limits, not yet read as JSON-LD.
#[derive(Debug)]
pub struct RequestBody(Value);

impl RequestBody {
    /// Parses the bytes as JSON.
    pub fn parse(body: &[u8]) -> Result<Self, CatalogError> {
        let text = text::decode(body, None)
            .map_err(|_| CatalogError::invalid_message("the body is not UTF-8"))?;
        if json::depth(&text) > MAX_DEPTH {
            let reason = format!("the body nests deeper than {MAX_DEPTH} levels");
            return Err(CatalogError::invalid_message(reason));
        }
        let document = serde_json::from_str(&text).map_err(|error| {
            CatalogError::invalid_message(format!("the body is not JSON: {error}"))
        })?;
        Ok(Self(document))
    }

    pub(crate) fn json(&self) -> &Value {
        &self.0
    }

    /// The fast path: reads a `CatalogRequestMessage` in a form that connectors send, in a few
    /// microseconds. Any other body is returned, for [`Self::expand`].
    pub fn recognise(self) -> Result<RequestMessage, Self> {
        fast_path::read(&self.0).ok_or(self)
    }

    /// Reads a message in any JSON-LD form. It blocks for milliseconds.
    pub fn expand(&self) -> Result<RequestMessage, CatalogError> {
        if count_parts(&self.0) > MAX_PARTS {
            let reason = format!("the body has more than {MAX_PARTS} objects, arrays and keys");
            return Err(CatalogError::invalid_message(reason));
        }
        let expansion = expand(&self.0, &[], MAX_CONTEXT_LOADS).map_err(|error| {
            let cause = quoted(&error.to_string());
            CatalogError::invalid_message(format!("the body is not valid JSON-LD: {cause}"))
        })?;
        let messages: Vec<_> = expansion
            .nodes
            .iter()
            .filter_map(|node| Some((node, message_type(node)?)))
            .collect();
        let &[(node, (version, class))] = messages.as_slice() else {
            return Err(not_one_message(&expansion));
        };
        let members = compact(node, &expansion.nodes)?;
        Ok(RequestMessage::new(version, class, members))
    }
}

fn not_one_message(expansion: &Expansion) -> CatalogError {
    let context = contexts::DSP_2025;
    let example = format!(r#"{{"@context":["{context}"],"@type":"CatalogRequestMessage"}}"#);
    let mut reason = format!("the body must be one DSP message, such as {example}");
    if let Some(url) = expansion.unknown_contexts.first() {
        reason += &format!("; the context {} is not known here", quoted(url));
    }
    CatalogError::invalid_message(reason)
}

fn count_parts(value: &Value) -> usize {
    match value {
        Value::Array(values) => 1 + values.iter().map(count_parts).sum::<usize>(),
        Value::Object(fields) => 1 + fields.len() + fields.values().map(count_parts).sum::<usize>(),
        _ => 0,
    }
}

/// The first type of an expanded node that is in a DSP namespace, as its version and local name.
fn message_type(node: &Value) -> Option<(Version, &str)> {
    let mut types = node
        .get("@type")?
        .as_array()?
        .iter()
        .filter_map(Value::as_str);
    types.find_map(|iri| {
        Version::ALL
            .iter()
            .find_map(|&version| Some((version, iri.strip_prefix(version.namespace())?)))
    })
}
