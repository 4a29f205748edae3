//! The lists and datasets of DCIP (its section 5).

use catbridge_model::expanded::{Expanded, members};
use catbridge_model::vocab::{dcat, dct, spdx};
use catbridge_model::{Record, RecordKind};
use serde_json::{Value, json};

use super::json_tree::{SKIP, tree};
use super::page::key_of;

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

pub(super) fn dcip_tree(dataset: &Value) -> Value {
    let overrides = [
        ("id", dct::IDENTIFIER.as_str()),
        ("url", dcat::LANDING_PAGE.as_str()),
        ("resources", SKIP),
    ];
    let mut node = tree(dataset, &overrides);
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
        "name"
    } else {
        dct::TITLE.as_str()
    };
    let md5 = text("hash").map(|hash| hash.trim_start_matches("md5:"));
    let md5 = md5.filter(|hex| hex.len() == 32);
    let overrides = [
        ("url", url.as_str()),
        ("name", name),
        ("hash", if md5.is_some() { SKIP } else { "hash" }),
    ];
    let mut node = tree(resource, &overrides);
    if let Some(hex) = md5
        && let Some(fields) = node.as_object_mut()
    {
        let algorithm = format!("{}checksumAlgorithm_md5", spdx::NS);
        let checksum = json!([{
            spdx::CHECKSUM_VALUE.as_str(): [{"@value": hex}],
            spdx::ALGORITHM.as_str(): [{"@id": algorithm}],
        }]);
        fields.insert(spdx::HAS_CHECKSUM.as_str().into(), checksum);
    }
    node
}
