//! A write transaction, its counters, and what it does to whole sources.

use std::collections::HashMap;

use jiff::Timestamp;

use super::source_state::SourceState;
use super::sql::Database;
use crate::StoreError;

/// What a write did to a dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It did not exist before.
    Created,
    /// It was different before.
    Updated,
    /// It was the same before, so there is no new revision.
    Unchanged,
}

/// Changes that become durable together.
pub struct Transaction<'a> {
    pub(super) database: &'a mut Database,
    pub(super) now: i64,
    /// The counters that were used, and their latest values.
    counters: HashMap<&'static str, i64>,
}

impl Transaction<'_> {
    /// Does `work` in the transaction that has begun, and commits it.
    pub(super) fn run<T>(
        database: &mut Database,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let mut transaction = Transaction {
            database,
            now: Timestamp::now().as_millisecond(),
            counters: HashMap::new(),
        };
        let value = work(&mut transaction)?;
        let is_news = ["revision", "source version"]
            .iter()
            .any(|name| transaction.counters.contains_key(name));
        for (name, value) in transaction.counters {
            let sql =
                "INSERT INTO counters VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = ?2";
            transaction
                .database
                .execute(sql, &[name.into(), value.into()])?;
        }
        transaction.database.commit(is_news).map(|()| value)
    }

    /// Stores a source's state.
    pub fn set_source(&mut self, name: &str, state: &SourceState) -> Result<(), StoreError> {
        let state = serde_json::to_string(state)
            .map_err(|error| StoreError::Unavailable(error.to_string()))?;
        let version = self.next("source version")?;
        let sql = "INSERT INTO sources VALUES (?1, ?2, ?3) ON CONFLICT (name) DO UPDATE SET version = ?2, state = ?3";
        self.database
            .execute(sql, &[name.into(), version.into(), state.as_str().into()])
    }

    /// Deletes all of a source's datasets, and says how many there were.
    pub fn delete_all(&mut self, source: &str) -> Result<usize, StoreError> {
        let ids: Vec<_> = self
            .digests(source)?
            .into_iter()
            .map(|(id, _)| id)
            .collect();
        self.delete_many(&ids)
    }

    /// The same, and forgets its state too.
    pub fn withdraw(&mut self, source: &str) -> Result<usize, StoreError> {
        self.database
            .execute("DELETE FROM sources WHERE name = ?1", &[source.into()])?;
        self.delete_all(source)
    }

    pub(super) fn next(&mut self, counter: &'static str) -> Result<i64, StoreError> {
        let last = match self.counters.get(counter) {
            Some(&last) => last,
            None => self.database.number(
                "SELECT coalesce(max(value), 0) FROM counters WHERE name = ?1",
                &[counter.into()],
            )?,
        };
        self.counters.insert(counter, last + 1);
        Ok(last + 1)
    }
}
