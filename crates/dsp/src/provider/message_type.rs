//! The messages that move a process, and the endpoint of each.

use serde::{Deserialize, Serialize};

use super::process::ProcessKind;

/// A message that moves a process from one state to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MessageType {
    /// `ContractRequestMessage` or `TransferRequestMessage`
    Request,
    /// `ContractOfferMessage`
    Offer,
    /// `ContractNegotiationEventMessage`, with the event `ACCEPTED`
    Accepted,
    /// `ContractAgreementMessage`
    Agreement,
    /// `ContractAgreementVerificationMessage`
    Verification,
    /// `ContractNegotiationEventMessage`, with the event `FINALIZED`
    Finalized,
    /// `TransferStartMessage`
    Start,
    /// `TransferSuspensionMessage`
    Suspension,
    /// `TransferCompletionMessage`
    Completion,
    /// `ContractNegotiationTerminationMessage` or `TransferTerminationMessage`
    Termination,
}

impl MessageType {
    /// One message for each endpoint of a process that exists, in either role. The two events share theirs.
    pub fn endpoints(kind: ProcessKind) -> &'static [Self] {
        match kind {
            ProcessKind::Negotiation => &[
                Self::Request,
                Self::Offer,
                Self::Accepted,
                Self::Agreement,
                Self::Verification,
                Self::Termination,
            ],
            ProcessKind::Transfer => &[
                Self::Start,
                Self::Suspension,
                Self::Completion,
                Self::Termination,
            ],
        }
    }

    /// The end of its endpoint's path, which follows the receiver's id for the process if that has one.
    pub fn path(self) -> &'static str {
        match self {
            Self::Request => "request",
            Self::Offer => "offers",
            Self::Accepted | Self::Finalized => "events",
            Self::Agreement => "agreement",
            Self::Verification => "agreement/verification",
            Self::Start => "start",
            Self::Suspension => "suspension",
            Self::Completion => "completion",
            Self::Termination => "termination",
        }
    }

    /// Its `@type`.
    pub fn name(self, kind: ProcessKind) -> &'static str {
        use ProcessKind::{Negotiation, Transfer};

        match (self, kind) {
            (Self::Request, Negotiation) => "ContractRequestMessage",
            (Self::Request, Transfer) => "TransferRequestMessage",
            (Self::Offer, _) => "ContractOfferMessage",
            (Self::Accepted | Self::Finalized, _) => "ContractNegotiationEventMessage",
            (Self::Agreement, _) => "ContractAgreementMessage",
            (Self::Verification, _) => "ContractAgreementVerificationMessage",
            (Self::Start, _) => "TransferStartMessage",
            (Self::Suspension, _) => "TransferSuspensionMessage",
            (Self::Completion, _) => "TransferCompletionMessage",
            (Self::Termination, Negotiation) => "ContractNegotiationTerminationMessage",
            (Self::Termination, Transfer) => "TransferTerminationMessage",
        }
    }
}
