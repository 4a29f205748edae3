//! The IRIs that catbridge reads and writes by name.

macro_rules! vocabulary {
    ($(#[$doc:meta])* $module:ident = $namespace:literal { $($name:ident $local:literal),* $(,)? }) => {
        $(#[$doc])*
        pub mod $module {
            /// The namespace.
            pub const NS: &str = $namespace;
            $(
                #[doc = concat!("`", $namespace, $local, "`")]
                pub const $name: oxrdf::NamedNodeRef<'static> =
                    oxrdf::NamedNodeRef::new_unchecked(concat!($namespace, $local));
            )*
        }
    };
}

pub use oxrdf::vocab::{rdf, xsd};

vocabulary! {
    /// Data Catalog Vocabulary.
    dcat = "http://www.w3.org/ns/dcat#" {
        CATALOG "Catalog", CATALOG_RECORD "CatalogRecord", SERVICE "service",
        DATASET "Dataset", DISTRIBUTION "Distribution", DATA_SERVICE "DataService",
        ACCESS_SERVICE "accessService", ACCESS_URL "accessURL", BBOX "bbox", BYTE_SIZE "byteSize",
        CENTROID "centroid", CONTACT_POINT "contactPoint", DOWNLOAD_URL "downloadURL", END_DATE "endDate",
        ENDPOINT_URL "endpointURL", HAS_DATASET "dataset", HAS_DISTRIBUTION "distribution", KEYWORD "keyword",
        LANDING_PAGE "landingPage", MEDIA_TYPE "mediaType", START_DATE "startDate", THEME "theme", VERSION "version",
        DATASET_SERIES "DatasetSeries", IN_SERIES "inSeries", SERVES_DATASET "servesDataset",
        RELATIONSHIP "Relationship", HAD_ROLE "hadRole", ENDPOINT_DESCRIPTION "endpointDescription",
    }
}

vocabulary! {
    /// Dublin Core terms.
    dct = "http://purl.org/dc/terms/" {
        LICENSE_DOCUMENT "LicenseDocument", MEDIA_TYPE_OR_EXTENT "MediaTypeOrExtent",
        LOCATION "Location", PERIOD_OF_TIME "PeriodOfTime", ALTERNATIVE "alternative", CONFORMS_TO "conformsTo",
        CREATOR "creator", DESCRIPTION "description", FORMAT "format", IDENTIFIER "identifier",
        IS_PART_OF "isPartOf", ISSUED "issued", LICENSE "license", MODIFIED "modified", PUBLISHER "publisher",
        LANGUAGE "language", RELATION "relation", SPATIAL "spatial", TEMPORAL "temporal", TITLE "title",
        ACCESS_RIGHTS "accessRights", RIGHTS "rights", TYPE "type", ACCRUAL_PERIODICITY "accrualPeriodicity",
    }
}

vocabulary! {
    /// Open Digital Rights Language.
    odrl = "http://www.w3.org/ns/odrl/2/" {
        OFFER "Offer", POLICY "Policy", ACTION "action", AND "and", AND_SEQUENCE "andSequence", ASSIGNER "assigner",
        ASSIGNEE "assignee",
        ATTRIBUTE "attribute", CONSTRAINT "constraint", DATE_TIME "dateTime", DUTY "duty", HAS_POLICY "hasPolicy",
        LEFT_OPERAND "leftOperand", OBLIGATION "obligation", OPERATOR "operator", OR "or", PERMISSION "permission",
        PROFILE "profile", PROHIBITION "prohibition", REVIEW_POLICY "reviewPolicy", RIGHT_OPERAND "rightOperand",
        TARGET "target", UNIT "unit", USE "use", XONE "xone", REFINEMENT "refinement",
        RIGHT_OPERAND_REFERENCE "rightOperandReference",
    }
}

vocabulary! {
    /// Creative Commons rights expressions, which ODRL takes as actions.
    cc = "http://creativecommons.org/ns#" {
        COMMERCIAL_USE "CommercialUse", DERIVATIVE_WORKS "DerivativeWorks", SHARE_ALIKE "ShareAlike",
    }
}

vocabulary! {
    /// Friend of a Friend.
    foaf = "http://xmlns.com/foaf/0.1/" {
        AGENT "Agent", DOCUMENT "Document", HOMEPAGE "homepage", MBOX "mbox", NAME "name", PRIMARY_TOPIC "primaryTopic",
    }
}

vocabulary! {
    /// vCard.
    vcard = "http://www.w3.org/2006/vcard/ns#" { KIND "Kind", FN "fn", HAS_EMAIL "hasEmail", HAS_URL "hasURL" }
}

vocabulary! {
    /// Asset Description Metadata Schema.
    adms = "http://www.w3.org/ns/adms#" { IDENTIFIER "Identifier", HAS_IDENTIFIER "identifier" }
}

vocabulary! {
    /// Simple Knowledge Organization System.
    skos = "http://www.w3.org/2004/02/skos/core#" {
        CONCEPT "Concept", CONCEPT_SCHEME "ConceptScheme", NOTATION "notation", PREF_LABEL "prefLabel",
    }
}

vocabulary! {
    /// RDF Schema.
    rdfs = "http://www.w3.org/2000/01/rdf-schema#" { LABEL "label", SUB_CLASS_OF "subClassOf" }
}

vocabulary! {
    /// Web Ontology Language.
    owl = "http://www.w3.org/2002/07/owl#" { SAME_AS "sameAs" }
}

vocabulary! {
    /// Core Location Vocabulary.
    locn = "http://www.w3.org/ns/locn#" { GEOMETRY "geometry" }
}

vocabulary! {
    /// WGS 84 positions.
    geo = "http://www.w3.org/2003/01/geo/wgs84_pos#" { LAT "lat", LONG "long" }
}

vocabulary! {
    /// GeoSPARQL.
    gsp = "http://www.opengis.net/ont/geosparql#" { WKT_LITERAL "wktLiteral" }
}

vocabulary! {
    /// catbridge's own properties, listed in `docs/mapping.md`.
    cb = "urn:X-catbridge:" {
        ACCESS_HINT "accessHint", ACQUIRE_CREDENTIAL "acquireCredential", ALTERNATIVE_LICENSE "alternativeLicense",
        CONTENT_TYPE "contentType", HREF "href", OFFER_NAME "offerName", TRANSFER_FORMAT "transferFormat",
        CHANGE_TYPE "changeType", PARTICIPANT "participant", REVISION "revision", VIA "via",
        CONTEXT "context", FILE_FORMAT "fileFormat", ORIGIN_ID "originId", ORIGIN_PARTICIPANT "originParticipant",
        PROTOCOL_VERSION "protocolVersion", SOURCE "source", AUDIENCE "audience", OFFER "offer",
        OFFER_DETAILS "offerDetails", SERVED_BY "servedBy", MENTIONED_DATASET "MentionedDataset",
    }
}

vocabulary! {
    /// How a provider wrote something that the graph holds in another form. No face shows these
    /// properties; the provider's own face restores what they describe.
    sent = "urn:X-catbridge:sent:" {
        ACTION_TYPE "actionType", NATIVE_VALUE "nativeValue", REFERENCE "reference", WITH "with", WITHOUT "without",
    }
}

/// The policy vocabulary of Catena-X.
pub mod cx {
    /// The namespace.
    pub const NS: &str = "https://w3id.org/catenax/2025/9/policy/";

    /// The action and the left operands that its JSON-LD context defines.
    const TERMS: &str = "access AffiliatesBpnl AffiliatesRegion BusinessPartnerGroup BusinessPartnerNumber \
        ConfidentialInformationMeasures ConfidentialInformationSharing ContractReference ContractTermination \
        DataFrequency DataProvisioningEndDate DataProvisioningEndDurationDays DataUsageEndDate \
        DataUsageEndDefinition DataUsageEndDurationDays ExclusiveUsage FrameworkAgreement JurisdictionLocation \
        JurisdictionLocationReference Liability Membership Precedence UsagePurpose UsageRestriction VersionChanges \
        Warranty WarrantyDefinition WarrantyDurationMonths";

    /// The local name of each term.
    pub fn terms() -> impl Iterator<Item = &'static str> {
        TERMS.split(' ')
    }
}

vocabulary! {
    /// The checksum terms of SPDX.
    spdx = "http://spdx.org/rdf/terms#" {
        CHECKSUM "Checksum", ALGORITHM "algorithm", CHECKSUM_VALUE "checksumValue", HAS_CHECKSUM "checksum",
    }
}

vocabulary! {
    /// Hydra, whose paging terms have an old and a new form.
    hydra = "http://www.w3.org/ns/hydra/core#" {
        PAGED_COLLECTION "PagedCollection", PARTIAL_COLLECTION_VIEW "PartialCollectionView", FIRST "first",
        FIRST_PAGE "firstPage", NEXT "next", NEXT_PAGE "nextPage", PREVIOUS "previous", PREVIOUS_PAGE "previousPage",
        TOTAL_ITEMS "totalItems",
    }
}

/// The namespace of Eclipse EDC's query and asset terms.
pub const EDC: &str = "https://w3id.org/edc/v0.0.1/ns/";

/// The prefixes that input may use. They include every prefix of the DSP contexts: an IRI whose
/// scheme was one of those would change its meaning when a client expands our JSON.
pub const PREFIXES: &[(&str, &str)] = &[
    ("adms", adms::NS),
    ("cb", cb::NS),
    ("cc", cc::NS),
    ("cred", "https://www.w3.org/2018/credentials#"),
    ("dcat", dcat::NS),
    ("dcatap", "http://data.europa.eu/r5r/"),
    ("dct", dct::NS),
    ("dcterms", dct::NS),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dspace", "https://w3id.org/dspace/2025/1/"),
    ("edc", EDC),
    ("foaf", foaf::NS),
    ("gsp", gsp::NS),
    ("hydra", hydra::NS),
    ("locn", locn::NS),
    ("odrl", odrl::NS),
    ("owl", owl::NS),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", rdfs::NS),
    ("schema", "http://schema.org/"),
    ("sec", "https://w3id.org/security#"),
    ("skos", skos::NS),
    ("spdx", spdx::NS),
    ("vcard", vcard::NS),
    ("wgs84", geo::NS),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

/// Splits an IRI into one of [`PREFIXES`] and the rest.
pub fn split(iri: &str) -> Option<(&'static str, &str)> {
    // Namespaces start alike, so their last byte rules most of them out sooner.
    let ends_alike =
        |namespace: &str| iri.as_bytes().get(namespace.len() - 1) == namespace.as_bytes().last();
    let mut likely = PREFIXES
        .iter()
        .filter(|(_, namespace)| ends_alike(namespace));
    likely.find_map(|(prefix, namespace)| Some((*prefix, iri.strip_prefix(namespace)?)))
}
