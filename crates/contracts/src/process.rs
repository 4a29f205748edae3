//! What negotiations and transfers have in common: opening a process, reading its state, and applying a message.

use catbridge_dsp::provider::{
    Agreement, Callback, ConsumerAction, Opening, ProcessKind, ProcessMessage, ProcessState,
};
use catbridge_model::DatasetId;
use catbridge_store::{ProcessQuery, Reader, StoreError, Transaction};
use catbridge_trust::VerifiedIdentity;
use serde_json::Value;
use url::Url;

use crate::access::Rejection;
use crate::error::ContractError;
use crate::provider::{Provider, new_id};
use crate::stored::{Eligibility, StoredProcess};

/// The most callbacks that one consumer may leave undelivered and still open a process.
const MAX_UNDELIVERED: i64 = 1000;

/// The provider's answer to an initial request. Either way a process is opened, and the answer is its first callback.
pub(crate) enum Decision {
    Grant(Agreement, Eligibility),
    Terminate(Rejection),
}

impl Provider {
    /// Opens a process with the decision that `decide` makes, unless the consumer has opened it before.
    pub(crate) async fn open(
        &self,
        consumer: VerifiedIdentity,
        opening: Opening,
        decide: impl FnOnce(&mut Reader<'_>) -> Result<Decision, ContractError> + Send + 'static,
    ) -> Result<ProcessMessage, ContractError> {
        self.check_callback_address(&opening.callback_address)?;
        let mut stored = StoredProcess::new(opening.process(new_id()?), consumer);
        self.write(move |tx| {
            if let Some(acknowledgement) = answer_repeat(tx, &stored)? {
                return Ok(acknowledgement);
            }
            if tx.pending_callbacks(&stored.consumer.principal())? >= MAX_UNDELIVERED {
                return Err(ContractError::TooManyCallbacks(MAX_UNDELIVERED));
            }
            let callback = match decide(&mut tx.reader())? {
                Decision::Grant(agreement, eligibility) => {
                    stored.eligibility = eligibility;
                    stored.process.grant(agreement)
                }
                Decision::Terminate(rejection) => stored.process.terminate(&rejection.to_string()),
            };
            stored.save(tx, callback)?;
            Ok(stored.process.state_message(ProcessState::Requested))
        })
        .await
    }

    /// The state of one of the consumer's processes.
    pub async fn state(
        &self,
        consumer: VerifiedIdentity,
        kind: ProcessKind,
        provider_pid: String,
    ) -> Result<ProcessMessage, ContractError> {
        let reading = self
            .node
            .store()
            .read(move |journal| find_own(journal, &consumer, kind, &provider_pid));
        let stored = reading
            .await
            .map_err(ContractError::JournalRead)?
            .ok_or(ContractError::UnknownProcess)?;
        Ok(stored.process.state_message(stored.process.state))
    }

    /// Applies a message to one of the consumer's processes, and returns the new state.
    pub async fn receive(
        &self,
        consumer: VerifiedIdentity,
        kind: ProcessKind,
        provider_pid: String,
        action: ConsumerAction,
        message: Value,
    ) -> Result<ProcessMessage, ContractError> {
        self.write(move |tx| {
            let found = find_own(&mut tx.reader(), &consumer, kind, &provider_pid)?;
            let mut stored = found.ok_or(ContractError::UnknownProcess)?;
            stored.process.read_message(action, &message)?;
            // A consumer that missed the response to its verification refuses FINALIZED until a repeat succeeds.
            let is_repeated_verification = action == ConsumerAction::Verify
                && stored.is_in_force()
                && tx.callback_attempts(&provider_pid)? > Some(0);
            if !is_repeated_verification {
                let callback = stored.process.apply(action)?;
                stored.consumer = consumer;
                stored.save(tx, callback)?;
            }
            Ok(stored.process.state_message(stored.process.state))
        })
        .await
    }

    fn check_callback_address(&self, address: &str) -> Result<(), ContractError> {
        let url = Url::parse(address).map_err(|_| ContractError::MalformedCallback)?;
        if url.query().is_some() || url.fragment().is_some() {
            return Err(ContractError::MalformedCallback);
        }
        self.node
            .settings()
            .outbound
            .check(&url)
            .map_err(ContractError::ForbiddenCallback)
    }
}

/// If the consumer has used this `consumerPid` before, the acknowledgement that it got then.
fn answer_repeat(
    tx: &mut Transaction<'_>,
    request: &StoredProcess,
) -> Result<Option<ProcessMessage>, StoreError> {
    let owner = request.consumer.principal();
    let query = ProcessQuery::Requested(
        &owner,
        request.process.kind.path(),
        &request.process.consumer_pid,
    );
    let Some(earlier) = StoredProcess::find(&mut tx.reader(), query)?.pop() else {
        return Ok(None);
    };
    // The Transfer Process Protocol has the start sent again, for a consumer that lost it.
    let is_started = earlier.process.state == ProcessState::Started;
    if is_started
        && tx
            .callback_attempts(&earlier.process.provider_pid)?
            .is_none()
    {
        earlier.save(tx, Some(Callback::Restart))?;
    }
    Ok(Some(earlier.process.state_message(ProcessState::Requested)))
}

fn find_own(
    journal: &mut Reader<'_>,
    consumer: &VerifiedIdentity,
    kind: ProcessKind,
    provider_pid: &str,
) -> Result<Option<StoredProcess>, StoreError> {
    // Our ids are UUIDs, and other text, such as a NUL, could make the query fail.
    if DatasetId::parse(provider_pid).is_none() {
        return Ok(None);
    }
    let stored = StoredProcess::get(journal, provider_pid)?;
    Ok(stored.filter(|stored| stored.process.kind == kind && stored.belongs_to(consumer)))
}
