//! The messages that open a process.

use serde_json::Value;

use super::data_address::DataAddress;
use super::fields::{MessageError, check_type, offer, pid, required};
use crate::provider::message_type::MessageType;
use crate::provider::process::{Process, ProcessKind, ProcessState, Role};

/// The members that both initial requests have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Opening {
    kind: ProcessKind,
    /// The consumer's id for the process.
    pub consumer_pid: String,
    /// The base of the consumer's endpoints, with no final slash.
    pub callback_address: String,
}

/// An [initial `ContractRequestMessage`](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiations-request-post).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ContractRequest {
    /// The consumer's id and address.
    pub opening: Opening,
    /// The dataset's id.
    pub target: String,
    /// The offer's id.
    pub offer_id: String,
    /// The message's `@context`, which defines the offer's terms.
    pub(in crate::provider) context: Value,
    pub(in crate::provider) offer: Value,
}

/// A [`TransferRequestMessage`](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#transfers-request-post).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TransferRequest {
    /// The consumer's id and address.
    pub opening: Opening,
    /// The agreement's id.
    pub agreement_id: String,
    /// The `dct:format` of the distribution that is wanted.
    pub format: String,
    /// Where a push goes.
    pub data_address: Option<DataAddress>,
}

/// An [initial `ContractOfferMessage`](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiations-offers-post).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ContractOffer {
    /// The provider's id for the negotiation.
    pub provider_pid: String,
    /// The base of the provider's endpoints, with no final slash.
    pub callback_address: String,
    /// The message's `@context`, which defines the offer's terms.
    pub context: Value,
    /// The offer, which has an id and a target.
    pub offer: Value,
}

fn callback_address(message: &Value) -> Result<String, MessageError> {
    let address = required(message, "callbackAddress")?;
    Ok(address.trim_end_matches('/').into())
}

fn has(message: &Value, name: &str) -> bool {
    message.get(name).is_some_and(|value| !value.is_null())
}

impl Opening {
    fn from_json(message: &Value, kind: ProcessKind) -> Result<Self, MessageError> {
        check_type(message, MessageType::Request.name(kind))?;
        let consumer_pid = pid(message, "consumerPid")?;
        if has(message, "providerPid") {
            return Err(MessageError::UnexpectedProviderPid);
        }
        Ok(Self {
            kind,
            consumer_pid,
            callback_address: callback_address(message)?,
        })
    }

    /// The provider's process that the request opens, in the state `REQUESTED`.
    pub fn process(self, provider_pid: String) -> Process {
        Process {
            consumer_pid: self.consumer_pid,
            state: ProcessState::Requested,
            ..Process::new(
                self.kind,
                Role::Provider,
                provider_pid,
                &self.callback_address,
            )
        }
    }
}

impl ContractOffer {
    /// Reads the message.
    pub fn from_json(message: &Value) -> Result<Self, MessageError> {
        check_type(message, MessageType::Offer.name(ProcessKind::Negotiation))?;
        let provider_pid = pid(message, "providerPid")?;
        if has(message, "consumerPid") {
            return Err(MessageError::UnexpectedConsumerPid);
        }
        Ok(Self {
            provider_pid,
            callback_address: callback_address(message)?,
            context: message.get("@context").cloned().unwrap_or_default(),
            offer: offer(message)?.0.clone(),
        })
    }

    /// The consumer's process that the offer opens, in the state `OFFERED`.
    pub fn process(&self, consumer_pid: String) -> Process {
        Process {
            provider_pid: self.provider_pid.clone(),
            state: ProcessState::Offered,
            ..Process::new(
                ProcessKind::Negotiation,
                Role::Consumer,
                consumer_pid,
                &self.callback_address,
            )
        }
    }
}

impl ContractRequest {
    /// Reads the message.
    pub fn from_json(message: &Value) -> Result<Self, MessageError> {
        let opening = Opening::from_json(message, ProcessKind::Negotiation)?;
        let (offer, offer_id, target) = offer(message)?;
        Ok(Self {
            opening,
            target,
            offer_id,
            context: message.get("@context").cloned().unwrap_or_default(),
            offer: offer.clone(),
        })
    }
}

impl TransferRequest {
    /// Reads the message.
    pub fn from_json(message: &Value) -> Result<Self, MessageError> {
        Ok(Self {
            opening: Opening::from_json(message, ProcessKind::Transfer)?,
            agreement_id: required(message, "agreementId")?,
            format: required(message, "format")?,
            data_address: message.get("dataAddress").and_then(DataAddress::from_json),
        })
    }
}
