//! A dataset's graph as plain values, for `data.json` and DCIP.

use std::collections::HashSet;

use catbridge_model::vocab::{cb, dcat, dct, foaf, locn, rdfs, skos, vcard};
use catbridge_model::{Node, Site, iri, media_type, wkt};
use oxrdf::NamedNodeRef;
use serde_json::{Value, json};

use crate::profile::values::{format_of, keyword};

/// The label of the first value of `property`, else its text or IRI.
pub(crate) fn name<'a>(node: Node<'a>, property: NamedNodeRef<'a>) -> Option<&'a str> {
    let value = node.first(property)?;
    let labels = [foaf::NAME, vcard::FN, skos::PREF_LABEL, rdfs::LABEL];
    let label = labels.into_iter().find_map(|label| value.text(label));
    label.or((!value.term().is_blank_node()).then(|| value.as_str()))
}

/// The licence's IRI, else the text that was given for one.
pub(crate) fn licence(dataset: Node<'_>) -> Option<&str> {
    let unfit = || dataset.text(iri::own("unfit", dct::LICENSE.as_str()).as_ref());
    dataset.text(dct::LICENSE).or_else(unfit)
}

/// The keywords as CKAN takes them, each once.
pub(crate) fn keywords(dataset: Node<'_>) -> Vec<String> {
    let mut seen = HashSet::new();
    dataset
        .texts(dcat::KEYWORD)
        .filter_map(keyword)
        .filter(|keyword| seen.insert(keyword.clone()))
        .collect()
}

/// The first geometry, as GeoJSON.
pub(crate) fn geometry(dataset: Node<'_>) -> Option<Value> {
    let mut places = dataset.values(dct::SPATIAL);
    let text = places.find_map(|place| place.text(locn::GEOMETRY).or(place.text(dcat::BBOX)))?;
    wkt::to_geojson(text)
}

/// The period, as an ISO 8601 interval.
pub(crate) fn period(dataset: Node<'_>) -> Option<String> {
    let period = dataset.first(dct::TEMPORAL)?;
    let start = period.text(dcat::START_DATE).unwrap_or("..");
    let end = period.text(dcat::END_DATE).unwrap_or("..");
    Some(format!("{start}/{end}"))
}

pub(crate) fn media_type(distribution: Node<'_>) -> Option<String> {
    media_type::essence(distribution.text(dcat::MEDIA_TYPE)?)
}

/// The short name of a distribution's format.
pub(crate) fn format(distribution: Node<'_>) -> Option<String> {
    if let Some(stated) = distribution.text(cb::FILE_FORMAT) {
        return stated.rsplit('/').next().map(Into::into);
    }
    let (_, label) = format_of(&media_type(distribution)?);
    Some(label)
}

pub(crate) fn byte_size(distribution: Node<'_>) -> Option<u64> {
    distribution.text(dcat::BYTE_SIZE)?.parse().ok()
}

/// The dataset's origin and the brokers that it passed, ending with us, for the next broker to
/// read.
pub(crate) fn provenance(dataset: Node<'_>, site: &Site) -> Value {
    let mut via: Vec<&str> = dataset.texts(cb::VIA).collect();
    via.push(&site.participant_id);
    json!({
        "via": via,
        "source": dataset.text(cb::SOURCE),
        "originId": dataset.text(cb::ORIGIN_ID),
        "originParticipant": dataset.text(cb::ORIGIN_PARTICIPANT),
    })
}

/// Leaves out every member that is null or empty, as DCIP's section 5 asks.
pub(crate) fn without_empty(value: Value) -> Value {
    let is_empty = |value: &Value| {
        value.is_null() || *value == "" || *value == json!([]) || *value == json!({})
    };
    match value {
        Value::Array(values) => values.into_iter().map(without_empty).collect(),
        Value::Object(members) => members
            .into_iter()
            .map(|(key, value)| (key, without_empty(value)))
            .filter(|(_, value)| !is_empty(value))
            .collect(),
        other => other,
    }
}
