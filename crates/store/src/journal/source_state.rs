//! What is remembered about a source between readings.

use catbridge_model::Report;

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
    /// A digest of the input that gave the records, and of where it came from.
    pub read_from: String,
    /// The catalogue's description of itself.
    pub description: Option<String>,
    /// How many datasets it gave.
    pub datasets: usize,
    /// How many of them have the plain `use` offer.
    pub unrestricted: usize,
    /// What was wrong with it.
    pub report: Report,
}

pub(super) fn after(database: &mut Database, version: i64) -> Result<Vec<(i64, String, SourceState)>, StoreError> {
    let sql = "SELECT version, name, state FROM sources WHERE version > ?1 ORDER BY version";
    database.all(sql, &[version.into()], |mut row| {
        Ok((row.number()?, row.text()?.to_owned(), serde_json::from_str(row.text()?).map_err(|_| damaged())?))
    })
}
