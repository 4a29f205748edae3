//! Why a consumer's message is refused.

use catbridge_dsp::provider::{IllegalTransition, MessageError, PULL};
use catbridge_model::quoted;
use catbridge_node::Unavailable;
use catbridge_outbound::OutboundError;
use catbridge_store::StoreError;

/// A refusal that opens no process and changes none. The text is for the consumer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ContractError {
    /// The message cannot be read.
    #[error(transparent)]
    Message(#[from] MessageError),
    /// The state of the process does not allow the message.
    #[error(transparent)]
    Transition(#[from] IllegalTransition),
    /// The consumer sees no dataset with the offer's target as its id.
    #[error("there is no dataset with this id")]
    UnknownDataset,
    /// The dataset has no offer with this id.
    #[error("the dataset has no offer {}; fetch it again", quoted(.0))]
    UnknownOffer(String),
    /// The process does not exist, or is another consumer's.
    #[error("you have no process with this id")]
    UnknownProcess,
    /// A transfer names no finalized agreement of this consumer's.
    #[error("you have no agreement in force with this id")]
    NoAgreement,
    /// A transfer asks for a format that is not served.
    #[error("the one format is {PULL}")]
    UnsupportedFormat,
    /// The callback address is not a base URL.
    #[error("the callbackAddress cannot be called: it must be a URL with no query")]
    MalformedCallback,
    /// The outbound address policy refuses the callback address.
    #[error("the callbackAddress cannot be called: {0}")]
    ForbiddenCallback(OutboundError),
    /// The consumer has left this many callbacks undelivered, which is the limit.
    #[error("{0} callbacks to you are undelivered; take those first")]
    TooManyCallbacks(i64),
    /// No id can be made.
    #[error("no random numbers can be had")]
    NoRandomness,
    /// The catalogue cannot be read now.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
    /// The journal cannot be read.
    #[error(transparent)]
    JournalRead(StoreError),
    /// The journal cannot be written.
    #[error(transparent)]
    JournalWrite(#[from] StoreError),
}
