//! EDC's asset properties, which EDC puts on a dataset beside or in place of DCAT's.

use catbridge_model::expanded::{Expanded, local_name, members};
use catbridge_model::vocab::{EDC, dcat, dct};
use catbridge_model::{Description, Statement};
use oxrdf::NamedNodeRef;
use serde_json::Value;

/// Gives a bare `title` or the like, which no context defines, its DCAT property.
pub(super) fn name_bare_properties(dataset: &mut Value) {
    let Some(fields) = dataset.as_object_mut() else {
        return;
    };
    let bare = fields
        .keys()
        .filter_map(|key| Some((key.clone(), dcat_equivalent(key)?)));
    for (key, property) in bare.collect::<Vec<_>>() {
        let values = fields.remove(&key).unwrap_or_default();
        let earlier = fields
            .get(property.as_str())
            .map(members)
            .unwrap_or_default();
        let merged = [earlier, members(&values)].concat();
        fields.insert(property.as_str().into(), merged.into());
    }
}

/// States the DCAT equivalent of each asset property, where the dataset has none of its own.
pub(super) fn add_dcat_equivalents(dataset: Expanded<'_>, description: &mut Description<'_>) {
    let has = |property: NamedNodeRef<'_>| {
        let name = local_name(property.as_str());
        let mut keys = dataset.0.as_object().into_iter().flatten();
        keys.any(|(key, _)| !key.starts_with(EDC) && local_name(key) == name)
    };
    for (key, value) in dataset.statements() {
        let name = key.strip_prefix(EDC).unwrap_or(key);
        if name == "contenttype" {
            description.content_type(&value.text().unwrap_or_default());
        } else if let Some(property) = dcat_equivalent(name).filter(|property| !has(*property))
            && let Some(text) = value.literal()
        {
            description.state(Statement::new(property, text).in_language(value.language()));
        }
    }
}

fn dcat_equivalent(name: &str) -> Option<NamedNodeRef<'static>> {
    match name {
        "title" | "name" => Some(dct::TITLE),
        "description" => Some(dct::DESCRIPTION),
        "keyword" => Some(dcat::KEYWORD),
        "version" => Some(dcat::VERSION),
        _ => None,
    }
}
