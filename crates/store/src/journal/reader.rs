//! Reading the journal without its write lock.

use std::collections::HashMap;

use catbridge_model::{DatasetId, Record};

use super::row::{self, COLUMNS, ChangeRow};
use super::source_state::{self, SourceState};
use super::sql::{Cell, Database, Row, damaged};
use super::{JournalAddress, Opening, Transaction, history};
use crate::StoreError;

/// The journal as it stands at one moment.
///
/// [`Store::read`](crate::Store::read) gives one that takes no lock, and [`Transaction::reader`] one that sees the
/// transaction's own changes. So a function that takes a `Reader` serves both.
pub struct Reader<'a> {
    pub(super) database: &'a mut Database,
}

impl Reader<'_> {
    /// The id and [`Prepared::digest`](crate::Prepared::digest) of each of a source's datasets, in the catalogue's
    /// order.
    pub fn digests(&mut self, source: &str) -> Result<Vec<(DatasetId, [u8; 16])>, StoreError> {
        let sql = "SELECT dataset, digest FROM changes WHERE source = ?1 AND digest IS NOT NULL ORDER BY position";
        self.database.all(sql, &[source.into()], |mut row| {
            Ok((
                row::read_id(&mut row)?,
                row.bytes()?.try_into().map_err(|_| damaged())?,
            ))
        })
    }

    /// A source's records as they were received, in the catalogue's order.
    pub fn records(&mut self, source: &str) -> Result<Vec<Record>, StoreError> {
        let sql = format!(
            "SELECT {COLUMNS} FROM changes WHERE source = ?1 AND digest IS NOT NULL ORDER BY position"
        );
        self.database.all(&sql, &[source.into()], |row| {
            Ok(ChangeRow::read(row)?.content.ok_or_else(damaged)?.record)
        })
    }

    /// The body of the record that gave a dataset this revision, unless the dataset has changed since.
    pub fn record_body(
        &mut self,
        id: DatasetId,
        revision: u64,
    ) -> Result<Option<String>, StoreError> {
        let sql = "SELECT record FROM changes WHERE revision = ?1 AND dataset = ?2 AND record IS NOT NULL";
        let parameters = [revision.cast_signed().into(), Cell::Bytes(id.as_bytes())];
        Ok(self
            .database
            .all(sql, &parameters, |mut row| Ok(row.text()?.to_owned()))?
            .pop())
    }

    /// Every source that has a stored state.
    pub fn sources(&mut self) -> Result<HashMap<String, SourceState>, StoreError> {
        Ok(source_state::after(self.database, 0)?
            .into_iter()
            .map(|(_, name, state)| (name, state))
            .collect())
    }

    /// One source's stored state.
    pub fn source(&mut self, name: &str) -> Result<Option<SourceState>, StoreError> {
        let read = |mut row: Row<'_>| serde_json::from_str(row.text()?).map_err(|_| damaged());
        Ok(self
            .database
            .all(
                "SELECT state FROM sources WHERE name = ?1",
                &[name.into()],
                read,
            )?
            .pop())
    }

    /// The revision of the latest change, which this node's views may not show yet. Show it only sealed.
    pub fn latest_revision(&mut self) -> Result<u64, StoreError> {
        history::latest_revision(self.database).map(i64::cast_unsigned)
    }
}

impl Transaction<'_> {
    /// Reads within this transaction.
    pub fn reader(&mut self) -> Reader<'_> {
        Reader {
            database: self.database,
        }
    }

    /// See [`Reader::digests`].
    pub fn digests(&mut self, source: &str) -> Result<Vec<(DatasetId, [u8; 16])>, StoreError> {
        self.reader().digests(source)
    }

    /// See [`Reader::records`].
    pub fn records(&mut self, source: &str) -> Result<Vec<Record>, StoreError> {
        self.reader().records(source)
    }

    /// See [`Reader::record_body`].
    pub fn record_body(
        &mut self,
        id: DatasetId,
        revision: u64,
    ) -> Result<Option<String>, StoreError> {
        self.reader().record_body(id, revision)
    }

    /// See [`Reader::sources`].
    pub fn sources(&mut self) -> Result<HashMap<String, SourceState>, StoreError> {
        self.reader().sources()
    }

    /// See [`Reader::source`].
    pub fn source(&mut self, name: &str) -> Result<Option<SourceState>, StoreError> {
        self.reader().source(name)
    }
}

impl JournalAddress {
    /// Reads an existing journal once, on a connection of its own. It takes no write lock and migrates nothing.
    pub fn read<T>(
        &self,
        work: impl FnOnce(&mut Reader<'_>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let mut database = self.database(Opening::Existing)?;
        database.begin_read()?;
        work(&mut Reader {
            database: &mut database,
        })
    }
}

/// A read-only connection, which is made when it is first needed and again after it is lost.
pub(crate) struct ReadConnection {
    address: JournalAddress,
    database: Option<Database>,
}

impl ReadConnection {
    pub(crate) fn new(address: JournalAddress) -> Self {
        Self {
            address,
            database: None,
        }
    }

    /// Starts a read transaction, which lasts until [`ReadConnection::end`].
    pub(crate) fn begin(&mut self) -> Result<Reader<'_>, StoreError> {
        let database = match self.database.take() {
            Some(database) => database,
            None => self.address.database(Opening::ReadOnly)?,
        };
        let database = self.database.insert(database);
        database.begin_read()?;
        Ok(Reader { database })
    }

    pub(crate) fn end(&mut self) {
        if let Some(database) = &mut self.database {
            database.roll_back();
        }
    }
}
