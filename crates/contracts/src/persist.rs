//! Reads and writes a process together with its queues in the outbox.

use catbridge_dsp::provider::{MessageBody, ProcessKind, ProcessMessage, ProcessState, Role};
use catbridge_model::DatasetId;
use catbridge_store::{ProcessQuery, ProcessRow, Reader, StoreError, Transaction};
use serde::Serialize;

use crate::error::ContractError;
use crate::outgoing::{Outgoing, Pending, Queue};
use crate::stored::{RowState, StoredProcess};

/// How long a message is held back, in milliseconds, so that the response to the other party's arrives first.
pub(crate) const MESSAGE_DELAY_MS: i64 = 100;
/// The most messages that one party may leave undelivered and still open a process.
const MAX_UNDELIVERED: i64 = 1000;
/// The most negotiations of one party's that may wait for the operator while it opens another.
const MAX_WAITING: i64 = 1000;

impl StoredProcess {
    /// Every negotiation or every transfer, oldest first.
    pub fn list(journal: &mut Reader<'_>, kind: ProcessKind) -> Result<Vec<Self>, StoreError> {
        let owing = journal.processes_with_callbacks()?;
        let mut all = Vec::new();
        for row in journal.processes(ProcessQuery::Kind(kind.path()))? {
            all.push(if owing.contains(&row.id) {
                Self::load(journal, row)?
            } else {
                Self::parse(row, Vec::new())?
            });
        }
        Ok(all)
    }

    /// The process for which this is our own id.
    pub fn get(journal: &mut Reader<'_>, id: &str) -> Result<Option<Self>, StoreError> {
        // Our ids are UUIDs, and other text need not be looked for.
        if DatasetId::parse(id).is_none() {
            return Ok(None);
        }
        Ok(Self::find(journal, ProcessQuery::Id(id))?.pop())
    }

    pub(crate) fn find(
        journal: &mut Reader<'_>,
        query: ProcessQuery<'_>,
    ) -> Result<Vec<Self>, StoreError> {
        let rows = journal.processes(query)?.into_iter();
        rows.map(|row| Self::load(journal, row)).collect()
    }

    pub(crate) fn load(journal: &mut Reader<'_>, row: ProcessRow) -> Result<Self, StoreError> {
        let mut queue = Vec::new();
        for callback in journal.callbacks_of(&row.id)? {
            queue.push(Pending {
                message: serde_json::from_str(&callback.message).map_err(|_| damaged(&row))?,
                sequence: Some(callback.sequence),
                attempts: callback.attempts,
                unanswered: callback.unanswered,
            });
        }
        Self::parse(row, queue)
    }

    fn parse(row: ProcessRow, queue: Vec<Pending>) -> Result<Self, StoreError> {
        let mut stored: Self = serde_json::from_str(&row.body).map_err(|_| damaged(&row))?;
        stored.queue = queue;
        stored.row = RowState {
            owner: row.owner,
            opening_pid: row.consumer_pid,
            sequences: stored.queue.iter().filter_map(|one| one.sequence).collect(),
            was_waiting: stored.is_waiting(),
        };
        Ok(stored)
    }

    /// Whether it is a started push, whose data is ours to send.
    pub(crate) fn is_pushing(&self) -> bool {
        self.process.role == Role::Provider
            && self.transfer.destination.is_some()
            && self.process.state == ProcessState::Started
            && self.projected_state() == ProcessState::Started
    }

    /// Stores it, brings its messages in the outbox into line, and queues the webhook or the push that is now due.
    pub(crate) fn save(&mut self, tx: &mut Transaction<'_>) -> Result<(), StoreError> {
        if self.process.state.is_terminal() {
            self.transfer.destination = None;
            self.transfer.source = None;
        }
        let id = self.id().to_owned();
        tx.set_process(&ProcessRow {
            id: id.clone(),
            kind: self.process.kind.path().into(),
            owner: self.row.owner.clone(),
            consumer_pid: self.row.opening_pid.clone(),
            agreement: self.agreement_id().map(Into::into),
            body: to_json(self)?,
        })?;
        let is_waiting = self.is_waiting();
        tx.set_process_status(&id, self.process.role, self.process.state, is_waiting)?;
        self.save_queue(tx, &id)?;

        if is_waiting && !self.row.was_waiting {
            let queue = Queue::Webhook;
            tx.enqueue(&queue.name(&id), Some(&queue.name("")), "", 0)?;
        }
        self.row.was_waiting = is_waiting;
        let push = Queue::Push.name(&id);
        if self.is_pushing() && tx.callback_attempts(&push)?.is_none() {
            tx.enqueue(&push, Some(&Queue::Push.name(&self.row.owner)), "", 0)?;
        }
        Ok(())
    }

    fn save_queue(&mut self, tx: &mut Transaction<'_>, id: &str) -> Result<(), StoreError> {
        for sequence in std::mem::take(&mut self.row.sequences) {
            if !self.queue.iter().any(|one| one.sequence == Some(sequence)) {
                tx.remove_callbacks(id, Some(sequence))?;
            }
        }
        for pending in &mut self.queue {
            if pending.sequence.is_none() {
                let message = to_json(&pending.message)?;
                pending.sequence = Some(tx.enqueue(id, None, &message, MESSAGE_DELAY_MS)?);
            }
            self.row.sequences.extend(pending.sequence);
        }
        Ok(())
    }

    /// Stores a process that the other party has opened, with what `decide` makes of it, and gives the
    /// acknowledgement. A repeat of the opening message gets the same one again, and is not decided.
    pub(crate) fn open(
        mut self,
        tx: &mut Transaction<'_>,
        decide: impl FnOnce(&mut Self, &mut Reader<'_>) -> Result<(), ContractError>,
    ) -> Result<ProcessMessage, ContractError> {
        let first_state = MessageBody::State(self.process.state);
        let RowState {
            owner, opening_pid, ..
        } = &self.row;
        let query = ProcessQuery::Requested(owner, self.process.kind.path(), opening_pid);
        if let Some(mut earlier) = Self::find(&mut tx.reader(), query)?.pop() {
            if earlier.process.role != self.process.role {
                return Err(ContractError::PidInUse);
            }
            // The Transfer Process Protocol has the start sent again, for a consumer that lost it.
            if earlier.process.state == ProcessState::Started && earlier.queue.is_empty() {
                earlier.enqueue(Outgoing::Restart);
                earlier.save(tx)?;
            }
            return Ok(earlier.process.with_body(first_state));
        }
        if tx.pending_callbacks(owner)? >= MAX_UNDELIVERED {
            return Err(ContractError::TooManyCallbacks(MAX_UNDELIVERED));
        }
        decide(&mut self, &mut tx.reader())?;
        if self.is_waiting() && tx.reader().waiting_processes(&self.row.owner)? >= MAX_WAITING {
            return Err(ContractError::TooManyWaiting(MAX_WAITING));
        }
        self.save(tx)?;
        Ok(self.process.with_body(first_state))
    }
}

fn damaged(row: &ProcessRow) -> StoreError {
    StoreError::Damaged(format!("the process {} cannot be read", row.id))
}

fn to_json(value: &impl Serialize) -> Result<String, StoreError> {
    serde_json::to_string(value).map_err(|error| StoreError::Unavailable(error.to_string()))
}

#[cfg(test)]
mod tests {
    use catbridge_dsp::provider::Process;
    use catbridge_store::Journal;
    use serde_json::json;

    use super::*;
    use crate::id::new_id;

    #[test]
    fn a_party_can_leave_only_so_many_negotiations_waiting_and_holds_up_no_other() {
        let open = |tx: &mut Transaction<'_>, consumer: &str| {
            let identity = json!({"id": consumer, "means": "key", "statements": []});
            let mut process = Process::new(ProcessKind::Negotiation, Role::Provider, new_id()?, "");
            process.consumer_pid = new_id()?;
            process.state = ProcessState::Requested;
            StoredProcess::opened_by(serde_json::from_value(identity).unwrap(), process)
                .open(tx, |_, _| Ok(()))
        };
        let folder = tempfile::tempdir().unwrap();
        let outcome = Journal::open(folder.path()).unwrap().write(|tx| {
            for _ in 0..MAX_WAITING {
                open(tx, "eager").unwrap();
            }
            Ok([open(tx, "eager"), open(tx, "other")])
        });
        assert!(matches!(
            outcome.unwrap(),
            [Err(ContractError::TooManyWaiting(_)), Ok(_)]
        ));
    }
}
