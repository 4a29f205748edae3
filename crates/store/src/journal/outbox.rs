//! Callbacks that have not been delivered, and which of them go next.

use std::collections::HashMap;

use jiff::Timestamp;

use super::sql::{Cell, Row};
use super::{Reader, Transaction};
use crate::StoreError;

/// The callbacks that are due at `?1` and first in their process.
const DUE: &str = "FROM outbox AS own WHERE due <= ?1 AND NOT EXISTS \
                   (SELECT 1 FROM outbox WHERE process = own.process AND sequence < own.sequence)";
const COLUMNS: &str = "sequence, process, attempts, message, owner";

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
    /// The [owner](crate::ProcessRow::owner) of its process.
    pub owner: String,
}

impl Queued {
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
        Ok(!self
            .due_callbacks(quota, Timestamp::now().as_millisecond())?
            .is_empty())
    }

    /// How often a process's next callback has failed, if it has one.
    pub fn callback_attempts(&mut self, process: &str) -> Result<Option<i64>, StoreError> {
        let sql = "SELECT attempts FROM outbox WHERE process = ?1 ORDER BY sequence LIMIT 1";
        Ok(self
            .database
            .all(sql, &[process.into()], |mut row| row.number())?
            .pop())
    }

    fn due_callbacks(
        &mut self,
        quota: &CallbackQuota,
        now: i64,
    ) -> Result<Vec<Queued>, StoreError> {
        let sql = format!(
            "SELECT {COLUMNS}, turn FROM (SELECT {COLUMNS}, due, \
             row_number() OVER (PARTITION BY owner ORDER BY due, sequence) AS turn {DUE}) AS numbered \
             WHERE turn <= ?2 ORDER BY due, sequence"
        );
        let per_owner = i64::try_from(quota.per_owner).unwrap_or(i64::MAX);
        let mut candidates =
            self.database
                .all(&sql, &[now.into(), per_owner.into()], |mut row| {
                    let queued = Queued::read(&mut row)?;
                    let turn = usize::try_from(row.number()?).unwrap_or(usize::MAX);
                    // How many its owner would have in flight with this one.
                    let load = turn
                        .saturating_add(quota.in_flight.get(&queued.owner).copied().unwrap_or(0));
                    Ok((load, queued))
                })?;
        candidates.retain(|(load, _)| *load <= quota.per_owner);
        // The sort is stable, so among equals the one that has been due the longest stays first.
        candidates.sort_by_key(|(load, _)| *load);
        let room = quota.total.saturating_sub(quota.in_flight.values().sum());
        Ok(candidates
            .into_iter()
            .take(room)
            .map(|(_, queued)| queued)
            .collect())
    }
}

impl Transaction<'_> {
    /// Queues a callback behind the others of its process, to be due in `delay_ms`.
    pub fn queue(&mut self, process: &str, message: &str, delay_ms: i64) -> Result<(), StoreError> {
        let sql = "INSERT INTO outbox VALUES (?1, ?2, ?3, 0, ?4, (SELECT owner FROM processes WHERE id = ?2))";
        let row = [
            self.next("callback")?.into(),
            process.into(),
            (self.now + delay_ms).into(),
            message.into(),
        ];
        self.database.execute(sql, &row)
    }

    /// Takes up to `most` callbacks that are due and first in their process. Nobody else is given them for
    /// `lease_ms`, after which they are due again, so those of a node that dies are taken over.
    pub fn claim_callbacks(&mut self, most: i64, lease_ms: i64) -> Result<Vec<Queued>, StoreError> {
        let sql = format!("SELECT {COLUMNS} {DUE} ORDER BY due LIMIT ?2");
        let due = self
            .database
            .all(&sql, &[self.now.into(), most.into()], |mut row| {
                Queued::read(&mut row)
            })?;
        self.lease_callbacks(due, lease_ms)
    }

    /// The same, with a fair share for each owner: whoever has the fewest in flight is served first, and nobody gets
    /// more than `quota` allows.
    pub fn claim_callbacks_within(
        &mut self,
        quota: &CallbackQuota,
        lease_ms: i64,
    ) -> Result<Vec<Queued>, StoreError> {
        let now = self.now;
        let due = self.reader().due_callbacks(quota, now)?;
        self.lease_callbacks(due, lease_ms)
    }

    fn lease_callbacks(
        &mut self,
        due: Vec<Queued>,
        lease_ms: i64,
    ) -> Result<Vec<Queued>, StoreError> {
        let sequences: Vec<_> = due
            .iter()
            .map(|queued| Cell::Number(queued.sequence))
            .collect();
        let until = [(self.now + lease_ms).into()];
        self.database.execute_in(
            "UPDATE outbox SET due = ?1 WHERE sequence",
            &until,
            &sequences,
        )?;
        Ok(due)
    }

    /// Makes a callback due in `delay_ms`, having been tried `attempts` times.
    pub fn put_off(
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

    /// Removes one of a process's callbacks, or all of them.
    pub fn unqueue(&mut self, process: &str, sequence: Option<i64>) -> Result<(), StoreError> {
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
    pub fn callbacks_owed(&mut self, owner: &str) -> Result<i64, StoreError> {
        self.database.number(
            "SELECT count(*) FROM outbox WHERE owner = ?1",
            &[owner.into()],
        )
    }
}
