//! The members that all messages have.

use catbridge_model::expanded::{local_name, members};
use serde_json::{Map, Value, json};

use crate::{Version, contexts};

/// The most bytes in an id, and in a callback address.
const MAX_TEXT: usize = 1024;

/// Why a message cannot be read. The text is for its sender.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MessageError {
    /// Its `@context` is not that of DSP 2025-1.
    #[error(
        "negotiations and transfers are in DSP 2025-1 alone, whose @context is {}",
        contexts::DSP_2025
    )]
    WrongVersion,
    /// It does not have the `@type` that its endpoint takes.
    #[error("the @type must be {0}")]
    WrongType(&'static str),
    /// A member is missing or malformed.
    #[error("{0} must be a line of text of 1 to {MAX_TEXT} bytes")]
    InvalidMember(&'static str),
    /// A member of its offer is missing or malformed.
    #[error("in the offer, {0} must be a line of text of 1 to {MAX_TEXT} bytes")]
    InvalidOfferMember(&'static str),
    /// A member of its agreement is missing or malformed.
    #[error("in the agreement, {0} must be a line of text of 1 to {MAX_TEXT} bytes")]
    InvalidAgreementMember(&'static str),
    /// A contract request or offer lacks its offer.
    #[error("the message has no offer")]
    NoOffer,
    /// An initial request names a process of the provider's.
    #[error("a first request has no providerPid")]
    UnexpectedProviderPid,
    /// An opening offer names a process of the consumer's.
    #[error("a first offer has no consumerPid")]
    UnexpectedConsumerPid,
    /// This id is only dots, which would change the path of a message.
    #[error("the {0} cannot be a segment of a path")]
    DotSegment(&'static str),
    /// An event is of neither of the two types that there are.
    #[error("the eventType must be ACCEPTED or FINALIZED")]
    UnknownEvent,
    /// Its ids are not those of the process that it was sent to.
    #[error("the providerPid and consumerPid are not those of the process in the path")]
    OtherProcess,
}

/// The `@context` of a message that uses the protocol's terms alone.
pub(super) fn standard_context() -> Value {
    json!([contexts::DSP_2025])
}

/// The `@context` and `@type` with which a message starts.
pub(super) fn envelope(message_type: &str) -> Map<String, Value> {
    let mut fields = Map::new();
    fields.insert("@context".into(), standard_context());
    fields.insert("@type".into(), message_type.into());
    fields
}

fn check_version(message: &Value) -> Result<(), MessageError> {
    let context = message
        .get("@context")
        .map(Value::to_string)
        .unwrap_or_default();
    if context.contains(Version::V2025_1.namespace()) {
        Ok(())
    } else {
        Err(MessageError::WrongVersion)
    }
}

fn has_type(message: &Value, wanted: &str) -> bool {
    let types = message.get("@type").map(members).unwrap_or_default();
    types
        .iter()
        .any(|name| name.as_str().map(local_name) == Some(wanted))
}

pub(super) fn check_type(message: &Value, wanted: &'static str) -> Result<(), MessageError> {
    check_version(message)?;
    if has_type(message, wanted) {
        Ok(())
    } else {
        Err(MessageError::WrongType(wanted))
    }
}

/// A member that is a string or an `{"@id": …}`, if it is a line of text within the limit.
pub(in crate::provider) fn text(object: &Value, name: &str) -> Option<String> {
    let value = object.get(name)?;
    let text = value.get("@id").unwrap_or(value).as_str()?;
    let is_valid = (1..=MAX_TEXT).contains(&text.len()) && !text.contains(char::is_control);
    is_valid.then(|| text.into())
}

pub(super) fn required(message: &Value, name: &'static str) -> Result<String, MessageError> {
    text(message, name).ok_or(MessageError::InvalidMember(name))
}

/// A `providerPid` or `consumerPid`, which will be a segment of the paths that messages are sent to.
pub(super) fn pid(message: &Value, name: &'static str) -> Result<String, MessageError> {
    let pid = required(message, name)?;
    if pid.trim_matches('.').is_empty() {
        return Err(MessageError::DotSegment(name));
    }
    Ok(pid)
}

/// The `offer` of a contract request or offer, with its id and its target.
pub(super) fn offer(message: &Value) -> Result<(&Value, String, String), MessageError> {
    let offer = message.get("offer").filter(|offer| offer.is_object());
    let offer = offer.ok_or(MessageError::NoOffer)?;
    let member = |name| text(offer, name).ok_or(MessageError::InvalidOfferMember(name));
    let target = member("target")?;
    Ok((offer, member("@id")?, target))
}
