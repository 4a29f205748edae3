//! What the journal keeps of dealings with consumers: processes, and tokens that were used.

use catbridge_dsp::provider::Kind;

use super::sql::Cell;
use super::{Reader, Transaction};
use crate::StoreError;

const COLUMNS: &str = "id, kind, owner, consumer_pid, agreement, body";

/// A negotiation or a transfer, with the columns by which it is found.
#[derive(Clone, Debug)]
pub struct ProcessRow {
    /// The provider's id for it.
    pub id: String,
    /// Which of the two it is.
    pub kind: String,
    /// The consumer.
    pub owner: String,
    /// The consumer's id for it.
    pub consumer_pid: String,
    /// The agreement that it made or uses.
    pub agreement: Option<String>,
    /// All of it, in JSON.
    pub body: String,
}

/// Which processes to read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Wanted<'a> {
    /// The one with this id.
    Id(&'a str),
    /// The one with this owner, kind and consumer's id.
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
    pub fn processes(&mut self, wanted: Wanted<'_>) -> Result<Vec<ProcessRow>, StoreError> {
        let (condition, values) = match wanted {
            Wanted::Id(id) => ("id = ?1", vec![id]),
            Wanted::Requested(owner, kind, pid) => (
                "owner = ?1 AND kind = ?2 AND consumer_pid = ?3",
                vec![owner, kind, pid],
            ),
            Wanted::Agreement(id) => ("agreement = ?1", vec![id]),
            Wanted::Negotiation(id) => (
                "agreement = ?1 AND kind = ?2",
                vec![id, Kind::Negotiation.path()],
            ),
            Wanted::Kind(kind) => ("kind = ?1", vec![kind]),
        };
        let sql = format!("SELECT {COLUMNS} FROM processes WHERE {condition} ORDER BY created, id");
        self.database.all(
            &sql,
            &values.into_iter().map(Cell::Text).collect::<Vec<_>>(),
            |mut row| {
                Ok(ProcessRow {
                    id: row.text()?.into(),
                    kind: row.text()?.into(),
                    owner: row.text()?.into(),
                    consumer_pid: row.text()?.into(),
                    agreement: row.optional_text().map(Into::into),
                    body: row.text()?.into(),
                })
            },
        )
    }
}

impl Transaction<'_> {
    /// See [`Reader::processes`].
    pub fn processes(&mut self, wanted: Wanted<'_>) -> Result<Vec<ProcessRow>, StoreError> {
        self.reader().processes(wanted)
    }

    /// Creates or replaces a process.
    pub fn set_process(&mut self, row: &ProcessRow) -> Result<(), StoreError> {
        let sql = "INSERT INTO processes VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) \
                   ON CONFLICT (id) DO UPDATE SET agreement = ?5, body = ?7";
        let [id, kind, owner, pid, body] =
            [&row.id, &row.kind, &row.owner, &row.consumer_pid, &row.body]
                .map(|text| Cell::Text(text));
        self.database.execute(
            sql,
            &[
                id,
                kind,
                owner,
                pid,
                row.agreement.as_deref().into(),
                self.now.into(),
                body,
            ],
        )?;
        // A callback may have been queued before its process was stored.
        self.database.execute(
            "UPDATE outbox SET owner = ?2 WHERE process = ?1 AND owner IS NULL",
            &[id, owner],
        )
    }

    /// Notes that a token was shown, and says whether that was the first time.
    pub fn use_token(&mut self, digest: &[u8], expires_ms: i64) -> Result<bool, StoreError> {
        self.database.execute(
            "DELETE FROM used_tokens WHERE expires < ?1",
            &[self.now.into()],
        )?;
        let sql =
            "INSERT INTO used_tokens VALUES (?1, ?2) ON CONFLICT DO NOTHING RETURNING expires";
        Ok(!self
            .database
            .all(sql, &[digest.into(), expires_ms.into()], |mut row| {
                row.number()
            })?
            .is_empty())
    }
}
