//! What the journal keeps of dealings with consumers: processes, their callbacks, and tokens that were used.

use super::Transaction;
use super::sql::{Cell, Row};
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
    /// All of this kind.
    Kind(&'a str),
}

/// A callback that is due.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Queued {
    /// Its place in the outbox.
    pub sequence: i64,
    /// The id of its process.
    pub process: String,
    /// How often it was tried before.
    pub attempts: i64,
    /// What was queued.
    pub message: String,
}

impl Transaction<'_> {
    /// Processes, oldest first.
    pub fn processes(&mut self, wanted: Wanted<'_>) -> Result<Vec<ProcessRow>, StoreError> {
        let (condition, values) = match wanted {
            Wanted::Id(id) => ("id = ?1", vec![id]),
            Wanted::Requested(owner, kind, pid) => {
                ("owner = ?1 AND kind = ?2 AND consumer_pid = ?3", vec![owner, kind, pid])
            }
            Wanted::Agreement(id) => ("agreement = ?1", vec![id]),
            Wanted::Kind(kind) => ("kind = ?1", vec![kind]),
        };
        let sql = format!("SELECT {COLUMNS} FROM processes WHERE {condition} ORDER BY created, id");
        self.database.all(&sql, &values.into_iter().map(Cell::Text).collect::<Vec<_>>(), |mut row| {
            Ok(ProcessRow {
                id: row.text()?.into(),
                kind: row.text()?.into(),
                owner: row.text()?.into(),
                consumer_pid: row.text()?.into(),
                agreement: row.optional_text().map(Into::into),
                body: row.text()?.into(),
            })
        })
    }

    /// Creates or replaces a process.
    pub fn set_process(&mut self, row: &ProcessRow) -> Result<(), StoreError> {
        let sql = "INSERT INTO processes VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) \
                   ON CONFLICT (id) DO UPDATE SET agreement = ?5, body = ?7";
        let [id, kind, owner, pid, body] =
            [&row.id, &row.kind, &row.owner, &row.consumer_pid, &row.body].map(|text| Cell::Text(text));
        self.database.execute(sql, &[id, kind, owner, pid, row.agreement.as_deref().into(), self.now.into(), body])
    }

    /// Queues a callback behind the others of its process, to be due in `delay_ms`.
    pub fn queue(&mut self, process: &str, message: &str, delay_ms: i64) -> Result<(), StoreError> {
        let row = [self.next("callback")?.into(), process.into(), (self.now + delay_ms).into(), message.into()];
        self.database.execute("INSERT INTO outbox VALUES (?1, ?2, ?3, 0, ?4)", &row)
    }

    /// Takes up to `most` callbacks that are due and first in their process. Nobody else is given them for
    /// `lease_ms`, after which they are due again, so those of a node that dies are taken over.
    pub fn claim_callbacks(&mut self, most: i64, lease_ms: i64) -> Result<Vec<Queued>, StoreError> {
        let sql = "SELECT sequence, process, attempts, message FROM outbox AS own WHERE due <= ?1 AND NOT EXISTS \
                   (SELECT 1 FROM outbox WHERE process = own.process AND sequence < own.sequence) ORDER BY due LIMIT ?2";
        let read = |mut row: Row<'_>| {
            Ok(Queued {
                sequence: row.number()?,
                process: row.text()?.into(),
                attempts: row.number()?,
                message: row.text()?.into(),
            })
        };
        let due = self.database.all(sql, &[self.now.into(), most.into()], read)?;
        due.iter().try_for_each(|callback| self.put_off(callback.sequence, callback.attempts, lease_ms))?;
        Ok(due)
    }

    /// Makes a callback due in `delay_ms`, having been tried `attempts` times.
    pub fn put_off(&mut self, sequence: i64, attempts: i64, delay_ms: i64) -> Result<(), StoreError> {
        let values = [(self.now + delay_ms).into(), attempts.into(), sequence.into()];
        self.database.execute("UPDATE outbox SET due = ?1, attempts = ?2 WHERE sequence = ?3", &values)
    }

    /// Removes one of a process's callbacks, or all of them.
    pub fn unqueue(&mut self, process: &str, sequence: Option<i64>) -> Result<(), StoreError> {
        let values = [process.into(), sequence.unwrap_or(0).into(), sequence.unwrap_or(i64::MAX).into()];
        self.database.execute("DELETE FROM outbox WHERE process = ?1 AND sequence BETWEEN ?2 AND ?3", &values)
    }

    /// How often a process's next callback has failed, if it has one.
    pub fn callback_attempts(&mut self, process: &str) -> Result<Option<i64>, StoreError> {
        let sql = "SELECT attempts FROM outbox WHERE process = ?1 ORDER BY sequence LIMIT 1";
        Ok(self.database.all(sql, &[process.into()], |mut row| row.number())?.pop())
    }

    /// How many callbacks to one consumer are undelivered.
    pub fn callbacks_owed(&mut self, owner: &str) -> Result<i64, StoreError> {
        let sql = "SELECT count(*) FROM outbox CROSS JOIN processes WHERE id = process AND owner = ?1";
        self.database.number(sql, &[owner.into()])
    }

    /// Notes that a token was shown, and says whether that was the first time.
    pub fn use_token(&mut self, digest: &[u8], expires_ms: i64) -> Result<bool, StoreError> {
        self.database.execute("DELETE FROM used_tokens WHERE expires < ?1", &[self.now.into()])?;
        let sql = "INSERT INTO used_tokens VALUES (?1, ?2) ON CONFLICT DO NOTHING RETURNING expires";
        Ok(!self.database.all(sql, &[digest.into(), expires_ms.into()], |mut row| row.number())?.is_empty())
    }
}
