//! The entities of the Data Catalog Interoperability Protocol (its section 5), and its help texts.

use catbridge_model::vocab::{cb, dcat, dct, foaf, spdx, xsd};
use catbridge_model::{Dataset, DatasetId, Node, Site};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::summary::{self, without_empty};
use crate::syntax::{Object, Resource};
use crate::{Feed, Syntax, Times};

/// What last happened to a dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeType {
    /// It was created.
    Create,
    /// It was changed.
    Update,
    /// It was deleted.
    Delete,
}

/// One line of the list of datasets.
#[derive(Clone, Debug)]
pub struct ListEntry {
    /// The dataset.
    pub id: DatasetId,
    /// What happened.
    pub change_type: ChangeType,
    /// When it happened.
    pub modified: Timestamp,
    /// A token that differs after each change.
    pub revision: String,
}

impl ListEntry {
    fn change_type(&self) -> &'static str {
        match self.change_type {
            ChangeType::Create => "create",
            ChangeType::Update => "update",
            ChangeType::Delete => "delete",
        }
    }

    fn url(&self, site: &Site, extension: &str) -> String {
        format!(
            "{}/rest/dataset/id/{}.{extension}",
            site.base_url(),
            self.id
        )
    }
}

/// The list, as JSON.
pub fn list_json(entries: impl Iterator<Item = ListEntry>, site: &Site) -> String {
    let mut out = String::from("[");
    for entry in entries {
        let line = json!({
            "id": entry.id.to_string(),
            "change_type": entry.change_type(),
            "modified": entry.modified.to_string(),
            "revision": entry.revision,
            "url": entry.url(site, "json"),
        });
        out.extend([if out.len() > 1 { ",\n" } else { "\n" }, &line.to_string()]);
    }
    out + "\n]\n"
}

/// The list as N3, with a `dcat:CatalogRecord` for each line.
pub fn list_n3(entries: impl Iterator<Item = ListEntry>, site: &Site) -> String {
    let mut out = String::new();
    let mut feed = Feed::start(Syntax::N3, site, &mut out);
    for entry in entries {
        let mut record = Resource::named(entry.url(site, "dcat.N3"), dcat::CATALOG_RECORD);
        record
            .add(foaf::PRIMARY_TOPIC, Object::link(entry.id.to_string()))
            .add(dct::IDENTIFIER, Object::text(entry.id.to_string()))
            .add(
                dct::MODIFIED,
                Object::typed(entry.modified.to_string(), xsd::DATE_TIME),
            )
            .add(cb::CHANGE_TYPE, Object::text(entry.change_type()))
            .add(cb::REVISION, Object::text(&entry.revision));
        feed.resource(&record, &mut out);
    }
    feed.finish(&mut out);
    out
}

/// The Dataset entity.
pub fn dataset(dataset: &Dataset, times: Times, site: &Site) -> Value {
    let graph = dataset.graph.view();
    if graph.triples().is_empty() {
        return Value::Null;
    }
    let root = graph.root_node();
    let page = site.dataset_url(dataset.id);
    let resources: Vec<Value> = root
        .values(dcat::HAS_DISTRIBUTION)
        .map(|distribution| resource(distribution, &page))
        .collect();
    let title = root.text(dct::TITLE).unwrap_or_default();
    without_empty(json!({
        "id": dataset.id.to_string(),
        "title": title,
        "license": summary::licence(root).unwrap_or("notspecified"),
        "resources": resources,
        "name": slug(title, dataset.id),
        "author": summary::name(root, dct::CREATOR),
        "maintainer": summary::name(root, dct::PUBLISHER),
        "tags": summary::keywords(root),
        "spatial": summary::geometry(root),
        "temporal": summary::period(root),
        "version": root.text(dcat::VERSION),
        "metadata_modified": times.changed.to_string(),
        "metadata_created": times.created.to_string(),
        // The rest are extensions, the first two under the names that CKAN has for them.
        "notes": root.text(dct::DESCRIPTION),
        "url": root.text(dcat::LANDING_PAGE),
        "rights": summary::name(root, dct::RIGHTS),
        "accessLevel": summary::access_level(root),
        "catbridge": summary::provenance(root, site),
    }))
}

fn resource(distribution: Node<'_>, page: &str) -> Value {
    let (kind, url) = if let Some(url) = distribution.text(dcat::DOWNLOAD_URL) {
        ("file", url)
    } else if let Some(url) = distribution.text(dcat::ACCESS_URL) {
        ("api", url)
    } else {
        ("doc", page)
    };
    let is_md5 = |checksum: &Node<'_>| {
        checksum
            .text(spdx::ALGORITHM)
            .is_some_and(|name| name.ends_with("md5"))
    };
    let md5 = distribution.values(spdx::HAS_CHECKSUM).find(is_md5);
    json!({
        "resource_type": kind,
        "url": url,
        "format": summary::format(distribution),
        "size": summary::byte_size(distribution),
        "title": distribution.text(dct::TITLE),
        "mimetype": summary::media_type(distribution),
        "hash": md5.and_then(|checksum| checksum.text(spdx::CHECKSUM_VALUE)),
        "last_modified": distribution.text(dct::MODIFIED),
    })
}

/// The title in ASCII words, made unique by the start of the id.
fn slug(title: &str, id: DatasetId) -> String {
    let title = title.to_ascii_lowercase();
    let id = id.slug().to_string();
    let words = title
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| (1..=16).contains(&word.len()));
    words
        .take(5)
        .chain(id.split('-').take(2))
        .collect::<Vec<_>>()
        .join("-")
}

/// The Catalog entity.
pub fn catalog(site: &Site) -> Value {
    let contact = site.contact.clone().unwrap_or_else(|| site.contact_iri());
    json!({
        "id": site.participant_id,
        "title": site.title,
        "description": site.description,
        "contact": contact,
    })
}

/// The text of `/rest/help.txt`.
pub fn api_help(site: &Site) -> String {
    include_str!("help/api.txt").replace("{rest}", &format!("{}/rest", site.base_url()))
}

/// The text of `/rest/dataset/help.txt`.
pub fn dataset_help(site: &Site) -> String {
    include_str!("help/dataset.txt").replace("{rest}", &format!("{}/rest", site.base_url()))
}
