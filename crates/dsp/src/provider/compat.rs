//! Names of release 0.1.0, which nothing in catbridge uses.
#![allow(deprecated)]

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    Agreement, ConsumerAttributes, ContractRequest, DataAddress, MessageBody, MessageType, Process,
    ProcessMessage, PublishedOffer, Reason, TransferRequest,
};
// These are re-exports, because the variants of an enum cannot be imported through a type alias.
#[deprecated(note = "use PolicyNode")]
pub use super::PolicyNode as Terms;
#[deprecated(note = "use ProcessKind")]
pub use super::ProcessKind as Kind;
#[deprecated(note = "use ProcessState")]
pub use super::ProcessState as State;

/// A time, and the claims of a consumer who has no credentials.
#[deprecated(note = "implement ConsumerAttributes")]
pub struct Occasion<'a> {
    /// The time.
    pub now: Timestamp,
    /// The values of one of the consumer's claims.
    pub claim: &'a dyn Fn(&str) -> Vec<String>,
}

impl ConsumerAttributes for Occasion<'_> {
    fn claim(&self, name: &str) -> Vec<String> {
        (self.claim)(name)
    }

    fn credential_subjects(&self, _: &str) -> Vec<&Value> {
        Vec::new()
    }
}

impl Agreement {
    /// Fails if the consumer may not have the data.
    #[deprecated(note = "use Agreement::evaluate")]
    pub fn check(&self, occasion: &Occasion<'_>) -> Result<(), String> {
        self.evaluate(occasion.now, occasion)
            .map_err(|denial| denial.to_string())
    }
}

impl ContractRequest {
    /// Reads the message.
    #[deprecated(note = "use ContractRequest::from_json")]
    pub fn read(message: &Value) -> Result<Self, String> {
        Self::from_json(message).map_err(|error| error.to_string())
    }

    /// The agreement, if the request means the same as `offer`, which is in the JSON of DSP 2025-1.
    #[deprecated(note = "use ContractRequest::agree_to")]
    pub fn agree(
        &self,
        offer: &Value,
        id: String,
        parties: [&str; 2],
        now: Timestamp,
    ) -> Result<Agreement, String> {
        PublishedOffer::from_json(offer)
            .and_then(|offer| self.agree_to(&offer, &[], id, parties, now))
            .map_err(|error| error.to_string())
    }
}

impl TransferRequest {
    /// Reads the message.
    #[deprecated(note = "use TransferRequest::from_json")]
    pub fn read(message: &Value) -> Result<Self, String> {
        Self::from_json(message).map_err(|error| error.to_string())
    }
}

/// What a consumer does to an existing process. Each has an endpoint of its own at the provider.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[deprecated(note = "use MessageType")]
pub enum Step {
    /// It answers a provider's offer with another request.
    Request,
    /// It sends an event, such as the acceptance of a provider's offer.
    Event,
    /// It verifies the agreement.
    Verify,
    /// It resumes a transfer.
    Start,
    /// It suspends a transfer.
    Suspend,
    /// It completes a transfer.
    Complete,
    /// It ends the process.
    Terminate,
}

impl Step {
    /// The actions of one protocol, each with the end of its endpoint's path, after the `providerPid`.
    pub fn all(kind: Kind) -> [(Self, &'static str); 4] {
        match kind {
            Kind::Negotiation => [
                (Self::Request, "request"),
                (Self::Event, "events"),
                (Self::Verify, "agreement/verification"),
                (Self::Terminate, "termination"),
            ],
            Kind::Transfer => [
                (Self::Start, "start"),
                (Self::Suspend, "suspension"),
                (Self::Complete, "completion"),
                (Self::Terminate, "termination"),
            ],
        }
    }

    /// The `@type` of its message.
    pub fn message_type(self, kind: Kind) -> &'static str {
        match self {
            Self::Request => MessageType::Request.name(Kind::Negotiation),
            other => other.message().name(kind),
        }
    }

    fn message(self) -> MessageType {
        match self {
            Self::Request => MessageType::Request,
            Self::Event => MessageType::Accepted,
            Self::Verify => MessageType::Verification,
            Self::Start => MessageType::Start,
            Self::Suspend => MessageType::Suspension,
            Self::Complete => MessageType::Completion,
            Self::Terminate => MessageType::Termination,
        }
    }
}

/// A message that the provider has yet to deliver to the consumer's `callbackAddress`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[deprecated(note = "use MessageType")]
pub enum Callback {
    /// The `ContractAgreementMessage`.
    Agreement,
    /// The event `FINALIZED`.
    Finalized,
    /// The `TransferStartMessage`, with its data address.
    Start,
    /// A repeated `TransferStartMessage`. Some consumers wait for it and others refuse it, so a failed delivery does
    /// not end the transfer.
    Restart,
    /// The termination, with its reason.
    Termination,
}

/// These move the state when a message is queued, as release 0.1.0 did.
impl Process {
    /// Grants or terminates a process in `REQUESTED`.
    #[deprecated(note = "use ProcessKind::next_state")]
    pub fn decide(&mut self, decision: Result<Agreement, String>) -> Option<Callback> {
        if self.state != State::Requested {
            return None;
        }
        match decision {
            Ok(agreement) => self.agreement = Some(agreement),
            Err(reason) => return self.terminate(&reason),
        }
        let (state, callback) = match self.kind {
            Kind::Negotiation => (State::Agreed, Callback::Agreement),
            Kind::Transfer => (State::Started, Callback::Start),
        };
        self.state = state;
        Some(callback)
    }

    /// Applies a consumer's action.
    #[deprecated(note = "use ProcessKind::next_state")]
    pub fn receive(&mut self, step: Step) -> Result<Option<Callback>, String> {
        let (state, callback) = match (self.state, step) {
            (State::Agreed, Step::Verify) => (State::Finalized, Some(Callback::Finalized)),
            (State::Started, Step::Suspend) => (State::Suspended, None),
            (State::Started, Step::Complete) => (State::Completed, None),
            (State::Suspended, Step::Start) => (State::Started, Some(Callback::Restart)),
            (state, Step::Terminate) if !state.is_terminal() => (State::Terminated, None),
            (state, _) => {
                let name = step.message_type(self.kind);
                return Err(format!("a {name} is not allowed in the state {state}"));
            }
        };
        self.state = state;
        Ok(callback)
    }

    /// Terminates it from the provider's side, unless its state is terminal.
    #[deprecated(note = "use ProcessKind::next_state")]
    pub fn terminate(&mut self, reason: &str) -> Option<Callback> {
        if self.state.is_terminal() {
            return None;
        }
        self.state = State::Terminated;
        self.reason = Some(reason.into());
        Some(Callback::Termination)
    }

    /// The acknowledgement that says that it is in `state`.
    #[deprecated(note = "use Process::with_body")]
    pub fn acknowledgement(&self, state: State) -> Value {
        self.with_body(MessageBody::State(state)).to_json()
    }

    /// The end of a callback's path, and its message.
    #[deprecated(note = "use MessageType::path and Process::with_body")]
    pub fn message(
        &self,
        callback: Callback,
        endpoint: &str,
        token: &str,
    ) -> (&'static str, Value) {
        let body = match callback {
            Callback::Agreement => {
                MessageBody::Agreement(self.agreement.as_ref().map(Agreement::to_json).into())
            }
            Callback::Finalized => MessageBody::Event("FINALIZED".into()),
            Callback::Start | Callback::Restart => {
                MessageBody::Start(Some(DataAddress::new(endpoint.into(), token.into())))
            }
            Callback::Termination => {
                let reason = self.reason.as_deref().unwrap_or_default();
                MessageBody::Termination(Reason::new("terminated", reason))
            }
        };
        let path = body.message_type().map_or("", MessageType::path);
        (path, self.with_body(body).to_json())
    }
}

/// Checks that `message` is the one for `step`, and is about `process`.
#[deprecated(note = "use ProcessMessage::for_endpoint and Process::check_pids")]
pub fn read_step(message: &Value, step: Step, process: &Process) -> Result<(), String> {
    ProcessMessage::for_endpoint(process.kind, step.message(), message)
        .and_then(|message| process.check_pids(&message))
        .map_err(|error| error.to_string())
}

/// A `ContractNegotiationError` or `TransferError`.
#[deprecated(note = "use ProcessMessage with MessageBody::Error")]
pub fn error(
    kind: Kind,
    [provider_pid, consumer_pid]: [&str; 2],
    code: &str,
    reason: &str,
) -> Value {
    let body = MessageBody::Error(Reason::new(code, reason));
    ProcessMessage::new(kind, provider_pid, consumer_pid, body).to_json()
}
