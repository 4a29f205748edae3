//! What each DCAT and Dublin Core property takes, and which properties input may not set.

use std::collections::HashMap;
use std::sync::LazyLock;

use foldhash::fast::RandomState;
use oxrdf::{NamedNode, NamedNodeRef};

use crate::iri;
use crate::vocab::{self, cb};

/// The kind of value that a property takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Text, perhaps in a language.
    Text,
    /// An IRI.
    #[serde(rename = "iri")]
    Link,
    /// A date or an instant.
    Date,
    /// A decimal number.
    #[serde(rename = "number")]
    Decimal,
    /// A whole number that is not negative.
    #[serde(skip)]
    Count,
    /// An ISO 8601 duration.
    #[serde(skip)]
    Duration,
    /// An IRI, or words that become the label of a node.
    #[serde(skip)]
    Labelled,
    /// An IRI or a language code.
    #[serde(skip)]
    Language,
    /// An IRI or a name.
    #[serde(skip)]
    Agent,
    /// An email address, a URL or a name.
    #[serde(skip)]
    Contact,
    /// An IRI, a WKT geometry or a place name.
    #[serde(skip)]
    Place,
    /// Two dates with `/` between them.
    #[serde(skip)]
    Period,
    /// An identifier that is not the dataset's id.
    #[serde(skip)]
    Identifier,
    /// An RDF class.
    #[serde(skip)]
    Class,
    /// A licence.
    #[serde(skip)]
    Licence,
    /// A media type.
    #[serde(skip)]
    MediaType,
}

/// What DCAT-AP asks of a property.
#[derive(Debug)]
#[non_exhaustive]
pub struct Property {
    /// The property's IRI.
    pub iri: NamedNode,
    /// The kind of its values.
    pub kind: Kind,
    /// Whether a node may have only one value.
    pub single: bool,
    /// The class that its values must have.
    pub range: Option<NamedNode>,
}

const ONE: bool = true;
const MANY: bool = false;

#[rustfmt::skip]
const TABLE: &[(&str, Kind, bool, &str)] = &[
    ("dct:title",                      Kind::Text,       MANY, ""),
    ("dct:alternative",                Kind::Text,       MANY, ""),
    ("dct:description",                Kind::Text,       MANY, ""),
    ("dcat:keyword",                   Kind::Text,       MANY, ""),
    ("dcat:version",                   Kind::Text,       ONE,  ""),
    ("adms:versionNotes",              Kind::Text,       MANY, ""),
    ("dct:modified",                   Kind::Date,       ONE,  ""),
    ("dct:issued",                     Kind::Date,       ONE,  ""),
    ("dct:created",                    Kind::Date,       ONE,  ""),
    ("dct:date",                       Kind::Date,       MANY, ""),
    ("dcat:landingPage",               Kind::Link,       MANY, "foaf:Document"),
    ("foaf:page",                      Kind::Link,       MANY, "foaf:Document"),
    ("dct:relation",                   Kind::Link,       MANY, ""),
    ("dct:references",                 Kind::Link,       MANY, ""),
    ("dct:isReferencedBy",             Kind::Link,       MANY, ""),
    ("dct:isPartOf",                   Kind::Link,       MANY, ""),
    ("dct:hasPart",                    Kind::Link,       MANY, ""),
    ("dct:available",                  Kind::Date,       MANY, ""),
    ("dct:isVersionOf",                Kind::Link,       MANY, ""),
    ("dct:replaces",                   Kind::Link,       MANY, ""),
    ("dct:isReplacedBy",               Kind::Link,       MANY, ""),
    ("dct:requires",                   Kind::Link,       MANY, ""),
    ("dct:isRequiredBy",               Kind::Link,       MANY, ""),
    ("dct:hasFormat",                  Kind::Link,       MANY, ""),
    ("dct:isFormatOf",                 Kind::Link,       MANY, ""),
    ("dcat:hasVersion",                Kind::Link,       MANY, ""),
    ("dcat:hasCurrentVersion",         Kind::Link,       MANY, ""),
    ("dcat:previousVersion",           Kind::Link,       MANY, ""),
    ("dcat:inSeries",                  Kind::Link,       MANY, "dcat:Dataset"),
    ("dct:source",                     Kind::Link,       MANY, "dcat:Dataset"),
    ("dct:hasVersion",                 Kind::Link,       MANY, "dcat:Dataset"),
    ("dcat:theme",                     Kind::Link,       MANY, "skos:Concept"),
    ("dct:type",                       Kind::Link,       MANY, "skos:Concept"),
    ("adms:status",                    Kind::Link,       ONE,  "skos:Concept"),
    ("dcatap:availability",            Kind::Link,       ONE,  "skos:Concept"),
    ("dcatap:applicableLegislation",   Kind::Link,       MANY, "http://data.europa.eu/eli/ontology#LegalResource"),
    ("prov:wasGeneratedBy",            Kind::Link,       MANY, "prov:Activity"),
    ("dct:conformsTo",                 Kind::Labelled,   MANY, "dct:Standard"),
    ("dct:accessRights",               Kind::Labelled,   ONE,  "dct:RightsStatement"),
    ("dct:rights",                     Kind::Labelled,   ONE,  "dct:RightsStatement"),
    ("dct:accrualPeriodicity",         Kind::Labelled,   ONE,  "dct:Frequency"),
    ("dct:provenance",                 Kind::Labelled,   MANY, "dct:ProvenanceStatement"),
    ("dct:language",                   Kind::Language,   MANY, "dct:LinguisticSystem"),
    ("dct:publisher",                  Kind::Agent,      ONE,  "foaf:Agent"),
    ("dct:creator",                    Kind::Agent,      MANY, "foaf:Agent"),
    ("dct:contributor",                Kind::Agent,      MANY, "foaf:Agent"),
    ("dct:rightsHolder",               Kind::Agent,      MANY, "foaf:Agent"),
    ("dcat:contactPoint",              Kind::Contact,    MANY, "vcard:Kind"),
    ("dct:spatial",                    Kind::Place,      MANY, "dct:Location"),
    ("dcat:bbox",                      Kind::Place,      MANY, ""),
    ("dcat:centroid",                  Kind::Place,      MANY, ""),
    ("dct:temporal",                   Kind::Period,     MANY, "dct:PeriodOfTime"),
    ("dcat:spatialResolutionInMeters", Kind::Decimal,    ONE,  ""),
    ("dcat:temporalResolution",        Kind::Duration,   ONE,  ""),
    ("dct:identifier",                 Kind::Identifier, MANY, ""),
    ("adms:identifier",                Kind::Identifier, MANY, "adms:Identifier"),
    ("rdf:type",                       Kind::Class,      MANY, ""),
    ("dct:license",                    Kind::Licence,    MANY, "dct:LicenseDocument"),
    ("dcat:mediaType",                 Kind::MediaType,  MANY, "dct:MediaType"),
    ("dct:format",                     Kind::MediaType,  MANY, "dct:MediaTypeOrExtent"),
    ("dcat:downloadURL",               Kind::Link,       MANY, ""),
    ("dcat:byteSize",                  Kind::Count,      ONE,  ""),
    ("dcat:compressFormat",            Kind::Link,       ONE,  "dct:MediaType"),
    ("dcat:packageFormat",             Kind::Link,       ONE,  "dct:MediaType"),
    ("cb:originId",                    Kind::Text,       ONE,  ""),
    ("cb:originParticipant",           Kind::Text,       ONE,  ""),
    ("cb:via",                         Kind::Text,       MANY, ""),
    ("cb:accessHint",                  Kind::Link,       MANY, ""),
    ("cb:acquireCredential",           Kind::Link,       MANY, ""),
];

/// Vocabularies that give a catalogue its structure. Of these, input sets only what the table lists.
const STRUCTURAL: [&str; 9] = [
    "adms", "cb", "dcat", "dspace", "edc", "hydra", "odrl", "rdf", "spdx",
];
/// Vocabularies whose classes would make a dataset pass for another part of a catalogue.
const STRUCTURAL_CLASSES: [&str; 5] = ["dct", "owl", "rdfs", "skos", "xsd"];

static BY_NAME: LazyLock<HashMap<String, Property, RandomState>> = LazyLock::new(|| {
    let row = |&(name, kind, single, range): &(&str, Kind, bool, &str)| {
        let iri = iri::absolute(name)?;
        Some((
            iri.as_str().to_ascii_lowercase(),
            Property {
                iri,
                kind,
                single,
                range: iri::absolute(range),
            },
        ))
    };
    TABLE.iter().filter_map(row).collect()
});

/// The table's row for a property. Letter case, `https` and the older Dublin Core namespace make no difference.
pub fn lookup(iri: &str) -> Option<&'static Property> {
    const RESPELT: [(&str, &str); 3] = [
        ("https://", "http://"),
        ("/dc/elements/1.1/", "/dc/terms/"),
        ("/ns/dcat/", "/ns/dcat#"),
    ];
    let respell = |name: String, (from, to)| {
        if name.contains(from) {
            name.replacen(from, to, 1)
        } else {
            name
        }
    };
    exact(NamedNodeRef::new_unchecked(iri))
        .or_else(|| BY_NAME.get(&RESPELT.into_iter().fold(iri.to_ascii_lowercase(), respell)))
}

/// The table's row for a property of a graph, where it is already spelt as in the table.
pub fn exact(property: NamedNodeRef<'_>) -> Option<&'static Property> {
    static BY_IRI: LazyLock<HashMap<&str, &Property, RandomState>> = LazyLock::new(|| {
        BY_NAME
            .values()
            .map(|row| (row.iri.as_str(), row))
            .collect()
    });
    BY_IRI.get(property.as_str()).copied()
}

/// Whether a property outside the table belongs to catbridge alone, as offers and services do.
pub fn is_reserved(property: NamedNodeRef<'_>) -> bool {
    let iri = property.as_str();
    // These groups hold what input said and mean nothing to catbridge, so they can come back in from its output.
    let carried = |name: &str| {
        ["rel:", "unfit:", "untrusted:"]
            .iter()
            .any(|group| name.starts_with(group))
    };
    if iri.strip_prefix(cb::NS).is_some_and(carried) {
        return false;
    }
    iri.starts_with("https://w3id.org/dspace/")
        || vocab::split(iri).is_some_and(|name| {
            STRUCTURAL.contains(&name.0) || name == ("prov", "qualifiedAttribution")
        })
}

pub(crate) fn is_structural_class(class: NamedNodeRef<'_>) -> bool {
    is_reserved(class)
        || vocab::split(class.as_str())
            .is_some_and(|name| STRUCTURAL_CLASSES.contains(&name.0) || name == ("foaf", "Agent"))
}
