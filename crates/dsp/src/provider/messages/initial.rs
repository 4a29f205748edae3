//! The requests that open a process.

use serde_json::{Map, Value};

use super::fields::{MessageError, check_type, envelope, required, text};
use crate::provider::process::{Process, ProcessKind, ProcessState};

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
}

impl Opening {
    fn message_type(kind: ProcessKind) -> &'static str {
        match kind {
            ProcessKind::Negotiation => "ContractRequestMessage",
            ProcessKind::Transfer => "TransferRequestMessage",
        }
    }

    fn from_json(message: &Value, kind: ProcessKind) -> Result<Self, MessageError> {
        check_type(message, Self::message_type(kind))?;
        let consumer_pid = required(message, "consumerPid")?;
        if message.get("providerPid").is_some_and(|pid| !pid.is_null()) {
            return Err(MessageError::UnexpectedProviderPid);
        }
        if consumer_pid.trim_matches('.').is_empty() {
            return Err(MessageError::DotSegment);
        }
        let callback_address = required(message, "callbackAddress")?
            .trim_end_matches('/')
            .into();
        Ok(Self {
            kind,
            consumer_pid,
            callback_address,
        })
    }

    fn to_fields(&self) -> Map<String, Value> {
        let mut fields = envelope(Self::message_type(self.kind));
        fields.insert("consumerPid".into(), self.consumer_pid.as_str().into());
        fields.insert(
            "callbackAddress".into(),
            self.callback_address.as_str().into(),
        );
        fields
    }

    /// The process that the request opens, in the state `REQUESTED`.
    pub fn process(self, provider_pid: String) -> Process {
        Process {
            kind: self.kind,
            provider_pid,
            consumer_pid: self.consumer_pid,
            callback_address: self.callback_address,
            state: ProcessState::Requested,
            agreement: None,
            reason: None,
        }
    }
}

impl ContractRequest {
    /// Reads the message.
    pub fn from_json(message: &Value) -> Result<Self, MessageError> {
        let opening = Opening::from_json(message, ProcessKind::Negotiation)?;
        let offer = message
            .get("offer")
            .filter(|offer| offer.is_object())
            .ok_or(MessageError::NoOffer)?;
        let offer_member = |name| text(offer, name).ok_or(MessageError::InvalidOfferMember(name));
        Ok(Self {
            opening,
            target: offer_member("target")?,
            offer_id: offer_member("@id")?,
            context: message.get("@context").cloned().unwrap_or_default(),
            offer: offer.clone(),
        })
    }

    /// Writes the message.
    pub fn to_json(&self) -> Value {
        let mut offer = self.offer.as_object().cloned().unwrap_or_default();
        offer.insert("@id".into(), self.offer_id.as_str().into());
        offer.insert("target".into(), self.target.as_str().into());
        let mut fields = self.opening.to_fields();
        fields.insert("@context".into(), self.context.clone());
        fields.insert("offer".into(), offer.into());
        fields.into()
    }
}

impl TransferRequest {
    /// Reads the message.
    pub fn from_json(message: &Value) -> Result<Self, MessageError> {
        Ok(Self {
            opening: Opening::from_json(message, ProcessKind::Transfer)?,
            agreement_id: required(message, "agreementId")?,
            format: required(message, "format")?,
        })
    }

    /// Writes the message.
    pub fn to_json(&self) -> Value {
        let mut fields = self.opening.to_fields();
        fields.insert("agreementId".into(), self.agreement_id.as_str().into());
        fields.insert("format".into(), self.format.as_str().into());
        fields.into()
    }
}
