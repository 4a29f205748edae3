//! Reads the `CatalogRequestMessage` forms that connectors send, without JSON-LD expansion.
//!
//! A property test holds the result equal to that of expansion.

use catbridge_model::vocab::EDC;
use serde_json::{Map, Value};

use super::message::RequestMessage;
use crate::{Version, contexts};

/// Every key of a filter that the fast path reads, beside `@type`.
const FILTER_KEYS: [&str; 9] = [
    "filter",
    "offset",
    "limit",
    "sortOrder",
    "sortField",
    "filterExpression",
    "operandLeft",
    "operator",
    "operandRight",
];

/// The message, if expansion could not give any of its keys another meaning.
pub(super) fn read(document: &Value) -> Option<RequestMessage> {
    let members = document.as_object()?;
    let version = version_of_context(members.get("@context")?)?;
    if members.get("@type")? != version.term("dspace:CatalogRequestMessage") {
        return None;
    }
    let mut plain = Map::new();
    for (key, value) in members {
        if key == "@context" || key == "@type" {
            continue;
        }
        if key != version.term("dspace:filter") || !is_plain_filter(value) {
            return None;
        }
        plain.insert("filter".into(), value.clone());
    }
    Some(RequestMessage::new(version, "CatalogRequestMessage", plain))
}

/// The version of a context that is known to redefine none of [`FILTER_KEYS`].
fn version_of_context(context: &Value) -> Option<Version> {
    match context {
        Value::Array(urls) => match urls.as_slice() {
            [dsp] if dsp == contexts::DSP_2025 => Some(Version::V2025_1),
            [dsp, edc] if dsp == contexts::DSP_2025 && edc == contexts::EDC => {
                Some(Version::V2025_1)
            }
            _ => None,
        },
        Value::String(url) if url == contexts::DSP_2024 => Some(Version::V2024_1),
        Value::String(url) if url == contexts::DSP_08 => Some(Version::V0_8),
        Value::Object(terms) if terms.iter().all(|(term, iri)| is_prefix(term, iri)) => {
            let namespace = terms.get("dspace")?;
            [Version::V2024_1, Version::V0_8]
                .into_iter()
                .find(|version| namespace == version.namespace())
        }
        _ => None,
    }
}

/// Whether an entry of an inline context only declares a prefix, or EDC's `@vocab`.
fn is_prefix(term: &str, definition: &Value) -> bool {
    let Some(iri) = definition.as_str() else {
        return false;
    };
    if term == "@vocab" {
        return iri == EDC;
    }
    iri.ends_with(['/', '#'])
        && term
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte == b'-')
        && !FILTER_KEYS.contains(&term)
}

fn is_plain_filter(value: &Value) -> bool {
    match value {
        Value::Array(values) => values.iter().all(is_plain_filter),
        Value::Object(fields) => fields.iter().all(|(key, value)| match key.as_str() {
            "@type" => value == "QuerySpec" || value == "Criterion",
            name => FILTER_KEYS.contains(&name) && is_plain_filter(value),
        }),
        _ => true,
    }
}
