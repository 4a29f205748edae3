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
    /// Its `@type` is not one of this protocol's.
    #[error("the @type is not that of a message about this kind of process")]
    UnknownType,
    /// A member is missing or malformed.
    #[error("{0} must be a line of text of 1 to {MAX_TEXT} bytes")]
    InvalidMember(&'static str),
    /// A member of its offer is missing or malformed.
    #[error("in the offer, {0} must be a line of text of 1 to {MAX_TEXT} bytes")]
    InvalidOfferMember(&'static str),
    /// A contract request lacks its offer.
    #[error("the message has no offer")]
    NoOffer,
    /// An initial request names a process of the provider's.
    #[error("a first request has no providerPid")]
    UnexpectedProviderPid,
    /// The `consumerPid` is only dots, which would change the path of a callback.
    #[error("the consumerPid cannot be a segment of a path")]
    DotSegment,
    /// Its ids are not those of the process that it was sent to.
    #[error("the providerPid and consumerPid are not those of the process in the path")]
    OtherProcess,
}

/// The `@context` and `@type` with which a message starts.
pub(super) fn envelope(message_type: &str) -> Map<String, Value> {
    let mut fields = Map::new();
    fields.insert("@context".into(), json!([contexts::DSP_2025]));
    fields.insert("@type".into(), message_type.into());
    fields
}

pub(super) fn check_version(message: &Value) -> Result<(), MessageError> {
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

pub(super) fn has_type(message: &Value, wanted: &str) -> bool {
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
