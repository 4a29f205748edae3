//! A process as the journal keeps it. The serde names here are part of the journal's format.

use std::time::Duration;

use catbridge_dsp::provider::{Callback, Process, ProcessKind, ProcessState};
use catbridge_model::Audience;
use catbridge_store::{ProcessQuery, ProcessRow, Reader, StoreError, Transaction};
use catbridge_trust::VerifiedIdentity;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// How long a callback is held back, in milliseconds, so that the response to the consumer's request arrives first.
pub(crate) const CALLBACK_DELAY_MS: i64 = 100;

/// A negotiation or a transfer, with its consumer.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoredProcess {
    /// The process.
    pub process: Process,
    /// The consumer's identity, as it last authenticated for this process.
    pub consumer: VerifiedIdentity,
    #[serde(flatten)]
    pub(crate) eligibility: Eligibility,
    /// When it was requested, in milliseconds since 1970. Release 0.1.0 did not store this.
    #[serde(default)]
    requested_at: Option<i64>,
    /// Whether the provider has revoked a finalized agreement, for which the protocol has no state.
    pub is_revoked: bool,
}

/// Who could take up the offer when the agreement was made.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Eligibility {
    pub(crate) audience: Audience,
    /// The issuers whose claims can meet its constraints, if it names any.
    #[serde(default)]
    pub(crate) issuers: Vec<String>,
}

impl StoredProcess {
    pub(crate) fn new(process: Process, consumer: VerifiedIdentity) -> Self {
        Self {
            process,
            consumer,
            eligibility: Eligibility::default(),
            requested_at: Some(Timestamp::now().as_millisecond()),
            is_revoked: false,
        }
    }

    /// Every negotiation or every transfer, oldest first.
    pub fn list(journal: &mut Reader<'_>, kind: ProcessKind) -> Result<Vec<Self>, StoreError> {
        Self::find(journal, ProcessQuery::Kind(kind.path()))
    }

    pub(crate) fn get(
        journal: &mut Reader<'_>,
        provider_pid: &str,
    ) -> Result<Option<Self>, StoreError> {
        Ok(Self::find(journal, ProcessQuery::Id(provider_pid))?.pop())
    }

    pub(crate) fn find(
        journal: &mut Reader<'_>,
        query: ProcessQuery<'_>,
    ) -> Result<Vec<Self>, StoreError> {
        let parse = |row: ProcessRow| {
            let damaged = |_| StoreError::Damaged(format!("the process {} cannot be read", row.id));
            serde_json::from_str(&row.body).map_err(damaged)
        };
        journal.processes(query)?.into_iter().map(parse).collect()
    }

    /// Ends the process or the agreement that has this id. Ending an agreement ends its transfers too. Consumers are
    /// told wherever the protocol has a message for it.
    ///
    /// It returns the processes that it changed, or `None` if nothing has the id.
    pub fn terminate(
        tx: &mut Transaction<'_>,
        id: &str,
        reason: &str,
    ) -> Result<Option<Vec<Self>>, StoreError> {
        let named = Self::get(&mut tx.reader(), id)?;
        let negotiation = named
            .as_ref()
            .filter(|stored| stored.process.kind == ProcessKind::Negotiation);
        let agreement = negotiation.and_then(|stored| stored.process.agreement.as_ref());
        let agreement_id = agreement.map_or(id, |agreement| &agreement.id);
        let mut affected = Self::find(&mut tx.reader(), ProcessQuery::Agreement(agreement_id))?;
        if affected.is_empty() {
            let Some(named) = named else { return Ok(None) };
            affected.push(named);
        }
        let mut ended = Vec::new();
        for mut stored in affected {
            let callback = stored.process.terminate(reason);
            if stored.is_in_force() {
                stored.is_revoked = true;
                stored.process.reason = Some(reason.into());
            } else if callback.is_none() {
                continue;
            }
            stored.save(tx, callback)?;
            ended.push(stored);
        }
        Ok(Some(ended))
    }

    /// Whether it was requested more than `lifetime` ago. Where that time is not known, its agreement's is used.
    pub(crate) fn is_older_than(&self, lifetime: Duration) -> bool {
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
        let age = Timestamp::now().as_millisecond() - start;
        u128::try_from(age).is_ok_and(|age| age >= lifetime.as_millis())
    }

    /// Whether it is a negotiation whose agreement allows transfers.
    pub(crate) fn is_in_force(&self) -> bool {
        self.process.state == ProcessState::Finalized && !self.is_revoked
    }

    pub(crate) fn belongs_to(&self, consumer: &VerifiedIdentity) -> bool {
        self.consumer.principal() == consumer.principal()
    }

    /// Stores it, and queues `callback` in place of any that is still undelivered.
    pub(crate) fn save(
        &self,
        tx: &mut Transaction<'_>,
        callback: Option<Callback>,
    ) -> Result<(), StoreError> {
        let process = &self.process;
        tx.set_process(&ProcessRow {
            id: process.provider_pid.clone(),
            kind: process.kind.path().into(),
            owner: self.consumer.principal(),
            consumer_pid: process.consumer_pid.clone(),
            agreement: process
                .agreement
                .as_ref()
                .map(|agreement| agreement.id.clone()),
            body: to_json(self)?,
        })?;
        tx.remove_callbacks(&process.provider_pid, None)?;
        if let Some(callback) = callback {
            tx.enqueue_callback(
                &process.provider_pid,
                &to_json(&callback)?,
                CALLBACK_DELAY_MS,
            )?;
        }
        Ok(())
    }
}

fn to_json(value: &impl Serialize) -> Result<String, StoreError> {
    serde_json::to_string(value).map_err(|error| StoreError::Unavailable(error.to_string()))
}
