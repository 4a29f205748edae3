//! What one document of a feed yields.

use catbridge_model::expanded::{Expanded, local_name};
use catbridge_model::{Diagnostic, Record, RecordKind};
use serde_json::Value;

/// One document of a feed.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct FeedPage {
    /// Its datasets.
    pub records: Vec<Record>,
    /// The link to the next page, as written.
    pub next: Option<String>,
    /// How many datasets it says that all pages have.
    pub total: Option<usize>,
    /// The catalogue's title.
    pub title: Option<String>,
    /// What was wrong with it.
    pub flaws: Vec<Diagnostic>,
}

impl FeedPage {
    /// Adds a record, keyed by its identifier, else its IRI, else its first access URL, else its
    /// title.
    pub(super) fn add(&mut self, kind: RecordKind, tree: &Value, body: String) {
        match key_of(Expanded(tree)) {
            Some(key) => self.records.push(Record::new(kind, key, body)),
            None => self.flaws.push(Diagnostic::set_aside(
                "malformed-dataset",
                "a dataset has no identifier, IRI, access URL or title",
            )),
        }
    }
}

pub(super) fn key_of(node: Expanded<'_>) -> Option<String> {
    let mut identifiers = node
        .statements()
        .filter(|(name, _)| name.contains("purl.org/dc/") && local_name(name) == "identifier");
    let identifier =
        identifiers.find_map(|(_, value)| value.text().filter(|text| !text.trim().is_empty()));
    let url = || {
        node.values("distribution")
            .find_map(|distribution| distribution.first(&["accessURL", "downloadURL"]))
    };
    identifier
        .or_else(|| node.id().map(Into::into))
        .or_else(url)
        .or_else(|| node.first(&["title"]))
        .map(|key| key.trim().into())
}
