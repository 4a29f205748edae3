//! The schema.org description that search engines read.

use catbridge_model::Node;
use catbridge_model::vocab::{dcat, dct};
use catbridge_model::{DatasetId, Site};
use serde_json::{Value, json};

use super::distribution::Distribution;
use crate::pages::dataset_view::DisplayNode;
use crate::pages::link::Link;

/// JSON-LD with no character that could end the `script` element around it.
pub(super) fn schema_org(
    id: DatasetId,
    dataset: Node<'_>,
    distributions: &[Distribution],
    site: &Site,
) -> String {
    let download = |one: &Distribution| {
        let url = one
            .download
            .as_ref()
            .or(one.access.as_ref())
            .and_then(Link::url);
        stated(
            json!({"@type": "DataDownload", "name": one.title, "encodingFormat": one.media_type, "contentUrl": url}),
        )
    };
    let publisher = dataset.values(dct::PUBLISHER).find_map(Node::link);
    let place = dataset
        .position()
        .map(|at| json!({"@type": "GeoCoordinates", "latitude": at.lat(), "longitude": at.long()}));
    let licences: Vec<Link> = dataset.licences().map(Link::to).collect();
    let markup = stated(json!({
        "@context": "https://schema.org/",
        "@type": "Dataset",
        "identifier": id.to_string(),
        "url": site.dataset_url(id),
        "name": dataset.title(),
        "description": dataset.description().unwrap_or(dataset.title()),
        "keywords": dataset.texts(dcat::KEYWORD).collect::<Vec<_>>(),
        "license": licences.iter().filter_map(Link::url).collect::<Vec<_>>(),
        "datePublished": dataset.text(dct::ISSUED),
        "dateModified": dataset.text(dct::MODIFIED),
        "publisher": publisher.map(|link| json!({"@type": "Organization", "name": link.text})),
        "spatialCoverage": place.map(|point| json!({"@type": "Place", "geo": point})),
        "distribution": distributions.iter().map(download).collect::<Vec<_>>(),
        "includedInDataCatalog": {"@type": "DataCatalog", "name": site.title, "url": format!("{}/", site.base_url())},
    }));
    markup
        .to_string()
        .replace('<', "\\u003c")
        .replace('>', "\\u003e")
        .replace('&', "\\u0026")
}

fn stated(mut node: Value) -> Value {
    if let Some(members) = node.as_object_mut() {
        members.retain(|_, value| !value.is_null() && *value != json!([]));
    }
    node
}
