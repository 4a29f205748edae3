//! Names of release 0.1.0, which nothing in catbridge uses.
#![allow(deprecated)]

use jiff::Timestamp;
use serde_json::Value;

use super::{
    Agreement, Callback, ConsumerAttributes, ContractRequest, DataAddress, MessageBody, Process,
    ProcessMessage, PublishedOffer, Reason, TransferRequest,
};
// These are re-exports, because the variants of an enum cannot be imported through a type alias.
#[deprecated(note = "use ConsumerAction")]
pub use super::ConsumerAction as Step;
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

impl Process {
    /// Grants or terminates a process in `REQUESTED`.
    #[deprecated(note = "use Process::grant or Process::terminate")]
    pub fn decide(&mut self, decision: Result<Agreement, String>) -> Option<Callback> {
        match decision {
            Ok(agreement) => self.grant(agreement),
            Err(reason) if self.state == State::Requested => self.terminate(&reason),
            Err(_) => None,
        }
    }

    /// Applies a consumer's action.
    #[deprecated(note = "use Process::apply")]
    pub fn receive(&mut self, step: Step) -> Result<Option<Callback>, String> {
        self.apply(step).map_err(|error| error.to_string())
    }

    /// The acknowledgement that says that it is in `state`.
    #[deprecated(note = "use Process::state_message")]
    pub fn acknowledgement(&self, state: State) -> Value {
        self.state_message(state).to_json()
    }

    /// The end of a callback's path, and its message.
    #[deprecated(note = "use Callback::path and Process::callback_message")]
    pub fn message(
        &self,
        callback: Callback,
        endpoint: &str,
        token: &str,
    ) -> (&'static str, Value) {
        let address = DataAddress::new(endpoint.into(), token.into());
        (
            callback.path(),
            self.callback_message(callback, address).to_json(),
        )
    }
}

/// Checks that `message` is the one for `step`, and is about `process`.
#[deprecated(note = "use Process::read_message")]
pub fn read_step(message: &Value, step: Step, process: &Process) -> Result<(), String> {
    process
        .read_message(step, message)
        .map(drop)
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
