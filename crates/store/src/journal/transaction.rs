//! The rules by which the journal changes.

use std::collections::HashMap;

use catbridge_model::{DatasetId, Record};
use jiff::Timestamp;

use super::row::{self, COLUMNS, ChangeRow, Place, Prepared};
use super::source_state::{self, SourceState};
use super::sql::{Cell, Database, damaged};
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

/// A dataset's latest row.
struct Latest {
    position: i64,
    first_revision: i64,
    source: String,
    created: i64,
    changed: i64,
    place: Option<Place>,
    digest: Option<Vec<u8>>,
}

impl Transaction<'_> {
    /// Does `work` in the transaction that has begun, and commits it.
    pub(super) fn run<T>(
        database: &mut Database,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let mut transaction =
            Transaction { database, now: Timestamp::now().as_millisecond(), counters: HashMap::new() };
        let value = work(&mut transaction)?;
        let is_news = ["revision", "source version"].iter().any(|name| transaction.counters.contains_key(name));
        for (name, value) in transaction.counters {
            let sql = "INSERT INTO counters VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = ?2";
            transaction.database.execute(sql, &[name.into(), value.into()])?;
        }
        transaction.database.commit(is_news).map(|()| value)
    }

    /// Creates or replaces a dataset.
    pub fn put(&mut self, source: &str, content: &Prepared) -> Result<Outcome, StoreError> {
        let latest = self.latest(content.id())?;
        let outcome = match latest.as_ref().and_then(|latest| latest.digest.as_deref()) {
            Some(digest) if digest == content.digest() => return Ok(Outcome::Unchanged),
            Some(_) => Outcome::Updated,
            None => Outcome::Created,
        };
        self.append(content.id(), source, latest.as_ref(), Some(content))?;
        Ok(outcome)
    }

    /// Deletes a dataset, leaving a tombstone, and says whether there was one.
    pub fn delete(&mut self, id: DatasetId) -> Result<bool, StoreError> {
        let Some(latest) = self.latest(id)?.filter(|latest| latest.digest.is_some()) else { return Ok(false) };
        self.append(id, &latest.source, Some(&latest), None)?;
        Ok(true)
    }

    /// Who may see a dataset, if it exists.
    pub fn audience_of(&mut self, id: DatasetId) -> Result<Option<catbridge_model::Audience>, StoreError> {
        Ok(self.latest(id)?.and_then(|latest| latest.place).map(|place| place.audience))
    }

    /// The id and [`Prepared::digest`] of each of a source's datasets, in the catalogue's order.
    pub fn digests(&mut self, source: &str) -> Result<Vec<(DatasetId, [u8; 16])>, StoreError> {
        let sql = "SELECT dataset, digest FROM changes WHERE source = ?1 AND digest IS NOT NULL ORDER BY position";
        self.database.all(sql, &[source.into()], |mut row| {
            Ok((row::read_id(&mut row)?, row.bytes()?.try_into().map_err(|_| damaged())?))
        })
    }

    /// A source's records as they were received, in the catalogue's order.
    pub fn records(&mut self, source: &str) -> Result<Vec<Record>, StoreError> {
        let sql = format!("SELECT {COLUMNS} FROM changes WHERE source = ?1 AND digest IS NOT NULL ORDER BY position");
        self.database.all(&sql, &[source.into()], |row| Ok(ChangeRow::read(row)?.content.ok_or_else(damaged)?.record))
    }

    /// Every source that has a stored state.
    pub fn sources(&mut self) -> Result<HashMap<String, SourceState>, StoreError> {
        Ok(source_state::after(self.database, 0)?.into_iter().map(|(_, name, state)| (name, state)).collect())
    }

    /// One source's stored state.
    pub fn source(&mut self, name: &str) -> Result<Option<SourceState>, StoreError> {
        let read = |mut row: super::sql::Row<'_>| serde_json::from_str(row.text()?).map_err(|_| damaged());
        Ok(self.database.all("SELECT state FROM sources WHERE name = ?1", &[name.into()], read)?.pop())
    }

    /// Stores a source's state.
    pub fn set_source(&mut self, name: &str, state: &SourceState) -> Result<(), StoreError> {
        let state = serde_json::to_string(state).map_err(|error| StoreError::Unavailable(error.to_string()))?;
        let version = self.next("source version")?;
        let sql = "INSERT INTO sources VALUES (?1, ?2, ?3) ON CONFLICT (name) DO UPDATE SET version = ?2, state = ?3";
        self.database.execute(sql, &[name.into(), version.into(), state.as_str().into()])
    }

    /// Deletes all of a source's datasets, and says how many there were.
    pub fn delete_all(&mut self, source: &str) -> Result<usize, StoreError> {
        let datasets = self.digests(source)?;
        datasets.iter().try_for_each(|(id, _)| self.delete(*id).map(drop))?;
        Ok(datasets.len())
    }

    /// The same, and forgets its state too.
    pub fn withdraw(&mut self, source: &str) -> Result<usize, StoreError> {
        self.database.execute("DELETE FROM sources WHERE name = ?1", &[source.into()])?;
        self.delete_all(source)
    }

    pub(super) fn next(&mut self, counter: &'static str) -> Result<i64, StoreError> {
        let last = match self.counters.get(counter) {
            Some(&last) => last,
            None => self
                .database
                .number("SELECT coalesce(max(value), 0) FROM counters WHERE name = ?1", &[counter.into()])?,
        };
        self.counters.insert(counter, last + 1);
        Ok(last + 1)
    }

    fn latest(&mut self, id: DatasetId) -> Result<Option<Latest>, StoreError> {
        let sql = "SELECT position, first_revision, source, created, changed, audience, href, digest FROM changes \
                   WHERE dataset = ?1 ORDER BY revision DESC LIMIT 1";
        let found = self.database.all(sql, &[Cell::Bytes(id.as_bytes())], |mut row| {
            Ok(Latest {
                position: row.number()?,
                first_revision: row.number()?,
                source: row.text()?.into(),
                created: row.number()?,
                changed: row.number()?,
                place: row::read_place(&mut row),
                digest: row.optional_bytes().map(Into::into),
            })
        });
        Ok(found?.pop())
    }

    fn append(
        &mut self,
        id: DatasetId,
        source: &str,
        latest: Option<&Latest>,
        content: Option<&Prepared>,
    ) -> Result<(), StoreError> {
        let dataset = Cell::Bytes(id.as_bytes());
        let (audience, href) = (content.map(|c| c.audience.as_str()), content.map(|c| c.dataset.href.as_str()));
        let position = match latest {
            Some(latest) => self.compact(dataset, audience.into(), href.into()).map(|()| latest.position)?,
            None => self.next("position")?,
        };
        let before = latest.and_then(|latest| latest.place.as_ref());
        // A clock that is set back must not make a change look older than the one before it.
        let changed = latest.map_or(self.now, |latest| self.now.max(latest.changed));
        let created = latest.filter(|_| before.is_some()).map_or(changed, |latest| latest.created);
        let record = content.map(|content| &content.record);
        let (revision, checksum) = (self.next("revision")?, content.map(Prepared::checksum));
        let row = [
            revision.into(),
            dataset,
            position.into(),
            latest.map_or(revision, |latest| latest.first_revision).into(),
            source.into(),
            created.into(),
            changed.into(),
            before.map(|place| place.audience.as_str()).into(),
            before.map(|place| place.href.as_str()).into(),
            audience.into(),
            href.into(),
            content.map(|content| content.digest().as_slice()).into(),
            record.map(|record| record.kind.name()).into(),
            record.map(|record| record.key.as_str()).into(),
            record.map(|record| record.body.as_str()).into(),
            record.and_then(|record| record.found_at.as_ref()).map(|url| url.as_str()).into(),
            record.and_then(|record| record.parent.as_deref()).into(),
            record.and_then(|record| record.part.as_deref()).into(),
            record.and_then(|record| record.upstream.as_deref()).into(),
            checksum.as_ref().map(|checksum| checksum.as_slice()).into(),
            content.map(|content| content.dataset.graph.as_bytes()).into(),
        ];
        let sql = "INSERT INTO changes VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, \
                   ?16, ?17, ?18, ?19, ?20, ?21)";
        self.database.execute(sql, &row)
    }

    /// Of a dataset's earlier rows, keeps only the tombstones of places other than the one that it now takes. So the
    /// journal grows with the catalogue, not with the number of edits.
    fn compact(&mut self, dataset: Cell<'_>, audience: Cell<'_>, href: Cell<'_>) -> Result<(), StoreError> {
        self.database.execute(
            "DELETE FROM changes WHERE dataset = ?1 AND (audience_before IS NULL \
             OR (audience_before = audience AND href_before = href) OR (audience_before = ?2 AND href_before = ?3))",
            &[dataset, audience, href],
        )?;
        self.database.execute(
            "UPDATE changes SET digest = NULL, kind = NULL, record_key = NULL, record = NULL, found_at = NULL, \
             parent = NULL, part = NULL, upstream = NULL, checksum = NULL, graph = NULL \
             WHERE dataset = ?1 AND digest IS NOT NULL",
            &[dataset],
        )
    }
}
