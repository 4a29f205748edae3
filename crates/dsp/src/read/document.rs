//! Finds the catalogues in a JSON document, and tells one of DSP from one of DCAT.

use std::borrow::Cow;
use std::collections::HashMap;

use catbridge_model::expanded::{local_name, members};
use catbridge_model::vocab::EDC;
use serde_json::{Value, json};

use super::aliases;
use crate::{Version, lenient};

/// How deep the nodes of a flattened document are put back into each other.
const MAX_DEPTH: usize = 24;
/// How many values that may copy for each node of the document.
const VALUES_PER_NODE: usize = 256;

/// Each DSP catalogue at the top of `document`, with its version. It may be one of an array, in a
/// `@graph`, or a lone dataset.
pub(super) fn catalogs(document: &Value) -> Vec<(Cow<'_, Value>, Version)> {
    let roots = members(document).iter().flat_map(|top| {
        let Some(plain) = aliases::resolved(top) else {
            return roots_of(top);
        };
        let roots = roots_of(&plain).into_iter();
        roots.map(|root| Cow::Owned(root.into_owned())).collect()
    });
    roots
        .filter_map(|root| {
            let version = version_of_root(&root)?;
            Some((root, version))
        })
        .collect()
}

/// The version that `document` is a DSP catalogue of, if it is one.
pub fn version_of(document: &Value) -> Option<Version> {
    catalogs(document).first().map(|(_, version)| *version)
}

/// Whether `document` is a connector's catalogue. A DCAT feed may declare DSP's prefix too, but has
/// no participant and no offers.
pub fn is_catalog(document: &Value) -> bool {
    catalogs(document).iter().any(|(catalog, _)| {
        let datasets = lenient::values(catalog, "dataset");
        has(catalog, "participantId")
            || datasets.is_empty()
            || datasets.iter().any(|one| has(one, "hasPolicy"))
    })
}

fn has(node: &Value, name: &str) -> bool {
    !lenient::values(node, name).is_empty()
}

fn roots_of(top: &Value) -> Vec<Cow<'_, Value>> {
    if lenient::is_a(top, "Catalog") {
        return vec![Cow::Borrowed(top)];
    }
    let with_context = |mut root: Value| {
        if let (Some(context), Some(fields)) = (top.get("@context"), root.as_object_mut()) {
            fields.entry("@context").or_insert_with(|| context.clone());
        }
        Cow::Owned(root)
    };
    if lenient::is_a(top, "Dataset") && has(top, "hasPolicy") {
        return vec![with_context(json!({"@type": "Catalog", "dataset": top}))];
    }
    let graph = top.get("@graph").map(members).unwrap_or_default();
    let mut catalogs: Vec<&Value> = graph
        .iter()
        .filter(|node| lenient::is_a(node, "Catalog"))
        .collect();
    let context = top
        .get("@context")
        .map(Value::to_string)
        .unwrap_or_default();
    // Embedding costs a copy, which a large DCAT feed is spared.
    catalogs.retain(|one| has(one, "participantId") || Version::mentioned_in(&context).is_some());
    let nested = catalogs
        .iter()
        .flat_map(|one| lenient::values(one, "catalog"));
    let nested: Vec<&str> = nested.filter_map(lenient::id).collect();
    catalogs.retain(|one| lenient::id(one).is_none_or(|id| !nested.contains(&id)));
    if catalogs.is_empty() {
        return Vec::new();
    }
    let mut flattened = Flattened {
        nodes: graph
            .iter()
            .filter_map(|node| Some((node.get("@id")?.as_str()?, node)))
            .collect(),
        path: Vec::new(),
        values_left: VALUES_PER_NODE * graph.len(),
    };
    let embedded = catalogs.into_iter().map(|catalog| flattened.embed(catalog));
    embedded.map(with_context).collect()
}

/// By the namespace in its context, else in its own keys. A catalogue that names none is of DSP if
/// it has a participant, or is EDC's.
fn version_of_root(catalog: &Value) -> Option<Version> {
    let context = catalog.get("@context").map(Value::to_string);
    let keys = catalog.as_object()?.keys();
    let named = context
        .iter()
        .chain(keys)
        .find_map(|text| Version::mentioned_in(text));
    named.or_else(|| match &context {
        _ if has(catalog, "participantId") => Some(Version::V0_8),
        Some(context) => context.contains(EDC).then_some(Version::V0_8),
        None => Version::mentioned_in(&catalog.to_string()),
    })
}

/// The nodes of a [flattened](https://www.w3.org/TR/json-ld11/#flattened-document-form) document.
struct Flattened<'a> {
    nodes: HashMap<&'a str, &'a Value>,
    path: Vec<&'a str>,
    values_left: usize,
}

impl<'a> Flattened<'a> {
    /// `value` with each reference replaced by the node that it names.
    fn embed(&mut self, value: &'a Value) -> Value {
        let Some(fields) = value.as_object() else {
            return value.clone();
        };
        let id = lenient::id(value);
        self.path.extend(id);
        let embedded = fields.iter().map(|(key, values)| {
            // These name a dataset or a party, and hold no part of the catalogue.
            let is_link = matches!(
                local_name(key),
                "target" | "assigner" | "participantId" | "servesDataset"
            );
            if key.starts_with('@') || is_link {
                return (key.clone(), values.clone());
            }
            let values = members(values).iter().map(|value| self.embed_named(value));
            (key.clone(), values.collect())
        });
        let embedded = embedded.collect();
        if id.is_some() {
            self.path.pop();
        }
        embedded
    }

    fn embed_named(&mut self, value: &'a Value) -> Value {
        self.values_left = self.values_left.saturating_sub(1);
        let is_reference = value.as_object().is_none_or(|fields| fields.len() == 1);
        let may_follow = is_reference && self.path.len() < MAX_DEPTH && self.values_left > 0;
        let id = lenient::id(value).filter(|id| may_follow && !self.path.contains(id));
        // A plain string is a reference only where it names a blank node or has the form of an IRI.
        let id = id.filter(|id| value.is_object() || id.contains(':'));
        let named = id.and_then(|id| self.nodes.get(id).copied());
        self.embed(named.unwrap_or(value))
    }
}
