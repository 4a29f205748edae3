//! The other party's requests about a process that exists: its messages, and a GET of the state.

use std::sync::Arc;
use std::time::Duration;

use catbridge_dsp::provider::{
    MessageBody, MessageError, MessageType, ProcessKind, ProcessMessage, ProcessState, Proposal,
    Role,
};
use catbridge_model::DatasetId;
use catbridge_node::Node;
use catbridge_store::{Reader, StoreError, Transaction};
use catbridge_trust::Caller;
use serde_json::Value;
use tokio::sync::watch;
use tokio::time::Instant;

use crate::action::Actor;
use crate::connector::Connector;
use crate::error::ContractError;
use crate::exchange::{Effect, InDoubt};
use crate::outgoing::Outgoing;
use crate::stored::StoredProcess;

/// How long a request waits for the answer to a message of ours that it may have overtaken.
const SETTLE_TIMEOUT: Duration = Duration::from_millis(500);
/// The same for a GET that has overtaken the answer to our opening message, before which there is no state to give.
const OPENING_TIMEOUT: Duration = Duration::from_secs(5);
/// How soon a waiting request notices an answer that another node has stored.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// A message that has been read, with the meaning of the policy in it.
#[derive(Clone)]
pub struct IncomingMessage {
    message: ProcessMessage,
    message_type: MessageType,
    terms: Option<Proposal>,
}

impl Connector {
    /// Reads a message that came to one of the [endpoints](MessageType::endpoints). For a request, an offer or an
    /// agreement this expands JSON-LD, so call it on a thread that may block.
    pub fn read_message(
        &self,
        kind: ProcessKind,
        endpoint: MessageType,
        json: &Value,
    ) -> Result<IncomingMessage, ContractError> {
        let message = ProcessMessage::for_endpoint(kind, endpoint, json)?;
        let message_type = message.body.message_type();
        let mut terms = None;
        if let MessageBody::Request(policy)
        | MessageBody::Offer(policy)
        | MessageBody::Agreement(policy) = &message.body
        {
            let settings = self.node.settings();
            let contexts = settings.harvester.local().contexts();
            let proposal = Proposal::from_json(policy, &message.context, contexts)?;
            for (name, value) in [("@id", &proposal.id), ("target", &proposal.target)] {
                if value.is_empty() {
                    return Err(MessageError::InvalidOfferMember(name).into());
                }
            }
            terms = Some(proposal);
        }
        Ok(IncomingMessage {
            message_type: message_type.ok_or(MessageError::UnknownEvent)?,
            message,
            terms,
        })
    }

    /// Fails unless the caller is the other party to the process with this id of ours.
    pub async fn check_party(
        &self,
        caller: &Caller,
        kind: ProcessKind,
        pid: &str,
    ) -> Result<(), ContractError> {
        self.read_own(caller, kind, pid).await.map(drop)
    }

    /// The acknowledged state of one of the caller's processes.
    pub async fn state(
        &self,
        caller: &Caller,
        kind: ProcessKind,
        pid: &str,
    ) -> Result<ProcessMessage, ContractError> {
        let start = Instant::now();
        let mut changes = self.changes();
        loop {
            let stored = self.read_own(caller, kind, pid).await?;
            let state = stored.process.state;
            let is_open = state != ProcessState::Initial;
            let timeout = if is_open {
                SETTLE_TIMEOUT
            } else {
                OPENING_TIMEOUT
            };
            if !stored.is_unsettled() || start.elapsed() >= timeout {
                let message = stored.process.with_body(MessageBody::State(state));
                return is_open
                    .then_some(message)
                    .ok_or(ContractError::UnknownProcess);
            }
            next_change(&mut changes).await;
        }
    }

    /// Applies a message to one of the caller's processes, takes our next step if that is automatic, and returns the
    /// state to which the message has led.
    pub async fn receive(
        &self,
        caller: &Caller,
        pid: &str,
        incoming: IncomingMessage,
    ) -> Result<ProcessMessage, ContractError> {
        let start = Instant::now();
        let mut changes = self.changes();
        loop {
            let in_doubt = if start.elapsed() < SETTLE_TIMEOUT {
                InDoubt::Wait
            } else {
                InDoubt::Assume
            };
            let reception = Reception {
                node: Arc::clone(&self.node),
                caller: caller.clone(),
                pid: pid.into(),
                incoming: incoming.clone(),
            };
            match self.write(move |tx| reception.store(tx, in_doubt)).await {
                Err(ContractError::Unsettled) if in_doubt == InDoubt::Wait => {
                    next_change(&mut changes).await
                }
                outcome => return outcome,
            }
        }
    }

    async fn read_own(
        &self,
        caller: &Caller,
        kind: ProcessKind,
        pid: &str,
    ) -> Result<StoredProcess, ContractError> {
        let node = Arc::clone(&self.node);
        let caller = caller.clone();
        let pid = pid.to_owned();
        let store = self.node.store();
        let reading = store.read(move |journal| find_own(journal, &node, &caller, kind, &pid));
        let found = reading.await.map_err(ContractError::JournalRead)?;
        found.ok_or(ContractError::UnknownProcess)
    }
}

async fn next_change(changes: &mut watch::Receiver<()>) {
    let _ = tokio::time::timeout(POLL_INTERVAL, changes.changed()).await;
}

fn find_own(
    journal: &mut Reader<'_>,
    node: &Node,
    caller: &Caller,
    kind: ProcessKind,
    pid: &str,
) -> Result<Option<StoredProcess>, StoreError> {
    let is_party = |stored: &StoredProcess| match (stored.process.role, caller.identity()) {
        (Role::Provider, Some(consumer)) => {
            caller.check_admitted().is_ok() && stored.belongs_to(consumer)
        }
        (Role::Provider, None) => false,
        // A provider need not be in the audience of our catalogue.
        (Role::Consumer, Some(provider)) => stored.belongs_to(provider),
        (Role::Consumer, None) => node.settings().trusts_own_pids,
    };
    let found = StoredProcess::get(journal, pid)?;
    Ok(found.filter(|stored| stored.process.kind == kind && is_party(stored)))
}

/// One attempt to store a message.
struct Reception {
    node: Arc<Node>,
    caller: Caller,
    pid: String,
    incoming: IncomingMessage,
}

impl Reception {
    fn store(
        self,
        tx: &mut Transaction<'_>,
        in_doubt: InDoubt,
    ) -> Result<ProcessMessage, ContractError> {
        let message = &self.incoming.message;
        let found = find_own(
            &mut tx.reader(),
            &self.node,
            &self.caller,
            message.kind,
            &self.pid,
        )?;
        let mut stored = found.ok_or(ContractError::UnknownProcess)?;
        stored.process.check_pids(message)?;
        let effect = stored.take(self.incoming.message_type, message.id.as_deref(), in_doubt)?;

        let sender_pid = match stored.process.role {
            Role::Provider => &message.consumer_pid,
            Role::Consumer => &message.provider_pid,
        };
        stored.process.set_counterparty_pid(sender_pid.clone());
        stored.counterparty = self.caller.identity().cloned();
        if let (Role::Consumer, MessageBody::Start(Some(address))) =
            (stored.process.role, &message.body)
        {
            stored.transfer.source = Some(address.clone());
        }
        if effect == Effect::Moved {
            self.respond(&mut stored)?;
        }
        stored.save(tx)?;
        stored.end_transfers_if_over(tx, &Actor::Automatic)?;
        Ok(stored
            .process
            .with_body(MessageBody::State(stored.process.state)))
    }

    /// Notes what the message says, and queues our answer to it.
    fn respond(&self, stored: &mut StoredProcess) -> Result<(), ContractError> {
        let is_provider = stored.process.role == Role::Provider;
        if let Some(mut terms) = self.incoming.terms.clone() {
            // Our catalogue takes a dataset's id with or without its `urn:uuid:`.
            if let (true, Some(id)) = (is_provider, DatasetId::parse(&terms.target)) {
                terms.target = id.to_string();
            }
            if self.incoming.message_type == MessageType::Agreement {
                stored.process.agreement = Some(terms.to_agreement());
            }
            stored.note_their_terms(terms);
        }
        match &self.incoming.message.body {
            MessageBody::Termination(reason) => {
                let said = reason
                    .summary()
                    .unwrap_or_else(|| "it gave no reason".into());
                let sender = stored.process.role.other().name();
                stored.process.reason = Some(format!("the {sender} has ended it: {said}"));
            }
            MessageBody::Suspension(reason) => stored.transfer.suspension_reason = reason.summary(),
            MessageBody::Start(_) if is_provider && stored.queue.is_empty() => {
                stored.enqueue(Outgoing::Restart);
            }
            MessageBody::Request(_) | MessageBody::Event(_) if is_provider => {
                let view = self.node.view(self.caller.viewer())?;
                if let Err(rejection) =
                    stored.screen(&self.node.settings().trust, &view, &self.caller)
                {
                    stored.refuse(&rejection);
                }
            }
            _ => {}
        }
        stored.advance()
    }
}
