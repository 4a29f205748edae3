//! A contract negotiation or a transfer process. The journal stores these types, so their serde names are fixed.

use serde::{Deserialize, Serialize};

use super::agreement::Agreement;

/// Which of the two protocols a process belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ProcessKind {
    /// The [Contract Negotiation Protocol](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiation-protocol).
    Negotiation,
    /// The [Transfer Process Protocol](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#transfer-protocol).
    Transfer,
}

impl ProcessKind {
    /// The path segment under which its endpoints are.
    pub fn path(self) -> &'static str {
        match self {
            Self::Negotiation => "negotiations",
            Self::Transfer => "transfers",
        }
    }
}

/// The state of a [negotiation](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#contract-negotiation-states)
/// or a [transfer](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#transfer-process-states).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum ProcessState {
    /// The consumer has asked.
    Requested,
    /// The provider has sent an agreement.
    Agreed,
    /// The agreement is in force. A terminal state.
    Finalized,
    /// Data may be pulled.
    Started,
    /// Data may not be pulled until the transfer starts again.
    Suspended,
    /// The consumer has all the data. A terminal state.
    Completed,
    /// One side has ended the process. A terminal state.
    Terminated,
}

impl std::fmt::Display for ProcessState {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_uppercase())
    }
}

/// What a consumer does to an existing process. Each has an endpoint of its own at the provider.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConsumerAction {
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

impl ConsumerAction {
    /// The actions of one protocol, each with the end of its endpoint's path, after the `providerPid`.
    pub fn all(kind: ProcessKind) -> [(Self, &'static str); 4] {
        match kind {
            ProcessKind::Negotiation => [
                (Self::Request, "request"),
                (Self::Event, "events"),
                (Self::Verify, "agreement/verification"),
                (Self::Terminate, "termination"),
            ],
            ProcessKind::Transfer => [
                (Self::Start, "start"),
                (Self::Suspend, "suspension"),
                (Self::Complete, "completion"),
                (Self::Terminate, "termination"),
            ],
        }
    }

    /// The `@type` of its message.
    pub fn message_type(self, kind: ProcessKind) -> &'static str {
        match (self, kind) {
            (Self::Request, _) => "ContractRequestMessage",
            (Self::Event, _) => "ContractNegotiationEventMessage",
            (Self::Verify, _) => "ContractAgreementVerificationMessage",
            (Self::Start, _) => "TransferStartMessage",
            (Self::Suspend, _) => "TransferSuspensionMessage",
            (Self::Complete, _) => "TransferCompletionMessage",
            (Self::Terminate, ProcessKind::Negotiation) => "ContractNegotiationTerminationMessage",
            (Self::Terminate, ProcessKind::Transfer) => "TransferTerminationMessage",
        }
    }
}

/// A message that the provider has yet to deliver to the consumer's `callbackAddress`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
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

impl Callback {
    /// The end of its endpoint's path, after the `consumerPid`.
    pub fn path(self) -> &'static str {
        match self {
            Self::Agreement => "agreement",
            Self::Finalized => "events",
            Self::Start | Self::Restart => "start",
            Self::Termination => "termination",
        }
    }
}

/// A negotiation or a transfer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Process {
    /// Which of the two.
    pub kind: ProcessKind,
    /// Our id for it.
    pub provider_pid: String,
    /// The consumer's id for it.
    pub consumer_pid: String,
    /// The base of the consumer's endpoints, with no final slash.
    pub callback_address: String,
    /// Its state.
    pub state: ProcessState,
    /// The agreement that a negotiation made, or that a transfer uses.
    pub agreement: Option<Agreement>,
    /// Why the provider ended it.
    pub reason: Option<String>,
}
