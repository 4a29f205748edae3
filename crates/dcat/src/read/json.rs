//! `data.json` and DCIP, which are plain JSON whatever context they name.

use catbridge_model::expanded::{self, Expanded, members};
use catbridge_model::vocab::{cb, dcat, dct, foaf, spdx};
use catbridge_model::{Record, RecordKind, iri};
use serde_json::{Map, Value, json};

use super::{Page, key_of};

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
pub fn data_json(document: &Value) -> Option<Page> {
    let entries = ["dataset", "datasets", "Dataset", "Datasets"]
        .iter()
        .find_map(|key| document.get(key))
        .unwrap_or(document)
        .as_array()?;
    let mut page = Page::default();
    entries.iter().for_each(|entry| {
        page.add(
            RecordKind::DataJson,
            &data_json_tree(entry),
            entry.to_string(),
        )
    });
    Some(page)
}

/// A dataset that a DCIP list says is there.
#[derive(Debug)]
#[non_exhaustive]
pub struct DcipLine {
    /// Its id.
    pub id: String,
    /// Where the list says that it is.
    pub url: Option<String>,
    /// What differs when the dataset does.
    pub revision: String,
}

/// Reads a DCIP list, leaving out what it says is deleted.
pub fn dcip_list(document: &Value) -> Option<Vec<DcipLine>> {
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
        Some(DcipLine {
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
pub fn dcip_record(dataset: &Value, line: Option<&DcipLine>) -> Option<Record> {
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

pub(super) fn data_json_tree(entry: &Value) -> Value {
    let id = if entry.get("identifier").is_some() {
        ""
    } else {
        dct::IDENTIFIER.as_str()
    };
    tree(entry, &[("id", id)], 0)
}

pub(super) fn dcip_tree(dataset: &Value) -> Value {
    let mut tree = tree(
        dataset,
        &[
            ("id", dct::IDENTIFIER.as_str()),
            ("url", dcat::LANDING_PAGE.as_str()),
            ("name", ""),
            ("resources", ""),
        ],
        0,
    );
    let resources = dataset.get("resources").into_iter().flat_map(members).map(|resource| {
        let is_file = resource.get("resource_type").and_then(Value::as_str).is_some_and(|kind| kind.starts_with("file"));
        let url = if is_file { dcat::DOWNLOAD_URL } else { dcat::ACCESS_URL };
        let name = if resource.get("title").is_some() { "" } else { dct::TITLE.as_str() };
        let mut node = self::tree(resource, &[("url", url.as_str()), ("name", name), ("resource_type", ""), ("hash", "")], 1);
        let md5 = resource.get("hash").and_then(Value::as_str).map(|hash| hash.trim_start_matches("md5:")).filter(|hash| hash.len() == 32);
        let checksum = md5.map(|hex| json!([{"checksumValue": [{"@value": hex}], "algorithm": [{"@id": format!("{}checksumAlgorithm_md5", spdx::NS)}]}]));
        node.as_object_mut().into_iter().for_each(|fields| fields.extend(checksum.clone().map(|checksum| (spdx::HAS_CHECKSUM.as_str().into(), checksum))));
        node
    });
    tree.as_object_mut()
        .map(|fields| fields.insert(dcat::HAS_DISTRIBUTION.as_str().into(), resources.collect()));
    tree
}

/// An object as a node. `own` names come first, and one with no property is left out. A key that is not known stays
/// as it is, and becomes a bare rel.
fn tree(object: &Value, own: &[(&str, &str)], depth: usize) -> Value {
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
            fields.extend(origin.into_iter().filter_map(|(key, property)| {
                Some((
                    property.as_str().into(),
                    values(key, given.get(key)?, depth),
                ))
            }));
            continue;
        }
        let known = || {
            KEYS.iter()
                .find(|(known, _)| known.eq_ignore_ascii_case(key))
                .and_then(|(_, name)| iri::absolute(name))
        };
        let property = own
            .iter()
            .find(|(known, _)| known == key)
            .map(|(_, property)| (*property).into())
            .or_else(|| known().map(|iri| iri.into_string()));
        if property.as_deref() != Some("") && !(key == "license" && given == "notspecified") {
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
