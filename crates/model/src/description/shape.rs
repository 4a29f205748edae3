//! What the [DCAT-AP 3](https://semiceu.github.io/DCAT-AP/releases/3.0.0/) shapes ask of each node
//! of a record. A statement that no shape constrains is copied as it is.

use std::collections::HashMap;
use std::sync::LazyLock;

use foldhash::fast::RandomState;
use oxrdf::{NamedNode, NamedNodeRef};

use crate::expanded::Expanded;
use crate::iri;
use crate::property::{self, ValueKind};
use crate::vocab::{self, dcat, dct, spdx};
use Takes::{Address, Any, Geometry, HexBinary, Kind, Node, Url};
use ValueKind::{Date, Labelled, Licence, Link, MediaType, Text};

/// What a property's values must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Takes {
    Kind(ValueKind),
    /// An IRI, and never a blank node.
    Url,
    /// A node that has what its class requires.
    Node,
    /// An email address or a URL if it can be read as one, and else anything.
    Address,
    HexBinary,
    /// A geometry, which [`super::derive`] writes.
    Geometry,
    Any,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Constraint {
    pub(super) takes: Takes,
    pub(super) single: bool,
    pub(super) range: Option<NamedNodeRef<'static>>,
}

const ONE: bool = true;
const MANY: bool = false;
/// Stands for every class.
const ANY: &str = "";

/// Class, property, values, cardinality and range. For datasets, distributions and services these
/// rows come before those of [`property`].
#[rustfmt::skip]
const TABLE: &[(&str, &str, Takes, bool, &str)] = &[
    ("dcat:Dataset",        "adms:sample",               Node,            MANY, "dcat:Distribution"),
    ("dcat:Dataset",        "dcat:qualifiedRelation",    Node,            MANY, "dcat:Relationship"),
    ("dcat:Dataset",        "prov:qualifiedAttribution", Node,            MANY, "prov:Attribution"),
    ("dcat:Dataset",        "cb:servedBy",               Node,            MANY, "dcat:DataService"),
    ("dcat:Distribution",   "dcat:accessService",        Node,            MANY, "dcat:DataService"),
    ("dcat:Distribution",   "dcat:accessURL",            Url,             MANY, ""),
    ("dcat:Distribution",   "dcat:downloadURL",          Url,             MANY, ""),
    ("dcat:Distribution",   "dcat:mediaType",            Kind(MediaType), ONE,  "dct:MediaType"),
    ("dcat:Distribution",   "dct:format",                Kind(Labelled),  ONE,  "dct:MediaTypeOrExtent"),
    ("dcat:Distribution",   "dct:identifier",            Any,             MANY, ""),
    ("dcat:Distribution",   "dct:license",               Kind(Licence),   ONE,  "dct:LicenseDocument"),
    ("dcat:Distribution",   "odrl:hasPolicy",            Node,            ONE,  "odrl:Policy"),
    ("dcat:Distribution",   "spdx:checksum",             Node,            ONE,  "spdx:Checksum"),
    ("dcat:DataService",    "dcat:endpointDescription",  Kind(Link),      MANY, ""),
    ("dcat:DataService",    "dcat:endpointURL",          Url,             MANY, ""),
    ("dcat:DataService",    "dcat:mediaType",            Any,             MANY, ""),
    ("dcat:DataService",    "dct:format",                Kind(Labelled),  MANY, "dct:MediaTypeOrExtent"),
    ("dcat:DataService",    "dct:identifier",            Any,             MANY, ""),
    ("dcat:DataService",    "dct:license",               Kind(Licence),   ONE,  "dct:LicenseDocument"),
    ("dcat:Relationship",   "dcat:hadRole",              Kind(Labelled),  MANY, "dcat:Role"),
    ("dcat:Relationship",   "dct:relation",              Url,             MANY, ""),
    ("dct:LicenseDocument", "dct:type",                  Kind(Link),      MANY, "skos:Concept"),
    ("dct:Location",        "dcat:bbox",                 Geometry,        ONE,  ""),
    ("dct:Location",        "dcat:centroid",             Geometry,        ONE,  ""),
    ("dct:Location",        "locn:geometry",             Geometry,        ONE,  ""),
    ("dct:PeriodOfTime",    "dcat:endDate",              Kind(Date),      ONE,  ""),
    ("dct:PeriodOfTime",    "dcat:startDate",            Kind(Date),      ONE,  ""),
    ("dct:PeriodOfTime",    "http://www.w3.org/2006/time#hasBeginning", Node, ONE, "http://www.w3.org/2006/time#Instant"),
    ("dct:PeriodOfTime",    "http://www.w3.org/2006/time#hasEnd",       Node, ONE, "http://www.w3.org/2006/time#Instant"),
    ("adms:Identifier",     "skos:notation",             Any,             ONE,  ""),
    ("foaf:Agent",          "dct:type",                  Kind(Link),      ONE,  "skos:Concept"),
    ("foaf:Agent",          "foaf:homepage",             Address,         MANY, ""),
    ("foaf:Agent",          "foaf:mbox",                 Address,         MANY, ""),
    ("foaf:Agent",          "foaf:name",                 Kind(Text),      MANY, ""),
    ("skos:Concept",        "skos:prefLabel",            Kind(Text),      MANY, ""),
    ("skos:ConceptScheme",  "dct:title",                 Kind(Text),      MANY, ""),
    ("spdx:Checksum",       "spdx:algorithm",            Any,             ONE,  ""),
    ("spdx:Checksum",       "spdx:checksumValue",        HexBinary,       ONE,  ""),
    ("vcard:Kind",          "vcard:hasEmail",            Address,         MANY, ""),
    ("vcard:Kind",          "vcard:hasURL",              Address,         MANY, ""),
    (ANY,                   "dct:issued",                Kind(Date),      MANY, ""),
    (ANY,                   "dct:modified",              Kind(Date),      MANY, ""),
];

struct Row {
    class: Option<NamedNode>,
    takes: Takes,
    single: bool,
    range: Option<NamedNode>,
}

static BY_PROPERTY: LazyLock<HashMap<String, Vec<Row>, RandomState>> = LazyLock::new(|| {
    let mut rows: HashMap<_, Vec<_>, _> = HashMap::default();
    for &(class, property, takes, single, range) in TABLE {
        let property = iri::absolute(property).map(NamedNode::into_string);
        rows.entry(property.unwrap_or_default())
            .or_default()
            .push(Row {
                class: iri::absolute(class),
                takes,
                single,
                range: iri::absolute(range),
            });
    }
    rows
});

/// What the shapes of `classes` ask of `property`.
pub(super) fn constraint(classes: &[NamedNode], property: NamedNodeRef<'_>) -> Option<Constraint> {
    let rows = BY_PROPERTY
        .get(property.as_str())
        .map_or(&[][..], Vec::as_slice);
    let of_row = |row: &'static Row| Constraint {
        takes: row.takes,
        single: row.single,
        range: row.range.as_ref().map(NamedNode::as_ref),
    };
    let applies = |row: &&Row| row.class.as_ref().is_some_and(|own| classes.contains(own));
    if let Some(row) = rows.iter().find(applies) {
        return Some(of_row(row));
    }
    let is_resource = |class: &NamedNode| {
        matches!(
            class.as_ref(),
            dcat::DATASET | dcat::DISTRIBUTION | dcat::DATA_SERVICE
        )
    };
    if classes.iter().any(is_resource)
        && let Some(known) = property::exact(property)
    {
        let range = known.range.as_ref().map(NamedNode::as_ref);
        let needs_iri = matches!(property, dcat::LANDING_PAGE | dcat::DOWNLOAD_URL)
            || range == Some(dcat::DATASET)
            || property.as_str().ends_with("/applicableLegislation");
        return Some(Constraint {
            takes: if needs_iri { Url } else { Kind(known.kind) },
            single: known.single,
            range,
        });
    }
    rows.iter().find(|row| row.class.is_none()).map(of_row)
}

/// Whether `node` has what the shape of `class` requires, and no face could make up for.
pub(super) fn is_complete(class: NamedNodeRef<'_>, node: Expanded<'_>, has_iri: bool) -> bool {
    let has = |property: NamedNodeRef<'_>, is_valid: fn(&str) -> bool| {
        let mut texts = values(node, property).filter_map(Expanded::text_or_label);
        texts.any(|text| is_valid(&text))
    };
    let is_text = |text: &str| !text.trim().is_empty() && !iri::is_unsafe(text);
    let is_link = |text: &str| iri::resolve(text, None).is_some();
    match class {
        dcat::DISTRIBUTION => {
            has_iri || has(dcat::ACCESS_URL, is_link) || has(dcat::DOWNLOAD_URL, is_link)
        }
        dcat::DATA_SERVICE => has_iri || has(dcat::ENDPOINT_URL, is_link),
        dcat::RELATIONSHIP => has(dcat::HAD_ROLE, is_text) && has(dct::RELATION, is_link),
        spdx::CHECKSUM => has(spdx::ALGORITHM, is_text) && has(spdx::CHECKSUM_VALUE, is_hex),
        _ => true,
    }
}

/// The values of `property` under any of its spellings.
pub(super) fn values<'a>(
    node: Expanded<'a>,
    property: NamedNodeRef<'_>,
) -> impl Iterator<Item = Expanded<'a>> {
    node.statements()
        .filter(move |(key, _)| canonical_property(key) == property)
        .map(|(_, value)| value)
}

pub(super) fn is_hex(text: &str) -> bool {
    let text = text.trim();
    !text.is_empty() && text.len().is_multiple_of(2) && text.bytes().all(|b| b.is_ascii_hexdigit())
}

/// Whether a node inside a dataset would pass for a catalogue's own part by having this class.
pub(super) fn is_structural_class(class: NamedNodeRef<'_>) -> bool {
    match vocab::split(class.as_str()) {
        Some(("dcat", name)) => matches!(
            name,
            "Catalog" | "CatalogRecord" | "Dataset" | "DatasetSeries"
        ),
        Some(("cb" | "hydra", _)) => true,
        _ => false,
    }
}

/// Whether a provider's statement under `property` would give a catalogue its structure, its
/// offers, its paging or its classes, or could not be written in RDF/XML.
pub(super) fn is_structural_property(classes: &[NamedNode], property: NamedNodeRef<'_>) -> bool {
    let is_a = |class: NamedNodeRef<'_>| classes.iter().any(|own| *own == class);
    match vocab::split(property.as_str()) {
        Some(("cb", "servedBy")) => !is_a(dcat::DATASET),
        Some(("cb", _)) => property::is_reserved(property) && property::exact(property).is_none(),
        Some(("dcat", "accessService") | ("odrl", "hasPolicy")) => !is_a(dcat::DISTRIBUTION),
        Some(("dcat", name)) => matches!(
            name,
            "catalog" | "dataset" | "distribution" | "record" | "servesDataset" | "service"
        ),
        Some(("odrl", _)) => is_a(dcat::DATASET),
        Some(("rdf", name)) => {
            !matches!(name, "value" | "first" | "rest") && !name.starts_with('_')
        }
        Some(("hydra", _) | ("rdfs", "subClassOf")) => true,
        _ => false,
    }
}

/// An IRI of a vocabulary whose namespace producers misspell, under the right one.
pub(super) fn canonical_iri(text: &str) -> Option<NamedNode> {
    let iri = iri::resolve(text, None)?;
    if vocab::split(iri.as_str()).is_some() {
        return Some(iri);
    }
    let plain = iri.as_str().replacen("https://", "http://", 1);
    let respelt = plain.replacen("w3.org/ns/dcat/", "w3.org/ns/dcat#", 1);
    // Both forms of schema.org are in use, and neither is a mistake.
    Some(match vocab::split(&respelt) {
        Some(("schema", _)) | None => iri,
        Some(_) => NamedNode::new_unchecked(respelt),
    })
}

/// The property that a key stands for. One that is no IRI goes under `cb:rel:`.
pub(super) fn canonical_property(key: &str) -> NamedNode {
    if let Some(known) = property::lookup(key) {
        return known.iri.clone();
    }
    let Some(property) = canonical_iri(key) else {
        return iri::own("rel", key);
    };
    let misspelt = [dcat::ACCESS_URL, dcat::ENDPOINT_URL]
        .into_iter()
        .find(|known| known.as_str().eq_ignore_ascii_case(property.as_str()));
    match (misspelt, property::lookup(property.as_str())) {
        (Some(known), _) => known.into(),
        (None, Some(known)) => known.iri.clone(),
        (None, None) => property,
    }
}
