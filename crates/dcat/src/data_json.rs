//! `/data.json`, in the form that CKAN's JSON harvester reads.

use catbridge_model::date::Temporal;
use catbridge_model::expanded::local_name;
use catbridge_model::vocab::{dcat, dct, vcard};
use catbridge_model::{Dataset, Node, Site};
use serde_json::{Value, json};

use crate::summary;
use crate::times::Times;

/// One entry of `/data.json`.
pub fn data_json(dataset: &Dataset, times: Times, site: &Site) -> Value {
    let graph = dataset.graph.view();
    if graph.triples().is_empty() {
        return Value::Null;
    }
    let root = graph.root_node();
    let page = site.dataset_url(dataset.id);
    let distributions: Vec<Value> = root
        .values(dcat::HAS_DISTRIBUTION)
        .map(|node| distribution(node, &page))
        .collect();
    let is_past =
        |text: &&str| Temporal::parse(text).is_ok_and(|date| date.start() <= times.changed);
    let modified = root.text(dct::MODIFIED).filter(is_past);
    let languages = root
        .values(dct::LANGUAGE)
        .filter(|one| !one.term().is_blank_node());
    let languages: Vec<&str> = languages.map(|one| local_name(one.as_str())).collect();
    summary::without_empty(json!({
        "id": dataset.id.to_string(),
        "identifier": dataset.id.to_string(),
        "title": root.text(dct::TITLE),
        "description": root.text(dct::DESCRIPTION).or(root.text(dct::TITLE)),
        "landingPage": root.text(dcat::LANDING_PAGE).unwrap_or(&page),
        "issued": root.text(dct::ISSUED),
        "modified": modified.map_or_else(|| times.changed.to_string(), Into::into),
        "keyword": summary::keywords(root),
        "publisher": {"name": summary::name(root, dct::PUBLISHER)},
        "contactPoint": root.first(dcat::CONTACT_POINT).map(contact_point),
        "language": languages,
        "theme": summary::themes(root),
        "license": summary::licence(root),
        "rights": summary::name(root, dct::RIGHTS),
        "accessLevel": summary::access_level(root),
        "spatial": summary::geometry(root),
        "temporal": summary::period(root),
        "distribution": distributions,
        "catbridge": summary::provenance(root, site),
    }))
}

fn contact_point(node: Node<'_>) -> Value {
    json!({"fn": node.text(vcard::FN), "hasEmail": summary::plain(node, vcard::HAS_EMAIL)})
}

fn distribution(node: Node<'_>, page: &str) -> Value {
    let format = summary::format(node);
    json!({
        "title": node.text(dct::TITLE).or(format.as_deref()),
        "description": node.text(dct::DESCRIPTION),
        "accessURL": node.text(dcat::ACCESS_URL).unwrap_or(page),
        "downloadURL": node.text(dcat::DOWNLOAD_URL),
        "mediaType": summary::media_type(node),
        "format": format,
        "byteSize": summary::byte_size(node),
        "license": summary::licence(node),
        "rights": summary::name(node, dct::RIGHTS),
    })
}
