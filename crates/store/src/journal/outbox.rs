//! The transactional outbox: messages that have not been acknowledged, other work that must outlive
//! a crash, and which goes next.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use super::cell::{Cell, Row};
use super::reader::Reader;
use super::transaction::{CALLBACK, Transaction};
use crate::error::StoreError;

/// The callbacks that are due at `?1` and first in their process.
const DUE: &str = "FROM outbox AS own WHERE due <= ?1 AND NOT EXISTS \
                   (SELECT 1 FROM outbox WHERE process = own.process AND sequence < own.sequence)";
const COLUMNS: &str = "sequence, process, attempts, message, owner";

/// A callback that is due.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueuedCallback {
    /// Its key, which orders the callbacks of a process.
    pub sequence: i64,
    /// The id of its process.
    pub process: String,
    /// How often it was tried before.
    pub attempts: i64,
    /// What was queued.
    pub message: String,
    /// The [owner](crate::ProcessRow::owner) of its process.
    pub owner: String,
}

impl QueuedCallback {
    /// Reads [`COLUMNS`].
    fn read(row: &mut Row<'_>) -> Result<Self, StoreError> {
        Ok(Self {
            sequence: row.number()?,
            process: row.text()?.into(),
            attempts: row.number()?,
            message: row.text()?.into(),
            owner: row.optional_text().unwrap_or_default().into(),
        })
    }
}

/// A callback in its process's queue, whether or not it is due.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PendingCallback {
    /// Its key, which orders the callbacks of a process.
    pub sequence: i64,
    /// How often it has failed.
    pub attempts: i64,
    /// What was queued.
    pub message: String,
    /// How often it was claimed and not [noted as undelivered](Transaction::note_undelivered). It
    /// may have arrived unless this is 0.
    pub unanswered: i64,
}

/// How many callbacks a node may have in flight, and how many it has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CallbackQuota {
    /// The most in flight to all owners together.
    pub total: usize,
    /// The most in flight to one owner.
    pub per_owner: usize,
    /// How many are in flight to each owner.
    pub in_flight: HashMap<String, usize>,
}

impl CallbackQuota {
    /// A quota with nothing in flight.
    pub fn new(total: usize, per_owner: usize) -> Self {
        Self {
            total,
            per_owner,
            in_flight: HashMap::new(),
        }
    }
}

impl Reader<'_> {
    /// Whether [`Transaction::claim_callbacks_within`] would give any now.
    pub fn has_due_callbacks(&mut self, quota: &CallbackQuota) -> Result<bool, StoreError> {
        let now = Timestamp::now().as_millisecond();
        Ok(!self.due_callbacks(quota, now)?.is_empty())
    }

    /// How often a process's next callback has failed, if it has one.
    pub fn callback_attempts(&mut self, process: &str) -> Result<Option<i64>, StoreError> {
        let sql = "SELECT attempts FROM outbox WHERE process = ?1 ORDER BY sequence LIMIT 1";
        self.database
            .optional(sql, &[process.into()], |mut row| row.number())
    }

    /// A process's callbacks, in their order.
    pub fn callbacks_of(&mut self, process: &str) -> Result<Vec<PendingCallback>, StoreError> {
        // A command that only reads leaves a journal in format 1, which lacks the last columns.
        let sql = "SELECT * FROM outbox WHERE process = ?1 ORDER BY sequence";
        self.database.all(sql, &[process.into()], |mut row| {
            let sequence = row.number()?;
            let (_process, _due) = (row.text()?, row.number()?);
            let attempts = row.number()?;
            let message = row.text()?.into();
            let _owner = row.optional_text();
            Ok(PendingCallback {
                sequence,
                attempts,
                message,
                unanswered: row.number().unwrap_or(0),
            })
        })
    }

    /// The ids of the processes that have any callback.
    pub fn processes_with_callbacks(&mut self) -> Result<HashSet<String>, StoreError> {
        let sql = "SELECT DISTINCT process FROM outbox";
        let ids = self
            .database
            .all(sql, &[], |mut row| Ok(row.text()?.into()));
        Ok(ids?.into_iter().collect())
    }

    fn due_callbacks(
        &mut self,
        quota: &CallbackQuota,
        now: i64,
    ) -> Result<Vec<QueuedCallback>, StoreError> {
        let sql = format!(
            "SELECT {COLUMNS}, turn FROM (SELECT {COLUMNS}, due, \
             row_number() OVER (PARTITION BY owner ORDER BY due, sequence) AS turn {DUE}) \
             AS numbered WHERE turn <= ?2 ORDER BY due, sequence"
        );
        let per_owner = i64::try_from(quota.per_owner).unwrap_or(i64::MAX);
        let parameters = [now.into(), per_owner.into()];
        let mut candidates = self.database.all(&sql, &parameters, |mut row| {
            let callback = QueuedCallback::read(&mut row)?;
            let rank = usize::try_from(row.number()?).unwrap_or(usize::MAX);
            let in_flight = quota.in_flight.get(&callback.owner).copied().unwrap_or(0);
            // How many its owner would have in flight with this one.
            let load = rank.saturating_add(in_flight);
            Ok((load, callback))
        })?;
        candidates.retain(|(load, _)| *load <= quota.per_owner);
        // The sort is stable, so among equals the one that has been due the longest stays first.
        candidates.sort_by_key(|(load, _)| *load);
        let capacity = quota.total.saturating_sub(quota.in_flight.values().sum());
        Ok(candidates
            .into_iter()
            .take(capacity)
            .map(|(_, queued)| queued)
            .collect())
    }
}

impl Transaction<'_> {
    /// Queues a callback behind the others of its process, to be due in `delay_ms`.
    pub fn enqueue_callback(
        &mut self,
        process: &str,
        message: &str,
        delay_ms: i64,
    ) -> Result<(), StoreError> {
        self.enqueue(process, None, message, delay_ms).map(drop)
    }

    /// Queues work behind the rest of `queue`, to be due in `delay_ms`, and gives its sequence. It
    /// counts against the share of `owner`, or else of the owner of the process whose id is `queue`.
    pub fn enqueue(
        &mut self,
        queue: &str,
        owner: Option<&str>,
        message: &str,
        delay_ms: i64,
    ) -> Result<i64, StoreError> {
        let sql = "INSERT INTO outbox VALUES (?1, ?2, ?3, 0, ?4, \
                   coalesce(?5, (SELECT owner FROM processes WHERE id = ?2)), 0)";
        let sequence = self.next(CALLBACK)?;
        let row = [
            sequence.into(),
            queue.into(),
            (self.now + delay_ms).into(),
            message.into(),
            owner.into(),
        ];
        self.database.execute(sql, &row)?;
        Ok(sequence)
    }

    /// Leases up to `limit` callbacks that are due and first in their process. Nobody else is given
    /// them for `lease_ms`, after which they are due again, so those of a node that dies are taken
    /// over.
    pub fn claim_callbacks(
        &mut self,
        limit: i64,
        lease_ms: i64,
    ) -> Result<Vec<QueuedCallback>, StoreError> {
        let sql = format!("SELECT {COLUMNS} {DUE} ORDER BY due LIMIT ?2");
        let due = self
            .database
            .all(&sql, &[self.now.into(), limit.into()], |mut row| {
                QueuedCallback::read(&mut row)
            })?;
        self.lease_callbacks(due, lease_ms)
    }

    /// Like [`Self::claim_callbacks`], with a fair share for each owner: whoever has the fewest in
    /// flight is served first, and nobody gets more than `quota` allows.
    pub fn claim_callbacks_within(
        &mut self,
        quota: &CallbackQuota,
        lease_ms: i64,
    ) -> Result<Vec<QueuedCallback>, StoreError> {
        let now = self.now;
        let due = self.reader().due_callbacks(quota, now)?;
        self.lease_callbacks(due, lease_ms)
    }

    fn lease_callbacks(
        &mut self,
        due: Vec<QueuedCallback>,
        lease_ms: i64,
    ) -> Result<Vec<QueuedCallback>, StoreError> {
        let sequences: Vec<_> = due
            .iter()
            .map(|queued| Cell::Number(queued.sequence))
            .collect();
        let until = [(self.now + lease_ms).into()];
        self.database.execute_in(
            "UPDATE outbox SET due = ?1, unanswered = unanswered + 1 WHERE sequence",
            &until,
            &sequences,
        )?;
        Ok(due)
    }

    /// Makes a callback due in `delay_ms`, having been tried `attempts` times.
    pub fn reschedule(
        &mut self,
        sequence: i64,
        attempts: i64,
        delay_ms: i64,
    ) -> Result<(), StoreError> {
        let values = [
            (self.now + delay_ms).into(),
            attempts.into(),
            sequence.into(),
        ];
        self.database.execute(
            "UPDATE outbox SET due = ?1, attempts = ?2 WHERE sequence = ?3",
            &values,
        )
    }

    /// Notes that the attempt for which a callback was last claimed certainly had no effect.
    pub fn note_undelivered(&mut self, sequence: i64) -> Result<(), StoreError> {
        let sql = "UPDATE outbox SET unanswered = unanswered - 1 \
                   WHERE sequence = ?1 AND unanswered > 0";
        self.database.execute(sql, &[sequence.into()])
    }

    /// Removes one of a process's callbacks, or all of them.
    pub fn remove_callbacks(
        &mut self,
        process: &str,
        sequence: Option<i64>,
    ) -> Result<(), StoreError> {
        let values = [
            process.into(),
            sequence.unwrap_or(0).into(),
            sequence.unwrap_or(i64::MAX).into(),
        ];
        self.database.execute(
            "DELETE FROM outbox WHERE process = ?1 AND sequence BETWEEN ?2 AND ?3",
            &values,
        )
    }

    /// See [`Reader::callback_attempts`].
    pub fn callback_attempts(&mut self, process: &str) -> Result<Option<i64>, StoreError> {
        self.reader().callback_attempts(process)
    }

    /// How many callbacks to one consumer are undelivered.
    pub fn pending_callbacks(&mut self, owner: &str) -> Result<i64, StoreError> {
        self.database.number(
            "SELECT count(*) FROM outbox WHERE owner = ?1",
            &[owner.into()],
        )
    }
}
