//! Compacts an expanded message to plain JSON, whose keys are the protocol's own terms.

use std::collections::HashMap;

use catbridge_model::vocab::EDC;
use serde_json::{Map, Value};

use crate::expand::UNDEFINED;
use crate::{CatalogError, Version};

/// The deepest nesting of a request.
pub(super) const MAX_DEPTH: usize = 32;
/// The most values that a request may expand to.
const MAX_VALUES: usize = 100_000;

/// The members of `message`, each as an array. References to other `nodes`, as in a flattened
/// document, are replaced by those nodes.
pub(super) fn compact(
    message: &Value,
    nodes: &[Value],
) -> Result<Map<String, Value>, CatalogError> {
    let by_id = nodes
        .iter()
        .filter_map(|node| Some((node.get("@id")?.as_str()?, node)))
        .collect();
    Compactor { by_id, values: 0 }.node(message, 0)
}

/// The protocol's own term for an IRI; any other IRI stays as it is.
fn term_of(iri: &str) -> &str {
    let namespaces = Version::ALL
        .iter()
        .map(|version| version.namespace())
        .chain([EDC, UNDEFINED, "edc:"]);
    namespaces
        .into_iter()
        .find_map(|namespace| iri.strip_prefix(namespace))
        .unwrap_or(iri)
}

struct Compactor<'a> {
    by_id: HashMap<&'a str, &'a Value>,
    /// How many values have been written.
    values: usize,
}

impl Compactor<'_> {
    fn node(&mut self, node: &Value, depth: usize) -> Result<Map<String, Value>, CatalogError> {
        let mut plain = Map::new();
        for (iri, values) in node.as_object().into_iter().flatten() {
            if iri == "@id" {
                continue;
            }
            // IRIs of different namespaces may share a term.
            let term = term_of(iri);
            let mut merged = match plain.remove(term) {
                Some(Value::Array(earlier)) => earlier,
                _ => Vec::new(),
            };
            for value in values.as_array().into_iter().flatten() {
                merged.push(self.value(value, depth + 1)?);
            }
            plain.insert(term.into(), merged.into());
        }
        Ok(plain)
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<Value, CatalogError> {
        self.values += 1;
        if depth > MAX_DEPTH || self.values > MAX_VALUES {
            return Err(CatalogError::invalid_message(
                "the body's nodes refer to each other in a loop, or too often",
            ));
        }
        if let Value::String(class) = value {
            return Ok(term_of(class).into());
        }
        if let Some(literal) = value.get("@value") {
            return Ok(literal.clone());
        }
        if let Some(Value::Array(list)) = value.get("@list") {
            return list
                .iter()
                .map(|item| self.value(item, depth + 1))
                .collect();
        }
        let Some(id) = reference(value) else {
            return Ok(self.node(value, depth)?.into());
        };
        Ok(match self.by_id.get(id) {
            Some(node) => self.node(node, depth)?.into(),
            None if id.starts_with("_:") => Map::new().into(),
            None => id.into(),
        })
    }
}

/// The id of a node that has nothing but an id.
fn reference(value: &Value) -> Option<&str> {
    let members = value.as_object().filter(|members| members.len() == 1)?;
    members.get("@id")?.as_str()
}
