//! The messages about a process, in either direction.

use serde_json::{Map, Value, json};

use super::data_address::DataAddress;
use super::fields::{MessageError, check_type, envelope, offer, pid, standard_context, text};
use super::reason::Reason;
use crate::provider::message_type::MessageType;
use crate::provider::process::{Process, ProcessKind, ProcessState};

/// A message that names its process by the parties' ids.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProcessMessage {
    /// The protocol.
    pub kind: ProcessKind,
    /// The provider's id for the process.
    pub provider_pid: String,
    /// The consumer's id for the process.
    pub consumer_pid: String,
    /// Its type, and the members that go with that.
    pub body: MessageBody,
    /// Its own `@id`. The standard needs none, but by it EDC and catbridge know a message that is sent again.
    pub id: Option<String>,
    /// Its `@context`, which defines the terms of a policy in it.
    pub context: Value,
}

/// The type of a [`ProcessMessage`], with its other members.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum MessageBody {
    /// A `ContractRequestMessage`, with its offer.
    Request(Value),
    /// A `ContractOfferMessage`, with its offer.
    Offer(Value),
    /// A `ContractAgreementMessage`, with its agreement.
    Agreement(Value),
    /// A `ContractNegotiationEventMessage`, with its `eventType`.
    Event(String),
    /// A `ContractAgreementVerificationMessage`.
    Verification,
    /// A `TransferRequestMessage`.
    TransferRequest {
        /// The agreement's id.
        agreement_id: String,
        /// The format of the distribution that is wanted.
        format: String,
        /// Where a push goes.
        destination: Option<DataAddress>,
    },
    /// A `TransferStartMessage`. Only a provider's for a pull has an address.
    Start(Option<DataAddress>),
    /// A `TransferSuspensionMessage`.
    Suspension(Reason),
    /// A `TransferCompletionMessage`.
    Completion,
    /// A `ContractNegotiationTerminationMessage` or a `TransferTerminationMessage`.
    Termination(Reason),
    /// The acknowledgement `ContractNegotiation` or `TransferProcess`.
    State(ProcessState),
    /// A `ContractNegotiationError` or a `TransferError`.
    Error(Reason),
}

impl MessageBody {
    /// Its type, unless it moves no process: a response, or an event that the standard does not define.
    pub fn message_type(&self) -> Option<MessageType> {
        Some(match self {
            Self::Request(_) | Self::TransferRequest { .. } => MessageType::Request,
            Self::Offer(_) => MessageType::Offer,
            Self::Agreement(_) => MessageType::Agreement,
            Self::Event(event) if event == "ACCEPTED" => MessageType::Accepted,
            Self::Event(event) if event == "FINALIZED" => MessageType::Finalized,
            Self::Verification => MessageType::Verification,
            Self::Start(_) => MessageType::Start,
            Self::Suspension(_) => MessageType::Suspension,
            Self::Completion => MessageType::Completion,
            Self::Termination(_) => MessageType::Termination,
            Self::Event(_) | Self::State(_) | Self::Error(_) => return None,
        })
    }

    fn type_name(&self, kind: ProcessKind) -> &'static str {
        use ProcessKind::{Negotiation, Transfer};

        match (self, kind) {
            (Self::State(_), Negotiation) => "ContractNegotiation",
            (Self::State(_), Transfer) => "TransferProcess",
            (Self::Error(_), Negotiation) => "ContractNegotiationError",
            (Self::Error(_), Transfer) => "TransferError",
            // What is left without a type is an event.
            _ => self
                .message_type()
                .unwrap_or(MessageType::Accepted)
                .name(kind),
        }
    }

    fn from_json(endpoint: MessageType, message: &Value) -> Result<Self, MessageError> {
        let member = |name| message.get(name).cloned().unwrap_or_default();
        Ok(match endpoint {
            MessageType::Request => Self::Request(member("offer")),
            MessageType::Offer => Self::Offer(offer(message)?.0.clone()),
            MessageType::Agreement => {
                let agreement = member("agreement");
                for name in ["@id", "target", "assigner", "assignee"] {
                    text(&agreement, name).ok_or(MessageError::InvalidAgreementMember(name))?;
                }
                Self::Agreement(agreement)
            }
            MessageType::Accepted | MessageType::Finalized => {
                Self::Event(text(message, "eventType").unwrap_or_default())
            }
            MessageType::Verification => Self::Verification,
            MessageType::Start => Self::Start(DataAddress::from_json(&member("dataAddress"))),
            MessageType::Suspension => Self::Suspension(Reason::from_json(message)),
            MessageType::Completion => Self::Completion,
            MessageType::Termination => Self::Termination(Reason::from_json(message)),
        })
    }

    fn write(&self, fields: &mut Map<String, Value>) {
        let mut set = |name: &str, value: Value| {
            fields.insert(name.into(), value);
        };
        match self {
            Self::Request(offer) | Self::Offer(offer) => set("offer", offer.clone()),
            Self::Agreement(agreement) => set("agreement", agreement.clone()),
            Self::Event(event_type) => set("eventType", json!(event_type)),
            Self::TransferRequest {
                agreement_id,
                format,
                destination,
            } => {
                set("agreementId", json!(agreement_id));
                set("format", json!(format));
                if let Some(address) = destination {
                    set("dataAddress", address.to_json());
                }
            }
            Self::Start(Some(address)) => set("dataAddress", address.to_json()),
            Self::State(state) => set("state", json!(state)),
            Self::Suspension(reason) | Self::Termination(reason) | Self::Error(reason) => {
                set("code", json!(reason.code));
                // The schemas refuse an empty list.
                if !reason.texts.is_empty() {
                    set("reason", json!(reason.texts));
                }
            }
            Self::Verification | Self::Start(None) | Self::Completion => {}
        }
    }
}

impl ProcessMessage {
    /// A message. The schemas need both ids even in an error, so one that is not known is given as empty.
    pub fn new(
        kind: ProcessKind,
        provider_pid: &str,
        consumer_pid: &str,
        body: MessageBody,
    ) -> Self {
        Self {
            kind,
            provider_pid: provider_pid.into(),
            consumer_pid: consumer_pid.into(),
            body,
            id: None,
            context: standard_context(),
        }
    }

    /// Reads a message that came to one of the [endpoints](MessageType::endpoints) of a process that exists.
    pub fn for_endpoint(
        kind: ProcessKind,
        endpoint: MessageType,
        message: &Value,
    ) -> Result<Self, MessageError> {
        check_type(message, endpoint.name(kind))?;
        Ok(Self {
            kind,
            provider_pid: pid(message, "providerPid")?,
            consumer_pid: pid(message, "consumerPid")?,
            body: MessageBody::from_json(endpoint, message)?,
            id: text(message, "@id"),
            context: message.get("@context").cloned().unwrap_or_default(),
        })
    }

    /// Writes the message.
    pub fn to_json(&self) -> Value {
        self.to_fields().into()
    }

    /// Writes it as the message that opens its process, which has our address in place of the other party's id.
    pub fn to_opening_json(&self, callback_address: &str) -> Value {
        let mut fields = self.to_fields();
        fields.retain(|name, value| !(name.ends_with("Pid") && value == ""));
        fields.insert("callbackAddress".into(), callback_address.into());
        fields.into()
    }

    fn to_fields(&self) -> Map<String, Value> {
        let mut fields = envelope(self.body.type_name(self.kind));
        fields.insert("@context".into(), self.context.clone());
        if let Some(id) = &self.id {
            fields.insert("@id".into(), json!(id));
        }
        fields.insert("providerPid".into(), json!(self.provider_pid));
        fields.insert("consumerPid".into(), json!(self.consumer_pid));
        self.body.write(&mut fields);
        fields
    }
}

impl Process {
    /// Fails unless `message` is about this process. An id that we have yet to be told may be any.
    pub fn check_pids(&self, message: &ProcessMessage) -> Result<(), MessageError> {
        let agrees = |known: &str, given: &str| known.is_empty() || known == given;
        if agrees(&self.provider_pid, &message.provider_pid)
            && agrees(&self.consumer_pid, &message.consumer_pid)
        {
            Ok(())
        } else {
            Err(MessageError::OtherProcess)
        }
    }

    /// A message about it.
    pub fn with_body(&self, body: MessageBody) -> ProcessMessage {
        ProcessMessage::new(self.kind, &self.provider_pid, &self.consumer_pid, body)
    }
}
