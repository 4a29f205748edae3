//! A dataset's graph as plain values, for the formats that are not RDF.

use catbridge_model::expanded::local_name;
use catbridge_model::vocab::{cb, dcat, dct, foaf, locn, rdfs, skos, vcard};
use catbridge_model::{Dataset, GraphView, Site, iri, media_type, text_of};
use jiff::Timestamp;
use oxrdf::{NamedNodeRef, TermRef};
use serde_json::{Value, json};

use crate::profile::values::{format_of, keyword};

/// When a dataset entered this catalogue, and when it last changed here.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    /// When it entered.
    pub created: Timestamp,
    /// When it last changed.
    pub changed: Timestamp,
}

/// One node of a graph.
#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    graph: &'a GraphView<'a>,
    node: TermRef<'a>,
}

impl<'a> Facts<'a> {
    pub(crate) fn of(graph: &'a GraphView<'a>) -> Option<Self> {
        Some(Self {
            graph,
            node: graph.root().first()?.subject.into(),
        })
    }

    pub(crate) fn text(self, property: NamedNodeRef<'_>) -> Option<&'a str> {
        self.graph.text(self.node, property)
    }

    pub(crate) fn all(self, property: NamedNodeRef<'a>) -> impl Iterator<Item = Self> {
        self.graph
            .values(self.node, property)
            .map(move |node| Self { node, ..self })
    }

    pub(crate) fn texts(self, property: NamedNodeRef<'a>) -> Vec<&'a str> {
        self.graph
            .values(self.node, property)
            .map(text_of)
            .collect()
    }

    /// What to call the first value of `property`.
    pub(crate) fn name(self, property: NamedNodeRef<'a>) -> Option<&'a str> {
        let value = self.all(property).next()?;
        let label = [foaf::NAME, vcard::FN, skos::PREF_LABEL, rdfs::LABEL]
            .into_iter()
            .find_map(|label| value.text(label));
        label.or((!value.node.is_blank_node()).then(|| text_of(value.node)))
    }

    /// The licence's IRI, else the words that stood for one.
    pub(crate) fn licence(self) -> Option<&'a str> {
        self.text(dct::LICENSE)
            .or_else(|| self.text(iri::own("unfit", dct::LICENSE.as_str()).as_ref()))
    }

    pub(crate) fn keywords(self) -> Vec<String> {
        let mut seen = std::collections::HashSet::new();
        self.texts(dcat::KEYWORD)
            .into_iter()
            .filter_map(keyword)
            .filter(|keyword| seen.insert(keyword.clone()))
            .collect()
    }

    /// The first geometry, as GeoJSON.
    pub(crate) fn geometry(self) -> Option<Value> {
        let wkt = self
            .all(dct::SPATIAL)
            .find_map(|place| place.text(locn::GEOMETRY).or(place.text(dcat::BBOX)))?;
        catbridge_model::wkt::to_geojson(wkt)
    }

    /// The period, as an ISO 8601 interval.
    pub(crate) fn period(self) -> Option<String> {
        let period = self.all(dct::TEMPORAL).next()?;
        Some(
            [dcat::START_DATE, dcat::END_DATE]
                .map(|end| period.text(end).unwrap_or(".."))
                .join("/"),
        )
    }

    /// A distribution's media type.
    pub(crate) fn media_type(self) -> Option<String> {
        self.text(dcat::MEDIA_TYPE).and_then(media_type::essence)
    }

    /// The short name of a distribution's format.
    pub(crate) fn format(self) -> Option<String> {
        let stated = self
            .text(cb::FILE_FORMAT)
            .and_then(|name| name.rsplit('/').next());
        stated
            .map(Into::into)
            .or_else(|| self.media_type().map(|essence| format_of(&essence).1))
    }

    pub(crate) fn size(self) -> Option<u64> {
        self.text(dcat::BYTE_SIZE)?.parse().ok()
    }

    /// Where the dataset came from and through whom, ourselves last, for another broker to read.
    pub(crate) fn provenance(self, site: &'a Site) -> Value {
        let via: Vec<&str> = self
            .texts(cb::VIA)
            .into_iter()
            .chain([site.participant_id.as_str()])
            .collect();
        json!({"via": via, "source": self.text(cb::SOURCE), "originId": self.text(cb::ORIGIN_ID), "originParticipant": self.text(cb::ORIGIN_PARTICIPANT)})
    }
}

/// An entry of `/data.json`, in the form that CKAN's JSON harvester reads.
pub fn data_json(dataset: &Dataset, times: Times, site: &Site) -> Value {
    let (graph, page) = (dataset.graph.view(), site.dataset_url(dataset.id));
    let Some(facts) = Facts::of(&graph) else {
        return Value::Null;
    };
    let distributions = facts.all(dcat::HAS_DISTRIBUTION).map(|distribution| {
        json!({
            "title": distribution.text(dct::TITLE).map(Into::into).or_else(|| distribution.format()),
            "description": distribution.text(dct::DESCRIPTION),
            "accessURL": distribution.text(dcat::ACCESS_URL).unwrap_or(&page),
            "downloadURL": distribution.text(dcat::DOWNLOAD_URL),
            "mediaType": distribution.media_type(),
            "format": distribution.format(),
            "byteSize": distribution.size(),
            "license": distribution.text(dct::LICENSE),
        })
    });
    let is_past = |date: &&str| {
        catbridge_model::date::When::parse(date).is_ok_and(|when| when.start() <= times.changed)
    };
    without_empty(json!({
        "id": dataset.id.to_string(),
        "identifier": dataset.id.to_string(),
        "title": facts.text(dct::TITLE),
        "description": facts.text(dct::DESCRIPTION).or(facts.text(dct::TITLE)),
        "landingPage": facts.text(dcat::LANDING_PAGE).unwrap_or(&page),
        "issued": facts.text(dct::ISSUED),
        "modified": facts.text(dct::MODIFIED).filter(is_past).map_or_else(|| times.changed.to_string(), Into::into),
        "keyword": facts.keywords(),
        "publisher": {"name": facts.name(dct::PUBLISHER)},
        "contactPoint": facts.all(dcat::CONTACT_POINT).next().map(|one| json!({"fn": one.text(vcard::FN), "hasEmail": one.text(vcard::HAS_EMAIL)})),
        "language": facts.texts(dct::LANGUAGE).into_iter().map(local_name).collect::<Vec<_>>(),
        "theme": facts.texts(dcat::THEME),
        "license": facts.licence(),
        "spatial": facts.geometry(),
        "temporal": facts.period(),
        "distribution": distributions.collect::<Vec<_>>(),
        "catbridge": facts.provenance(site),
    }))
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
