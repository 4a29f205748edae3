//! `data.json` and DCIP, which are plain JSON whatever context they name.

use catbridge_model::expanded::{self, Expanded, members};
use catbridge_model::vocab::{cb, dcat, dct, foaf, spdx};
use catbridge_model::{Record, RecordKind, iri};
use serde_json::{Map, Value, json};

use super::page::{FeedPage, key_of};

/// The keys of both formats, for datasets and distributions alike, and their properties.
#[rustfmt::skip]
const KEYS: &[(&str, &str)] = &[
    ("accessURL", "dcat:accessURL"), ("accrualPeriodicity", "dct:accrualPeriodicity"), ("author", "dct:creator"),
    ("byteSize", "dcat:byteSize"), ("conformsTo", "dct:conformsTo"), ("contactPoint", "dcat:contactPoint"),
    ("describedBy", "foaf:page"), ("description", "dct:description"), ("distribution", "dcat:distribution"),
    ("downloadURL", "dcat:downloadURL"), ("format", "dct:format"), ("identifier", "dct:identifier"),
    ("issued", "dct:issued"), ("keyword", "dcat:keyword"), ("landingPage", "dcat:landingPage"),
    ("language", "dct:language"), ("last_modified", "dct:modified"), ("license", "dct:license"),
    ("maintainer", "dct:publisher"), ("mediaType", "dcat:mediaType"), ("metadata_created", "dct:issued"),
    ("metadata_modified", "dct:modified"), ("mimetype", "dcat:mediaType"), ("modified", "dct:modified"),
    ("notes", "dct:description"), ("publisher", "dct:publisher"), ("references", "dct:references"),
    ("rights", "dct:rights"), ("size", "dcat:byteSize"), ("tags", "dcat:keyword"), ("title", "dct:title"),
    ("spatial", "dct:spatial"), ("temporal", "dct:temporal"), ("theme", "dcat:theme"), ("version", "dcat:version"),
];

/// Reads a bare array of datasets, or a DCAT-US catalogue.
pub fn data_json(document: &Value) -> Option<FeedPage> {
    let entries = ["dataset", "datasets", "Dataset", "Datasets"]
        .iter()
        .find_map(|key| document.get(key))
        .unwrap_or(document)
        .as_array()?;
    let mut page = FeedPage::default();
    for entry in entries {
        page.add(
            RecordKind::DataJson,
            &data_json_tree(entry),
            entry.to_string(),
        );
    }
    Some(page)
}

/// An entry of a DCIP list, for a dataset that is not deleted.
#[derive(Debug)]
#[non_exhaustive]
pub struct DcipListEntry {
    /// Its id.
    pub id: String,
    /// Its URL, if the list gives one.
    pub url: Option<String>,
    /// A token that changes with the dataset: its `revision`, else its `modified`.
    pub revision: String,
}

/// Reads a DCIP list, leaving out what it says is deleted.
pub fn dcip_list(document: &Value) -> Option<Vec<DcipListEntry>> {
    let text = |line: &Value, key: &str| {
        line.get(key).filter(|value| !value.is_null()).map(|value| {
            value
                .as_str()
                .map_or_else(|| value.to_string(), String::from)
        })
    };
    let live = document.as_array()?.iter().filter(|line| {
        text(line, "change_type").is_none_or(|change| !change.eq_ignore_ascii_case("delete"))
    });
    let line = |line: &Value| {
        Some(DcipListEntry {
            id: text(line, "id")?,
            url: text(line, "url"),
            revision: text(line, "revision")
                .or(text(line, "modified"))
                .unwrap_or_default(),
        })
    };
    live.map(line).collect()
}

/// The record of a DCIP dataset, under the id and revision that its list gave, if it had one.
pub fn dcip_record(dataset: &Value, line: Option<&DcipListEntry>) -> Option<Record> {
    let key = line
        .map(|line| line.id.clone())
        .or_else(|| key_of(Expanded(&dcip_tree(dataset))))?;
    let body = json!({"revision": line.map(|line| &line.revision), "dataset": dataset});
    (dataset.get("id").is_some() || dataset.get("title").is_some())
        .then(|| Record::new(RecordKind::Dcip, key, body.to_string()))
}

/// The revision that a stored DCIP record has.
pub fn dcip_revision(record: &Record) -> Option<String> {
    record
        .body
        .parse::<Value>()
        .ok()?
        .get("revision")?
        .as_str()
        .filter(|revision| !revision.is_empty())
        .map(Into::into)
}

/// Stands in place of a property, for a key that is left out.
const SKIP: &str = "";

pub(super) fn data_json_tree(entry: &Value) -> Value {
    let id = if entry.get("identifier").is_some() {
        SKIP
    } else {
        dct::IDENTIFIER.as_str()
    };
    tree(entry, &[("id", id)], 0)
}

pub(super) fn dcip_tree(dataset: &Value) -> Value {
    let overrides = [
        ("id", dct::IDENTIFIER.as_str()),
        ("url", dcat::LANDING_PAGE.as_str()),
        ("name", SKIP),
        ("resources", SKIP),
    ];
    let mut node = tree(dataset, &overrides, 0);
    let resources = dataset.get("resources").into_iter().flat_map(members);
    if let Some(fields) = node.as_object_mut() {
        fields.insert(
            dcat::HAS_DISTRIBUTION.as_str().into(),
            resources.map(dcip_resource_tree).collect(),
        );
    }
    node
}

fn dcip_resource_tree(resource: &Value) -> Value {
    let text = |key: &str| resource.get(key).and_then(Value::as_str);
    let is_file = text("resource_type").is_some_and(|kind| kind.starts_with("file"));
    let url = if is_file {
        dcat::DOWNLOAD_URL
    } else {
        dcat::ACCESS_URL
    };
    let name = if resource.get("title").is_some() {
        SKIP
    } else {
        dct::TITLE.as_str()
    };
    let overrides = [
        ("url", url.as_str()),
        ("name", name),
        ("resource_type", SKIP),
        ("hash", SKIP),
    ];
    let mut node = tree(resource, &overrides, 1);
    let md5 = text("hash").map(|hash| hash.trim_start_matches("md5:"));
    if let Some(hex) = md5
        && hex.len() == 32
        && let Some(fields) = node.as_object_mut()
    {
        let algorithm = format!("{}checksumAlgorithm_md5", spdx::NS);
        let checksum = json!([{
            "checksumValue": [{"@value": hex}],
            "algorithm": [{"@id": algorithm}],
        }]);
        fields.insert(spdx::HAS_CHECKSUM.as_str().into(), checksum);
    }
    node
}

/// A JSON object as expanded JSON-LD. `overrides` take precedence over [`KEYS`]. A key in neither
/// is kept, and the mapping puts it under `cb:rel:`.
fn tree(object: &Value, overrides: &[(&str, &str)], depth: usize) -> Value {
    let mut fields = Map::new();
    for (key, given) in object
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, _)| !key.starts_with('@'))
    {
        if key == "catbridge" {
            let origin = [
                ("via", cb::VIA),
                ("originId", cb::ORIGIN_ID),
                ("originParticipant", cb::ORIGIN_PARTICIPANT),
            ];
            for (key, property) in origin {
                if let Some(value) = given.get(key) {
                    fields.insert(property.as_str().into(), values(key, value, depth));
                }
            }
            continue;
        }
        let known = || {
            KEYS.iter()
                .find(|(known, _)| known.eq_ignore_ascii_case(key))
                .and_then(|(_, name)| iri::absolute(name))
        };
        let property = overrides
            .iter()
            .find(|(known, _)| known == key)
            .map(|(_, property)| (*property).into())
            .or_else(|| known().map(|iri| iri.into_string()));
        if property.as_deref() != Some(SKIP) && !(key == "license" && given == "notspecified") {
            fields.insert(
                property.unwrap_or_else(|| key.clone()),
                values(key, given, depth),
            );
        }
    }
    let mut node = Value::Object(fields);
    expanded::sort(&mut node);
    node
}

fn values(key: &str, given: &Value, depth: usize) -> Value {
    let one = |value: &Value| match (value, value.get("name")) {
        (_, Some(name)) if key == "tags" => json!({"@value": name}),
        (Value::Object(_), _) if key != "spatial" && depth < 2 => {
            tree(value, &[("name", foaf::NAME.as_str())], depth + 1)
        }
        (Value::Object(_) | Value::Array(_), _) => json!({"@value": value.to_string()}),
        _ => json!({"@value": value}),
    };
    members(given)
        .iter()
        .filter(|value| !value.is_null())
        .map(one)
        .collect()
}
