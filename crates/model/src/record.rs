//! A record as it was received, and the dataset that it maps to.

use url::Url;

use crate::{DatasetId, Diagnostic, Graph};

/// The format of a [`Record`]'s body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecordKind {
    /// A Hypercat item.
    Hypercat,
    /// A DSP dataset, with its catalogue's context, participant and services.
    Dsp,
    /// What an RDF document says of one dataset, as expanded JSON-LD.
    Dcat,
    /// An entry of a `data.json`.
    DataJson,
    /// A DCIP dataset, with the revision that its list gave.
    Dcip,
}

impl RecordKind {
    /// The name that the journal and the config use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hypercat => "hypercat",
            Self::Dsp => "dsp",
            Self::Dcat => "dcat",
            Self::DataJson => "data.json",
            Self::Dcip => "dcip",
        }
    }

    /// What a reader would call one such record.
    pub fn label(self) -> &'static str {
        match self {
            Self::Hypercat => "Hypercat item",
            Self::Dsp => "DSP dataset",
            Self::Dcat => "DCAT dataset",
            Self::DataJson => "data.json",
            Self::Dcip => "DCIP dataset",
        }
    }

    /// Whether its dataset keeps its provider's ids and offers, and is negotiated with that provider.
    pub fn is_brokered(self) -> bool {
        self == Self::Dsp
    }

    /// Whether its dataset's href is the URL of the data itself.
    pub fn href_is_data_url(self) -> bool {
        self == Self::Hypercat
    }

    /// The kind with this name.
    pub fn named(name: &str) -> Option<Self> {
        [
            Self::Hypercat,
            Self::Dsp,
            Self::Dcat,
            Self::DataJson,
            Self::Dcip,
        ]
        .into_iter()
        .find(|kind| kind.name() == name)
    }
}

/// One entry of a source, with all that is needed to map it again without fetching it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// The format of the body.
    pub kind: RecordKind,
    /// What tells the record from the source's others.
    pub key: String,
    /// The record itself.
    pub body: String,
    /// The URL that it was fetched from; none for a file.
    pub found_at: Option<Url>,
    /// The key of the record that it is a part of. If that was set aside, it ends in [`Record::SET_ASIDE`].
    pub parent: Option<String>,
    /// The key of the sub-catalogue that it was fetched in; none for the source's own.
    pub part: Option<String>,
    /// The participant id of the catalogue that it came from, if that gave one.
    pub upstream: Option<String>,
}

impl Record {
    /// The most bytes in a body.
    pub const MAX_BODY: usize = 1 << 20;

    /// Marks the key of a parent that was set aside, which another record with that key must not stand in for.
    pub const SET_ASIDE: &str = "\n(set aside)";

    /// A record from a file, at the top of its catalogue.
    pub fn new(kind: RecordKind, key: String, body: String) -> Self {
        Self {
            kind,
            key,
            body,
            found_at: None,
            parent: None,
            part: None,
            upstream: None,
        }
    }
}

/// A mapped record.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dataset {
    /// The id.
    pub id: DatasetId,
    /// The link under which the dataset is listed as a Hypercat item.
    pub href: String,
    /// The description, in DCAT and ODRL.
    pub graph: Graph,
}

impl Dataset {
    /// Puts a dataset together from stored parts.
    pub fn new(id: DatasetId, href: String, graph: Graph) -> Self {
        Self { id, href, graph }
    }
}

/// What the operator decided about one source's records, in every protocol.
#[derive(Clone, Copy, Debug)]
pub struct Reading<'a> {
    /// The source's name.
    pub source: &'a str,
    /// What relative links resolve against, in place of the URL that a record was found at.
    pub base: Option<&'a Url>,
}

impl<'a> Reading<'a> {
    /// The id of a record's dataset.
    pub fn id_of(&self, record: &Record) -> DatasetId {
        DatasetId::new(self.source, &record.key)
    }

    /// What a record's relative links resolve against. The operator's `base` is not meant for sub-catalogues.
    pub fn base_of(&self, record: &'a Record) -> Option<&'a Url> {
        self.base
            .filter(|_| record.part.is_none())
            .or(record.found_at.as_ref())
    }
}

/// Something that a reader came upon.
#[derive(Debug)]
pub enum Found {
    /// A record, and words that say where it stands.
    Record(Record, String),
    /// A flaw.
    Flaw(Diagnostic),
}

/// The outcome of mapping one record.
#[derive(Debug)]
#[non_exhaustive]
pub struct Mapped {
    /// The dataset.
    pub dataset: Dataset,
    /// What was wrong with the record.
    pub diagnostics: Vec<Diagnostic>,
    /// Whether the dataset has the plain `use` offer, for want of any other terms.
    pub is_unrestricted: bool,
}
