//! The messages, which 2025-1 fixes as compact JSON.

use catbridge_model::expanded::{local_name, members};
use serde_json::{Value, json};

use super::{Callback, Kind, Process, State, Step};
use crate::{Version, contexts};

/// The most bytes in an id, and in a callback address.
const MAX_TEXT: usize = 1024;
const EDC: &str = "https://w3id.org/edc/v0.0.1/ns/";

/// What both kinds of first request have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Opening {
    kind: Kind,
    /// The consumer's id for the process.
    pub consumer_pid: String,
    /// Where the consumer is called back.
    pub callback_address: String,
}

/// A first `ContractRequestMessage`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ContractRequest {
    /// Who is to be answered.
    pub opening: Opening,
    /// The dataset's id.
    pub target: String,
    /// The offer's id.
    pub offer_id: String,
    pub(super) context: Value,
    pub(super) offer: Value,
}

/// A `TransferRequestMessage`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TransferRequest {
    /// Who is to be answered.
    pub opening: Opening,
    /// The agreement's id.
    pub agreement_id: String,
    /// How the data is wanted.
    pub format: String,
}

impl Opening {
    fn read(message: &Value, kind: Kind, message_type: &str) -> Result<Self, String> {
        check_type(message, message_type)?;
        let consumer_pid = text(message, "consumerPid")?;
        if message.get("providerPid").is_some_and(|pid| !pid.is_null()) {
            return Err("a first request has no providerPid".into());
        } else if consumer_pid.trim_matches('.').is_empty() {
            return Err("the consumerPid cannot be a segment of a path".into());
        }
        Ok(Self {
            kind,
            consumer_pid,
            callback_address: text(message, "callbackAddress")?
                .trim_end_matches('/')
                .into(),
        })
    }

    /// The process that it asks for.
    pub fn process(self, provider_pid: String) -> Process {
        let Self {
            kind,
            consumer_pid,
            callback_address,
        } = self;
        Process {
            kind,
            provider_pid,
            consumer_pid,
            callback_address,
            state: State::Requested,
            agreement: None,
            reason: None,
        }
    }
}

impl ContractRequest {
    /// Reads one.
    pub fn read(message: &Value) -> Result<Self, String> {
        let opening = Opening::read(message, Kind::Negotiation, "ContractRequestMessage")?;
        let offer = message
            .get("offer")
            .filter(|offer| offer.is_object())
            .ok_or("the message has no offer")?
            .clone();
        let of_offer = |name| text(&offer, name).map_err(|cause| format!("in the offer, {cause}"));
        let context = message.get("@context").cloned().unwrap_or_default();
        Ok(Self {
            opening,
            target: of_offer("target")?,
            offer_id: of_offer("@id")?,
            context,
            offer,
        })
    }
}

impl TransferRequest {
    /// Reads one.
    pub fn read(message: &Value) -> Result<Self, String> {
        let opening = Opening::read(message, Kind::Transfer, "TransferRequestMessage")?;
        Ok(Self {
            opening,
            agreement_id: text(message, "agreementId")?,
            format: text(message, "format")?,
        })
    }
}

impl Step {
    /// The steps of one protocol, each with what follows the process's id in its path.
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
        match (self, kind) {
            (Self::Request, _) => "ContractRequestMessage",
            (Self::Event, _) => "ContractNegotiationEventMessage",
            (Self::Verify, _) => "ContractAgreementVerificationMessage",
            (Self::Start, _) => "TransferStartMessage",
            (Self::Suspend, _) => "TransferSuspensionMessage",
            (Self::Complete, _) => "TransferCompletionMessage",
            (Self::Terminate, Kind::Negotiation) => "ContractNegotiationTerminationMessage",
            (Self::Terminate, Kind::Transfer) => "TransferTerminationMessage",
        }
    }
}

/// Checks that `message` is the one for `step`, and is about `process`.
pub fn read_step(message: &Value, step: Step, process: &Process) -> Result<(), String> {
    check_type(message, step.message_type(process.kind))?;
    match text(message, "providerPid")? == process.provider_pid
        && text(message, "consumerPid")? == process.consumer_pid
    {
        true => Ok(()),
        false => {
            Err("the providerPid and consumerPid are not those of the process in the path".into())
        }
    }
}

/// A `ContractNegotiationError` or `TransferError`. The schemas need both ids, so an unknown one is empty.
pub fn error(
    kind: Kind,
    [provider_pid, consumer_pid]: [&str; 2],
    code: &str,
    reason: &str,
) -> Value {
    let name = if kind == Kind::Negotiation {
        "ContractNegotiationError"
    } else {
        "TransferError"
    };
    message(
        name,
        [provider_pid, consumer_pid],
        json!({"code": code, "reason": [reason]}),
    )
}

impl Process {
    /// The acknowledgement that says that it is in `state`.
    pub fn acknowledgement(&self, state: State) -> Value {
        let name = if self.kind == Kind::Negotiation {
            "ContractNegotiation"
        } else {
            "TransferProcess"
        };
        message(
            name,
            [&self.provider_pid, &self.consumer_pid],
            json!({"state": state}),
        )
    }

    /// What follows the consumer's id in a callback's path, and the message. A start names `endpoint` and `token`.
    pub fn message(
        &self,
        callback: Callback,
        endpoint: &str,
        token: &str,
    ) -> (&'static str, Value) {
        let (path, name, more) = match callback {
            Callback::Agreement => (
                "agreement",
                "ContractAgreementMessage",
                json!({"agreement": self.agreement.as_ref().map(super::Agreement::to_json)}),
            ),
            Callback::Finalized => (
                "events",
                "ContractNegotiationEventMessage",
                json!({"eventType": "FINALIZED"}),
            ),
            Callback::Start | Callback::Restart => (
                "start",
                "TransferStartMessage",
                json!({"dataAddress": data_address(endpoint, token)}),
            ),
            Callback::Termination => {
                let reason = json!({"code": "terminated", "reason": [self.reason.as_deref().unwrap_or_default()]});
                (
                    "termination",
                    Step::Terminate.message_type(self.kind),
                    reason,
                )
            }
        };
        (
            path,
            message(name, [&self.provider_pid, &self.consumer_pid], more),
        )
    }
}

impl super::Agreement {
    /// The ODRL agreement.
    pub fn to_json(&self) -> Value {
        let Self {
            id,
            target,
            assigner,
            assignee,
            timestamp,
            ..
        } = self;
        let head = json!({"@id": id, "@type": "Agreement", "target": target, "assigner": assigner, "assignee": assignee, "timestamp": timestamp});
        joined(head, self.rules.clone().into())
    }
}

/// EDC reads only properties in its own namespace; the standard's examples name them bare. The data plane of EDC's
/// Minimum Viable Dataspace looks for the token under `access_token`.
fn data_address(endpoint: &str, token: &str) -> Value {
    let properties = [
        ("endpoint", endpoint),
        ("authorization", token),
        ("authType", "bearer"),
        ("access_token", token),
    ];
    let named = |prefix| {
        properties.map(
            |(name, value)| json!({"@type": "EndpointProperty", "name": format!("{prefix}{name}"), "value": value}),
        )
    };
    json!({
        "@type": "DataAddress",
        "endpointType": "https://w3id.org/idsa/v4.1/HTTP",
        "endpoint": endpoint,
        "endpointProperties": named(EDC).into_iter().chain(named("").into_iter().skip(1)).collect::<Vec<_>>(),
    })
}

fn message(name: &str, [provider_pid, consumer_pid]: [&str; 2], more: Value) -> Value {
    joined(
        json!({"@context": [contexts::DSP_2025], "@type": name, "providerPid": provider_pid, "consumerPid": consumer_pid}),
        more,
    )
}

fn joined(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}

fn check_type(message: &Value, wanted: &str) -> Result<(), String> {
    let context = message
        .get("@context")
        .map(Value::to_string)
        .unwrap_or_default();
    if !context.contains(Version::V2025_1.namespace()) {
        return Err(format!(
            "negotiations and transfers are in DSP 2025-1 alone, whose @context is {}",
            contexts::DSP_2025
        ));
    }
    let is_wanted = |name: &Value| name.as_str().map(local_name) == Some(wanted);
    if message
        .get("@type")
        .is_some_and(|names| members(names).iter().any(is_wanted))
    {
        Ok(())
    } else {
        Err(format!("the @type must be {wanted}"))
    }
}

pub(super) fn text(object: &Value, name: &str) -> Result<String, String> {
    let found = object
        .get(name)
        .and_then(|value| value.get("@id").unwrap_or(value).as_str());
    let is_fit =
        |text: &&str| (1..=MAX_TEXT).contains(&text.len()) && !text.contains(char::is_control);
    found
        .filter(is_fit)
        .map(Into::into)
        .ok_or_else(|| format!("{name} must be a line of text of 1 to {MAX_TEXT} bytes"))
}
