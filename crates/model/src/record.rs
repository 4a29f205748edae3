//! A record as it was received, and the dataset that it maps to.

use std::sync::{Mutex, PoisonError};

use url::Url;

use crate::{DatasetId, Diagnostic, Graph};

/// The most bytes in the name of a [`RecordKind::Other`].
const MAX_NAME: usize = 64;
/// The most names that are interned. They are never freed, so a damaged journal must not add them
/// without end.
const MAX_INTERNED: usize = 256;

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
    /// A kind that a protocol declares for itself, named `protocol:record` in lower case, such as
    /// `ckan:package`. Its dataset is not brokered, and its data is reached through its
    /// distributions.
    Other(&'static str),
}

impl RecordKind {
    /// The name under which the journal stores it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hypercat => "hypercat",
            Self::Dsp => "dsp",
            Self::Dcat => "dcat",
            Self::DataJson => "data.json",
            Self::Dcip => "dcip",
            Self::Other(name) => name,
        }
    }

    /// The name that is shown to people.
    pub fn label(self) -> &'static str {
        match self {
            Self::Hypercat => "Hypercat item",
            Self::Dsp => "DSP dataset",
            Self::Dcat => "DCAT dataset",
            Self::DataJson => "data.json",
            Self::Dcip => "DCIP dataset",
            Self::Other(name) => name,
        }
    }

    /// Whether its dataset keeps its provider's ids and offers, and is negotiated with that
    /// provider.
    pub fn is_brokered(self) -> bool {
        self == Self::Dsp
    }

    /// Whether its dataset's href is the URL of the data itself.
    pub fn href_is_data_url(self) -> bool {
        self == Self::Hypercat
    }

    /// The inverse of [`RecordKind::name`]. Any name of the form `protocol:record` gives a
    /// [`RecordKind::Other`].
    pub fn named(name: &str) -> Option<Self> {
        let built_in = [
            Self::Hypercat,
            Self::Dsp,
            Self::Dcat,
            Self::DataJson,
            Self::Dcip,
        ];
        if let Some(kind) = built_in.into_iter().find(|kind| kind.name() == name) {
            return Some(kind);
        }
        if !is_qualified_name(name) {
            return None;
        }
        intern(name).map(Self::Other)
    }
}

/// Whether `name` has the form `protocol:record`.
fn is_qualified_name(name: &str) -> bool {
    let is_allowed = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'.');
    let is_word = |word: &str| !word.is_empty() && word.bytes().all(is_allowed);
    let Some((protocol, record)) = name.split_once(':') else {
        return false;
    };
    name.len() <= MAX_NAME && is_word(protocol) && is_word(record)
}

/// One lasting copy of each name, which lets [`RecordKind`] be `Copy`.
fn intern(name: &str) -> Option<&'static str> {
    static NAMES: Mutex<Vec<&'static str>> = Mutex::new(Vec::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(interned) = names.iter().find(|interned| **interned == name) {
        return Some(interned);
    }
    if names.len() >= MAX_INTERNED {
        return None;
    }
    let interned: &'static str = name.to_owned().leak();
    names.push(interned);
    Some(interned)
}

/// One entry of a source, with all that is needed to map it again without fetching it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// The format of the body.
    pub kind: RecordKind,
    /// Identifies the record within its source. The dataset's id is derived from it.
    pub key: String,
    /// The record itself.
    pub body: String,
    /// The URL that it was fetched from; none for a file.
    pub found_at: Option<Url>,
    /// The key of the record that it is a part of. If that was set aside, it ends in
    /// [`Record::SET_ASIDE`].
    pub parent: Option<String>,
    /// The key of the sub-catalogue that it was fetched in; none for the source's own.
    pub part: Option<String>,
    /// The participant id of the catalogue that it came from, if that gave one.
    pub upstream: Option<String>,
}

impl Record {
    /// The most bytes in a body.
    pub const MAX_BODY: usize = 1 << 20;

    /// Appended to the key of a parent that was set aside, so that no other record with that key is
    /// taken for it.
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

/// What every protocol's mapping needs to know of a record's source.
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

    /// What a record's relative links resolve against. The operator's `base` is not meant for
    /// sub-catalogues.
    pub fn base_of(&self, record: &'a Record) -> Option<&'a Url> {
        self.base
            .filter(|_| record.part.is_none())
            .or(record.found_at.as_ref())
    }
}

/// One item of a catalogue reader's output.
#[derive(Debug)]
pub enum Found {
    /// A record, and its place in the catalogue as diagnostics name it, such as `dataset "a"`.
    Record(Record, String),
    /// A diagnostic about the catalogue, or about an entry that gave no record.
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
    /// Whether the dataset has the plain `use` offer, because no licence or other offer applies.
    pub is_unrestricted: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kind_that_a_protocol_declares_is_read_back_from_its_name() {
        let kind = RecordKind::Other("oai-pmh:record");
        assert_eq!(RecordKind::named(kind.name()), Some(kind));
        assert!(!kind.is_brokered() && !kind.href_is_data_url());

        let first = RecordKind::named("csw:record").unwrap();
        let second = RecordKind::named("csw:record").unwrap();
        assert!(std::ptr::eq(first.name(), second.name()));
    }

    #[test]
    fn a_malformed_name_is_no_kind() {
        let long = format!("a:{}", "b".repeat(MAX_NAME));
        for name in ["", "ckan", "DSP", ":a", "a:", "a:b:c", "a:B", "a: b", &long] {
            assert_eq!(RecordKind::named(name), None, "{name:?}");
        }
    }
}
