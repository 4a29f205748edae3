//! A dataset's graph as plain values, for `data.json` and DCIP.

use std::collections::HashSet;

use catbridge_model::expanded::local_name;
use catbridge_model::vocab::{cb, dcat, dct, foaf, locn, rdfs, skos, vcard};
use catbridge_model::{Node, Site, media_type, original, wkt};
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
pub(crate) fn licence(node: Node<'_>) -> Option<&str> {
    let unfit = || node.text(original::unfit(dct::LICENSE).as_ref());
    node.text(dct::LICENSE).or_else(unfit)
}

/// DCAT-US's `accessLevel`, unless the access rights are in other words than the EU's list has.
pub(crate) fn access_level(dataset: Node<'_>) -> Option<&str> {
    let rights = name(dataset, dct::ACCESS_RIGHTS)?;
    Some(
        match local_name(dataset.first(dct::ACCESS_RIGHTS)?.as_str()) {
            "PUBLIC" => "public",
            "RESTRICTED" => "restricted public",
            "NON_PUBLIC" => "non-public",
            _ => rights,
        },
    )
}

/// Each theme's IRI, or its word if it was given as one.
pub(crate) fn themes(dataset: Node<'_>) -> Vec<&str> {
    let is_word = |theme: Node<'_>| theme.as_str().starts_with(cb::NS);
    let themes = dataset.values(dcat::THEME);
    themes
        .map(|theme| {
            theme
                .text(skos::PREF_LABEL)
                .filter(|_| is_word(theme))
                .unwrap_or(theme.as_str())
        })
        .collect()
}

/// The first value of `property` that is a text or an IRI.
pub(crate) fn plain<'a>(node: Node<'a>, property: NamedNodeRef<'a>) -> Option<&'a str> {
    let mut values = node.values(property);
    values
        .find(|value| !value.term().is_blank_node())
        .map(Node::as_str)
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
    dataset.values(dct::TEMPORAL).find_map(|period| {
        let [start, end] = [dcat::START_DATE, dcat::END_DATE].map(|end| period.text(end));
        start.or(end)?;
        Some(format!("{}/{}", start.unwrap_or(".."), end.unwrap_or("..")))
    })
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
