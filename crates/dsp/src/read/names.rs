//! Tells the properties that DSP gives a meaning from a provider's own of the same name.

use catbridge_model::expanded::{self, Expanded, local_name, members};
use catbridge_model::original;
use catbridge_model::vocab::{EDC, cb};
use oxrdf::NamedNodeRef;
use serde_json::Value;

/// How the IRIs of ODRL, DCAT and Dublin Core start after their scheme, or with an undefined prefix.
const STANDARD: [&str; 6] = [
    "www.w3.org/ns/",
    "purl.org/dc/",
    "odrl:",
    "dcat:",
    "dct:",
    "dcterms:",
];

/// Takes the values of the standard property `name` out of an expanded node. One in another
/// namespace counts only where there is no such property, since connectors get namespaces wrong.
pub(super) fn take(node: &mut Value, name: &str) -> Vec<Value> {
    let Some(fields) = node.as_object_mut() else {
        return Vec::new();
    };
    let is_named =
        |key: &str| local_name(key).eq_ignore_ascii_case(name) && !key.starts_with(cb::NS);
    let has_standard = fields.keys().any(|key| is_named(key) && is_standard(key));
    let mut taken = Vec::new();
    fields.retain(|key, values| {
        let is_wanted = is_named(key) && (is_standard(key) || !has_standard);
        if is_wanted {
            let lists = members(values).iter();
            let lists = lists.map(|value| value.get("@list").unwrap_or(value));
            taken.extend(lists.flat_map(members).cloned());
        }
        !is_wanted
    });
    taken
}

/// Keeps values that must have no effect under `cb:given:`.
pub(super) fn set_aside(node: &mut Value, property: NamedNodeRef<'_>, values: Vec<Value>) {
    if let Some(fields) = node.as_object_mut().filter(|_| !values.is_empty()) {
        expanded::append(fields, original::given(property).as_str(), values);
    }
}

fn is_standard(key: &str) -> bool {
    let address = key.split_once("://").map_or(key, |(_, address)| address);
    !key.contains(':') || STANDARD.iter().any(|start| address.starts_with(start))
}

/// The text of a property that another catbridge has set.
pub(super) fn stated(node: Expanded<'_>, property: NamedNodeRef<'_>) -> Option<String> {
    let mut statements = node.statements();
    statements
        .find(|(key, _)| *key == property.as_str())?
        .1
        .text()
}

/// Whether a key, expanded or not, is one under which EDC gives an asset's id.
pub(super) fn is_asset_id(key: &str) -> bool {
    matches!(
        key.strip_prefix(EDC).unwrap_or(key),
        "id" | "edc:id" | "asset:prop:id"
    )
}
