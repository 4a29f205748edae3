//! Stable names for datasets and their parts.

use std::fmt;

use oxrdf::{BlankNode, NamedNode};
use uuid::Uuid;

/// A dataset's id. It depends on the source's name and the record's key alone.
///
/// ```
/// let id = catbridge_model::DatasetId::new("lights", "/lamp/1");
/// assert_eq!(id.to_string(), "urn:uuid:87ca86e1-b645-525b-99ad-6f5b41a0a843");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DatasetId(Uuid);

impl DatasetId {
    /// The id of the record with `key` in the source named `source`.
    pub fn new(source: &str, key: &str) -> Self {
        Self(Uuid::new_v5(&Uuid::NAMESPACE_URL, format!("catbridge:{source}\n{key}").as_bytes()))
    }

    /// Reads an id, with or without `urn:uuid:`.
    pub fn parse(text: &str) -> Option<Self> {
        Uuid::try_parse(text).ok().map(Self)
    }

    /// The id with these bytes.
    pub fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(Uuid::from_bytes(bytes))
    }

    /// The bytes of the UUID.
    pub fn as_bytes(&self) -> &[u8; 16] {
        self.0.as_bytes()
    }

    /// The UUID alone, as it stands in URLs.
    pub fn slug(self) -> impl fmt::Display {
        self.0.hyphenated()
    }

    /// The id as an RDF node.
    pub fn iri(self) -> NamedNode {
        NamedNode::new_unchecked(self.to_string())
    }

    /// The IRI of the offer or distribution that `name` tells from the dataset's others.
    pub fn part(self, name: &str) -> NamedNode {
        Self(Uuid::new_v5(&self.0, name.as_bytes())).iri()
    }

    /// The dataset's `number`th blank node. Its label is the same at every mapping, so the RDF store need not
    /// rewrite it, and starts with a letter, as RDF/XML requires.
    pub fn blank(self, number: u32) -> BlankNode {
        BlankNode::new_from_unique_id((self.0.as_u128() | (0xe << 124)) ^ u128::from(number))
    }
}

impl fmt::Display for DatasetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.urn().fmt(f)
    }
}
