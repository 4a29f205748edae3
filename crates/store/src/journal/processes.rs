//! The table `processes`: contract negotiations and transfers.

use catbridge_dsp::provider::Kind;

use super::cell::{Cell, Row};
use super::reader::Reader;
use super::transaction::Transaction;
use crate::error::StoreError;

const COLUMNS: &str = "id, kind, owner, consumer_pid, agreement, body";

/// A negotiation or a transfer, with the columns by which it is found.
#[derive(Clone, Debug)]
pub struct ProcessRow {
    /// Its `providerPid`.
    pub id: String,
    /// `negotiations` or `transfers`.
    pub kind: String,
    /// The consumer's principal.
    pub owner: String,
    /// Its `consumerPid`.
    pub consumer_pid: String,
    /// The agreement that it made or uses.
    pub agreement: Option<String>,
    /// The whole process, in JSON.
    pub body: String,
}

impl ProcessRow {
    /// Reads [`COLUMNS`].
    fn read(mut row: Row<'_>) -> Result<Self, StoreError> {
        Ok(Self {
            id: row.text()?.into(),
            kind: row.text()?.into(),
            owner: row.text()?.into(),
            consumer_pid: row.text()?.into(),
            agreement: row.optional_text().map(Into::into),
            body: row.text()?.into(),
        })
    }
}

/// Which processes to read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ProcessQuery<'a> {
    /// The one with this id.
    Id(&'a str),
    /// The one with this owner, kind and `consumerPid`.
    Requested(&'a str, &'a str, &'a str),
    /// Those that made or use this agreement.
    Agreement(&'a str),
    /// The negotiation that made this agreement, without its transfers.
    Negotiation(&'a str),
    /// All of this kind.
    Kind(&'a str),
}

impl Reader<'_> {
    /// Processes, oldest first.
    pub fn processes(&mut self, query: ProcessQuery<'_>) -> Result<Vec<ProcessRow>, StoreError> {
        let (condition, values) = match query {
            ProcessQuery::Id(id) => ("id = ?1", vec![id]),
            ProcessQuery::Requested(owner, kind, pid) => (
                "owner = ?1 AND kind = ?2 AND consumer_pid = ?3",
                vec![owner, kind, pid],
            ),
            ProcessQuery::Agreement(id) => ("agreement = ?1", vec![id]),
            ProcessQuery::Negotiation(id) => (
                "agreement = ?1 AND kind = ?2",
                vec![id, Kind::Negotiation.path()],
            ),
            ProcessQuery::Kind(kind) => ("kind = ?1", vec![kind]),
        };
        let sql = format!("SELECT {COLUMNS} FROM processes WHERE {condition} ORDER BY created, id");
        let parameters: Vec<_> = values.into_iter().map(Cell::Text).collect();
        self.database.all(&sql, &parameters, ProcessRow::read)
    }
}

impl Transaction<'_> {
    /// See [`Reader::processes`].
    pub fn processes(&mut self, query: ProcessQuery<'_>) -> Result<Vec<ProcessRow>, StoreError> {
        self.reader().processes(query)
    }

    /// Creates or replaces a process.
    pub fn set_process(&mut self, row: &ProcessRow) -> Result<(), StoreError> {
        let sql = "INSERT INTO processes VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) \
                   ON CONFLICT (id) DO UPDATE SET agreement = ?5, body = ?7";
        let id = Cell::Text(&row.id);
        let owner = Cell::Text(&row.owner);
        let cells = [
            id,
            Cell::Text(&row.kind),
            owner,
            Cell::Text(&row.consumer_pid),
            row.agreement.as_deref().into(),
            self.now.into(),
            Cell::Text(&row.body),
        ];
        self.database.execute(sql, &cells)?;
        // A callback may have been queued before its process was stored.
        let sql = "UPDATE outbox SET owner = ?2 WHERE process = ?1 AND owner IS NULL";
        self.database.execute(sql, &[id, owner])
    }
}
