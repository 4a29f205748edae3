//! A relation: one statement about an item or a catalogue (PAS 212, 4.4).

use std::sync::Arc;

use catbridge_base::json::push_string;

/// A `rel` and its `val`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Relation {
    /// The property, as a URI.
    pub rel: Arc<str>,
    /// Its value.
    pub val: Arc<str>,
}

impl Relation {
    /// A relation with this rel and val.
    pub fn new(rel: &str, val: &str) -> Self {
        Self {
            rel: rel.into(),
            val: val.into(),
        }
    }
}

/// The val of the first relation whose rel ends in `name`, in any letter case.
pub fn val_named<'a>(metadata: &'a [Relation], name: &str) -> Option<&'a str> {
    let has_name = |rel: &str| {
        rel.rsplit(':').next().is_some_and(|end| {
            end.to_ascii_lowercase()
                .ends_with(&name.to_ascii_lowercase())
        })
    };
    metadata
        .iter()
        .find(|relation| has_name(&relation.rel))
        .map(|relation| relation.val.trim())
        .filter(|val| !val.is_empty())
}

/// Appends a JSON array of relations, compact and with keys in ascending order.
pub(crate) fn write_relations(out: &mut Vec<u8>, relations: &[Relation]) {
    out.push(b'[');
    for (index, relation) in relations.iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        out.extend_from_slice(br#"{"rel":"#);
        push_string(out, &relation.rel);
        out.extend_from_slice(br#","val":"#);
        push_string(out, &relation.val);
        out.push(b'}');
    }
    out.push(b']');
}
