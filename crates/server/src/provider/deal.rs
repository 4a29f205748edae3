//! A process as the journal keeps it, with whose it is.

use catbridge_dsp::provider::{Callback, Kind, Process, State};
use catbridge_store::{ProcessRow, StoreError, Transaction, Wanted};
use catbridge_trust::Proof;
use serde::{Deserialize, Serialize};

/// How long a callback is held back, in milliseconds, so that the answer to the request arrives first.
pub(super) const HEAD_START: i64 = 100;

/// A negotiation or a transfer, and its consumer.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Deal {
    /// The process.
    pub process: Process,
    /// What the consumer proved when it last moved the process.
    pub consumer: Proof,
    /// The audience of the offer as it was taken up.
    pub(super) audience: catbridge_model::Audience,
    /// Whether a finalized agreement has been put out of force, for which the protocol has no state.
    pub is_revoked: bool,
}

impl Deal {
    /// Every negotiation or every transfer, oldest first.
    pub fn all(tx: &mut Transaction<'_>, kind: Kind) -> Result<Vec<Self>, StoreError> {
        Self::find(tx, Wanted::Kind(kind.path()))
    }

    /// Ends the process that has this id, or the agreement that has it, and says what was ended. An agreement takes
    /// its transfers with it. Consumers are told wherever the protocol has a message for it.
    pub fn terminate(tx: &mut Transaction<'_>, id: &str, reason: &str) -> Result<Option<Vec<Self>>, StoreError> {
        let named = Self::find(tx, Wanted::Id(id))?;
        let negotiation = named.first().filter(|deal| deal.process.kind == Kind::Negotiation);
        let agreement = negotiation.and_then(|deal| deal.process.agreement.as_ref()).map_or(id, |made| &made.id);
        let found = Some(Self::find(tx, Wanted::Agreement(agreement))?).filter(|all| !all.is_empty()).unwrap_or(named);
        let (is_known, mut ended) = (!found.is_empty(), Vec::new());
        for mut deal in found {
            let callback = deal.process.terminate(reason);
            if callback.is_some() || deal.revoke(reason) {
                deal.save(tx, callback)?;
                ended.push(deal);
            }
        }
        Ok(is_known.then_some(ended))
    }

    /// Says whether it was an agreement in force.
    pub(super) fn revoke(&mut self, reason: &str) -> bool {
        let is_in_force = self.is_in_force();
        if is_in_force {
            (self.is_revoked, self.process.reason) = (true, Some(reason.into()));
        }
        is_in_force
    }

    pub(super) fn is_in_force(&self) -> bool {
        self.process.state == State::Finalized && !self.is_revoked
    }

    pub(super) fn find(tx: &mut Transaction<'_>, wanted: Wanted<'_>) -> Result<Vec<Self>, StoreError> {
        let read = |row: ProcessRow| {
            serde_json::from_str(&row.body)
                .map_err(|_| StoreError::Damaged(format!("the process {} cannot be read", row.id)))
        };
        tx.processes(wanted)?.into_iter().map(read).collect()
    }

    /// Stores it, and queues what the consumer is owed in the same commit.
    pub(super) fn save(&self, tx: &mut Transaction<'_>, callback: Option<Callback>) -> Result<(), StoreError> {
        let Process { kind, provider_pid, consumer_pid, agreement, .. } = &self.process;
        let unwritable = |error: serde_json::Error| StoreError::Unavailable(error.to_string());
        tx.set_process(&ProcessRow {
            id: provider_pid.clone(),
            kind: kind.path().into(),
            owner: self.consumer.principal(),
            consumer_pid: consumer_pid.clone(),
            agreement: agreement.as_ref().map(|made| made.id.clone()),
            body: serde_json::to_string(self).map_err(unwritable)?,
        })?;
        // Whatever was still owed has been overtaken.
        tx.unqueue(provider_pid, None)?;
        callback.map_or(Ok(()), |callback| {
            tx.queue(provider_pid, &serde_json::to_string(&callback).map_err(unwritable)?, HEAD_START)
        })
    }
}
