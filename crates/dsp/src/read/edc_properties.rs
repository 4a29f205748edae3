//! EDC's asset properties, which EDC puts on a dataset beside or in place of DCAT's.

use catbridge_model::expanded::{Expanded, local_name, members};
use catbridge_model::vocab::{EDC, dcat, dct};
use catbridge_model::{Description, Object, PropertyList, iri};
use oxrdf::Literal;
use serde_json::{Map, Value};

/// Renames EDC's asset properties, and bare ones, to their DCAT equivalents. EDC's are also returned
/// under their own names, to be carried verbatim; those with no equivalent leave `dataset`.
pub(super) fn take_edc_properties(
    dataset: &mut Value,
    description: &mut Description<'_>,
) -> PropertyList {
    let original = dataset
        .as_object_mut()
        .map(std::mem::take)
        .unwrap_or_default();
    let mut properties = Map::new();
    let mut verbatim = PropertyList::default();
    for (key, values) in original {
        let is_bare = !key.contains(':');
        let name = if is_bare {
            Some(key.as_str())
        } else {
            key.strip_prefix(EDC)
        };
        let is_asset_property =
            key.starts_with(EDC) && !matches!(local_name(&key), "hasPolicy" | "distribution");
        if is_asset_property && let Some(property) = iri::absolute(&key) {
            for value in members(&values) {
                let text = Expanded(value).text().unwrap_or_else(|| value.to_string());
                verbatim
                    .0
                    .push((property.clone(), Object::Term(Literal::from(text).into())));
            }
        }
        if name == Some("contenttype") {
            for text in members(&values)
                .iter()
                .filter_map(|value| Expanded(value).text())
            {
                description.content_type(&text);
            }
        } else if let Some(property) = name.and_then(dcat_equivalent) {
            append(&mut properties, property, &values);
        } else if key.starts_with('@') {
            properties.insert(key, values);
        } else if !is_asset_property {
            append(&mut properties, &key, &values);
        }
    }
    *dataset = properties.into();
    verbatim
}

fn dcat_equivalent(name: &str) -> Option<&'static str> {
    match name {
        "title" | "name" => Some(dct::TITLE.as_str()),
        "description" => Some(dct::DESCRIPTION.as_str()),
        "keyword" => Some(dcat::KEYWORD.as_str()),
        "version" => Some(dcat::VERSION.as_str()),
        _ => None,
    }
}

fn append(properties: &mut Map<String, Value>, key: &str, values: &Value) {
    let earlier = properties.get(key).map(members).unwrap_or_default();
    let merged = [earlier, members(values)].concat();
    properties.insert(key.into(), merged.into());
}
