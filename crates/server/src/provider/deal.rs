//! A process as the journal keeps it, with whose it is.

use std::time::Duration;

use catbridge_dsp::provider::{Callback, Kind, Process, State};
use catbridge_model::Audience;
use catbridge_store::{ProcessRow, Reader, StoreError, Transaction, Wanted};
use catbridge_trust::Proof;
use jiff::Timestamp;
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
    /// Who the offer was for when it was taken up.
    #[serde(flatten)]
    pub(super) eligibility: Eligibility,
    /// When it was requested, in milliseconds since 1970. Release 0.1.0 did not store this.
    #[serde(default)]
    pub(super) requested_at: Option<i64>,
    /// Whether a finalized agreement has been put out of force, for which the protocol has no state.
    pub is_revoked: bool,
}

/// Who may take up an offer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Eligibility {
    pub(super) audience: Audience,
    /// The issuers whose word counts for its constraints, if it names any.
    #[serde(default)]
    pub(super) issuers: Vec<String>,
}

impl Deal {
    /// Every negotiation or every transfer, oldest first.
    pub fn all(tx: &mut Transaction<'_>, kind: Kind) -> Result<Vec<Self>, StoreError> {
        Self::read_all(&mut tx.reader(), kind)
    }

    /// The same with no write lock.
    pub fn read_all(journal: &mut Reader<'_>, kind: Kind) -> Result<Vec<Self>, StoreError> {
        Self::find(journal, Wanted::Kind(kind.path()))
    }

    /// Ends the process that has this id, or the agreement that has it, and says what was ended. An agreement takes
    /// its transfers with it. Consumers are told wherever the protocol has a message for it.
    pub fn terminate(
        tx: &mut Transaction<'_>,
        id: &str,
        reason: &str,
    ) -> Result<Option<Vec<Self>>, StoreError> {
        let named = Self::find(&mut tx.reader(), Wanted::Id(id))?;
        let negotiation = named
            .first()
            .filter(|deal| deal.process.kind == Kind::Negotiation);
        let agreement = negotiation
            .and_then(|deal| deal.process.agreement.as_ref())
            .map_or(id, |made| &made.id);
        let found = Some(Self::find(&mut tx.reader(), Wanted::Agreement(agreement))?)
            .filter(|all| !all.is_empty())
            .unwrap_or(named);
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

    /// Whether it was requested more than `lifetime` ago. Where that time is not known, its agreement's stands in.
    pub(super) fn has_outlived(&self, lifetime: Duration) -> bool {
        let agreed_at = || {
            self.process
                .agreement
                .as_ref()?
                .timestamp
                .parse::<Timestamp>()
                .ok()
        };
        let start = self
            .requested_at
            .or_else(|| agreed_at().map(Timestamp::as_millisecond))
            .unwrap_or_default();
        u128::try_from(Timestamp::now().as_millisecond() - start)
            .is_ok_and(|age| age >= lifetime.as_millis())
    }

    pub(super) fn is_in_force(&self) -> bool {
        self.process.state == State::Finalized && !self.is_revoked
    }

    pub(super) fn find(
        journal: &mut Reader<'_>,
        wanted: Wanted<'_>,
    ) -> Result<Vec<Self>, StoreError> {
        let read = |row: ProcessRow| {
            serde_json::from_str(&row.body)
                .map_err(|_| StoreError::Damaged(format!("the process {} cannot be read", row.id)))
        };
        journal.processes(wanted)?.into_iter().map(read).collect()
    }

    /// Stores it, and queues what the consumer is owed in the same commit.
    pub(super) fn save(
        &self,
        tx: &mut Transaction<'_>,
        callback: Option<Callback>,
    ) -> Result<(), StoreError> {
        let Process {
            kind,
            provider_pid,
            consumer_pid,
            agreement,
            ..
        } = &self.process;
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
            tx.queue(
                provider_pid,
                &serde_json::to_string(&callback).map_err(unwritable)?,
                HEAD_START,
            )
        })
    }
}
