//! A context may give a keyword or a property any name. Catalogues are split before they are
//! expanded, so the few names that this needs are put back first.

use std::collections::HashMap;

use catbridge_model::expanded::{self, local_name};
use serde_json::Value;

const STRUCTURAL: [&str; 11] = [
    "@graph",
    "@id",
    "@type",
    "accessService",
    "catalog",
    "dataset",
    "distribution",
    "endpointURL",
    "hasPolicy",
    "participantId",
    "service",
];

/// `document` without the aliases that its own context defines, or `None` if there are none.
pub(super) fn resolved(document: &Value) -> Option<Value> {
    let is_alias = |(term, meaning): &(&str, &str)| {
        let name = local_name(meaning);
        STRUCTURAL.contains(&name) && local_name(term) != name
    };
    let aliases: HashMap<&str, &str> = expanded::inline_terms(document).filter(is_alias).collect();
    (!aliases.is_empty()).then(|| expanded::rename_keys(document, &|key| aliases.get(key).copied()))
}
