//! The messages about a process that exists, in either direction.

use catbridge_model::expanded::members;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::data_address::DataAddress;
use super::fields::{MessageError, check_type, check_version, envelope, has_type, required, text};
use crate::provider::agreement::Agreement;
use crate::provider::process::{Callback, ConsumerAction, Process, ProcessKind, ProcessState};

/// A message that names its process by both parties' ids.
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
}

/// The type of a [`ProcessMessage`], with its other members.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum MessageBody {
    /// A later `ContractRequestMessage`, with its offer.
    Request(Value),
    /// A `ContractAgreementMessage`, with its agreement.
    Agreement(Value),
    /// A `ContractNegotiationEventMessage`, with its `eventType`.
    Event(String),
    /// A `ContractAgreementVerificationMessage`.
    Verification,
    /// A `TransferStartMessage`. A consumer's has no address.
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

/// The `code` and `reason` of a termination, a suspension or an error.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// A word for programs.
    pub code: String,
    /// Sentences for people.
    pub texts: Vec<String>,
}

impl Reason {
    /// A reason of one sentence.
    pub fn new(code: &str, text: &str) -> Self {
        Self {
            code: code.into(),
            texts: vec![text.into()],
        }
    }

    fn from_json(message: &Value) -> Self {
        let texts = message.get("reason").map(members).unwrap_or_default();
        Self {
            code: text(message, "code").unwrap_or_default(),
            texts: texts
                .iter()
                .filter_map(Value::as_str)
                .map(Into::into)
                .collect(),
        }
    }
}

impl MessageBody {
    fn message_type(&self, kind: ProcessKind) -> &'static str {
        use ProcessKind::{Negotiation, Transfer};

        match (self, kind) {
            (Self::Request(_), _) => ConsumerAction::Request.message_type(kind),
            (Self::Event(_), _) => ConsumerAction::Event.message_type(kind),
            (Self::Verification, _) => ConsumerAction::Verify.message_type(kind),
            (Self::Start(_), _) => ConsumerAction::Start.message_type(kind),
            (Self::Suspension(_), _) => ConsumerAction::Suspend.message_type(kind),
            (Self::Completion, _) => ConsumerAction::Complete.message_type(kind),
            (Self::Termination(_), _) => ConsumerAction::Terminate.message_type(kind),
            (Self::Agreement(_), _) => "ContractAgreementMessage",
            (Self::State(_), Negotiation) => "ContractNegotiation",
            (Self::State(_), Transfer) => "TransferProcess",
            (Self::Error(_), Negotiation) => "ContractNegotiationError",
            (Self::Error(_), Transfer) => "TransferError",
        }
    }

    /// Reads the members of an action's message. Those that are missing are left empty, since no transition needs them.
    fn of_action(action: ConsumerAction, message: &Value) -> Self {
        match action {
            ConsumerAction::Request => {
                Self::Request(message.get("offer").cloned().unwrap_or_default())
            }
            ConsumerAction::Event => Self::Event(text(message, "eventType").unwrap_or_default()),
            ConsumerAction::Verify => Self::Verification,
            ConsumerAction::Start => {
                Self::Start(message.get("dataAddress").and_then(DataAddress::from_json))
            }
            ConsumerAction::Suspend => Self::Suspension(Reason::from_json(message)),
            ConsumerAction::Complete => Self::Completion,
            ConsumerAction::Terminate => Self::Termination(Reason::from_json(message)),
        }
    }

    fn from_json(kind: ProcessKind, message: &Value) -> Result<Self, MessageError> {
        let mut candidates = Vec::from(
            ConsumerAction::all(kind).map(|(action, _)| Self::of_action(action, message)),
        );
        candidates.push(Self::Error(Reason::from_json(message)));
        if let Some(Ok(state)) = message.get("state").map(ProcessState::deserialize) {
            candidates.push(Self::State(state));
        }
        if let (ProcessKind::Negotiation, Some(agreement)) = (kind, message.get("agreement")) {
            candidates.push(Self::Agreement(agreement.clone()));
        }
        let named = candidates
            .into_iter()
            .find(|body| has_type(message, body.message_type(kind)));
        named.ok_or(MessageError::UnknownType)
    }

    fn write(&self, fields: &mut Map<String, Value>) {
        let mut set = |name: &str, value: Value| {
            fields.insert(name.into(), value);
        };
        match self {
            Self::Request(offer) => set("offer", offer.clone()),
            Self::Agreement(agreement) => set("agreement", agreement.clone()),
            Self::Event(event_type) => set("eventType", json!(event_type)),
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
        }
    }

    /// Reads any message of one protocol.
    pub fn from_json(kind: ProcessKind, message: &Value) -> Result<Self, MessageError> {
        check_version(message)?;
        let body = MessageBody::from_json(kind, message)?;
        if matches!(body, MessageBody::Error(_)) {
            let pid = |name| text(message, name).unwrap_or_default();
            return Ok(Self::new(
                kind,
                &pid("providerPid"),
                &pid("consumerPid"),
                body,
            ));
        }
        Ok(Self::new(
            kind,
            &required(message, "providerPid")?,
            &required(message, "consumerPid")?,
            body,
        ))
    }

    /// Writes the message.
    pub fn to_json(&self) -> Value {
        let mut fields = envelope(self.body.message_type(self.kind));
        fields.insert("providerPid".into(), json!(self.provider_pid));
        fields.insert("consumerPid".into(), json!(self.consumer_pid));
        self.body.write(&mut fields);
        fields.into()
    }
}

impl Process {
    /// Reads the message that a consumer sent to the endpoint of `action` for this process.
    pub fn read_message(
        &self,
        action: ConsumerAction,
        message: &Value,
    ) -> Result<ProcessMessage, MessageError> {
        check_type(message, action.message_type(self.kind))?;
        if required(message, "providerPid")? != self.provider_pid
            || required(message, "consumerPid")? != self.consumer_pid
        {
            return Err(MessageError::OtherProcess);
        }
        Ok(self.with_body(MessageBody::of_action(action, message)))
    }

    /// The acknowledgement that says that it is in `state`.
    pub fn state_message(&self, state: ProcessState) -> ProcessMessage {
        self.with_body(MessageBody::State(state))
    }

    /// The message of a callback. Only a start has the `address`.
    pub fn callback_message(&self, callback: Callback, address: DataAddress) -> ProcessMessage {
        self.with_body(match callback {
            Callback::Agreement => {
                MessageBody::Agreement(self.agreement.as_ref().map(Agreement::to_json).into())
            }
            Callback::Finalized => MessageBody::Event("FINALIZED".into()),
            Callback::Start | Callback::Restart => MessageBody::Start(Some(address)),
            Callback::Termination => MessageBody::Termination(Reason::new(
                "terminated",
                self.reason.as_deref().unwrap_or_default(),
            )),
        })
    }

    fn with_body(&self, body: MessageBody) -> ProcessMessage {
        ProcessMessage::new(self.kind, &self.provider_pid, &self.consumer_pid, body)
    }
}
