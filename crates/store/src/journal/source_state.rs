//! What is remembered about a source between readings.

use std::collections::BTreeMap;

use catbridge_model::policy::Guard;
use catbridge_model::{Audience, Report};

use super::Transaction;
use super::row::{COLUMNS, ChangeRow};
use super::sql::{Database, damaged};
use crate::StoreError;

/// The state of a source's stored copy. It is kept as JSON, so fields are only ever added.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SourceState {
    /// How many times the datasets have been replaced.
    pub generation: u64,
    /// A digest of the settings that the records were mapped with.
    pub mapped_with: String,
    /// A digest of where and how it was read. The next four fields hold only while that is the same.
    pub read_from: String,
    /// The protocol that it was found to speak.
    pub kind: Option<String>,
    /// What is known of its own document, under the empty key, and of each sub-catalogue.
    pub parts: BTreeMap<String, PartState>,
    /// The URL of its event stream, and the id to resume from.
    pub events: Option<(String, Option<String>)>,
    /// Its participant id, if it gave one.
    pub participant: Option<String>,
    /// When it was last read to its end, in milliseconds since 1970.
    pub last_success: Option<i64>,
    /// When and why it last failed, in whole or in part.
    pub last_error: Option<(i64, String)>,
    /// Since when it has not been known to be current, if the latest attempt failed.
    pub stale_since: Option<i64>,
    /// Whether its datasets were withdrawn for staying stale.
    pub is_expired: bool,
    /// The catalogue's description of itself.
    pub description: Option<String>,
    /// How many datasets it gave.
    pub datasets: usize,
    /// How many of them have the plain `use` offer.
    pub unrestricted: usize,
    /// What was wrong with it.
    pub report: Report,
    /// Whether its own document has items inside other items.
    pub has_nested_items: bool,
    /// What `mapped_with` must be: the digest of its settings at the server that last started or reloaded.
    pub current_mapping: Option<String>,
    /// How many times `current_mapping` has changed.
    pub mapping_epoch: u64,
    /// Whether its settings hide anything from anyone. Release 0.1.0 did not say.
    pub is_restricted: Option<bool>,
    /// When a server that does not name it started or reloaded. Its records are then shown to nobody.
    pub withdrawn_at: Option<i64>,
    /// In the local source alone: a digest of that server's offers, rules and restrictions.
    pub current_terms: Option<String>,
    /// In the local source alone: the audience outside which that server closes the whole catalogue.
    pub catalog_audience: Audience,
}

impl SourceState {
    /// Makes the next crawl read every document, even one that has not changed.
    pub fn forget_documents(&mut self) {
        self.parts.values_mut().for_each(PartState::forget_document);
    }
}

impl Transaction<'_> {
    /// Whether any of a source's datasets, or an offer of one, is hidden from anyone. It reads them all.
    pub fn has_restricted_datasets(&mut self, source: &str) -> Result<bool, StoreError> {
        let sql = format!("SELECT {COLUMNS} FROM changes WHERE source = ?1 AND digest IS NOT NULL");
        let restricted = self.database.all(&sql, &[source.into()], |row| {
            let content = ChangeRow::read(row)?.content.ok_or_else(damaged)?;
            Ok(!content.audience.is_public()
                || !Guard::all(&content.dataset.graph.view()).is_empty())
        })?;
        Ok(restricted.contains(&true))
    }
}

/// What lets an unchanged document go unread.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PartState {
    /// Its `ETag`.
    pub etag: Option<String>,
    /// Its `Last-Modified`.
    pub last_modified: Option<String>,
    /// A digest of its bytes.
    pub digest: Option<String>,
    /// Whether it gave further pages by offset, so that a refusal of one is a failure and not its end.
    pub has_offset_pages: bool,
    /// How many of its pages held records.
    pub pages: usize,
    /// What reading it found wrong, which its stored records cannot show.
    pub flaws: Report,
}

impl PartState {
    /// Makes the next crawl read the document, even if it has not changed.
    pub fn forget_document(&mut self) {
        self.etag = None;
        self.last_modified = None;
        self.digest = None;
    }
}

pub(super) fn after(
    database: &mut Database,
    version: i64,
) -> Result<Vec<(i64, String, SourceState)>, StoreError> {
    let sql = "SELECT version, name, state FROM sources WHERE version > ?1 ORDER BY version";
    database.all(sql, &[version.into()], |mut row| {
        Ok((
            row.number()?,
            row.text()?.to_owned(),
            serde_json::from_str(row.text()?).map_err(|_| damaged())?,
        ))
    })
}
