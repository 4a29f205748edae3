//! The terms that a `data.json` defines for itself, beside the context of DCAT-US.

use std::collections::HashMap;

use catbridge_model::{expanded, iri};
use serde_json::Value;

use super::json_tree::is_known_key;

/// `document` with each such term replaced by its IRI, or `None` if it defines none.
pub(super) fn expand_terms(document: &Value) -> Option<Value> {
    let definitions: HashMap<&str, &str> = expanded::inline_terms(document).collect();
    let expand = |name: &str| {
        let prefixed = name
            .split_once(':')
            .and_then(|(prefix, rest)| Some(format!("{}{rest}", definitions.get(prefix)?)));
        prefixed.or_else(|| Some(iri::absolute(name)?.into_string()))
    };
    let is_own = |term: &str| !term.starts_with('@') && !is_known_key(term);
    let terms: HashMap<&str, String> = definitions
        .iter()
        .filter(|(term, _)| is_own(term))
        .filter_map(|(term, meaning)| Some((*term, expand(meaning)?)))
        // These keys give the document its structure, which is read by their DCAT-US names.
        .filter(|(term, iri)| !iri.ends_with(&format!("dcat#{term}")))
        .collect();
    let iri_of = |key: &str| terms.get(key).map(String::as_str);
    (!terms.is_empty()).then(|| expanded::rename_keys(document, &iri_of))
}
