//! Contract negotiations and transfers in DSP 2025-1: their messages, their state machines, and the comparison and
//! evaluation of ODRL policies. A consumer needs the same ones as a provider, and [`crate::consumer`] beside them.

mod agree;
mod agreement;
mod attributes;
mod catena_x;
mod compat;
mod echo;
mod evaluation;
mod message_type;
mod messages;
mod normal_form;
mod operators;
mod process;
mod proposal;
mod review;
mod state_machine;
mod vocabulary;

pub use agree::PublishedOffer;
pub use agreement::Agreement;
pub use attributes::ConsumerAttributes;
#[allow(deprecated)]
pub use compat::{Callback, Kind, Occasion, State, Step, Terms, error, read_step};
pub use evaluation::Denial;
pub use message_type::MessageType;
pub use messages::{
    Acknowledgement, ContractOffer, ContractRequest, DataAddress, MessageBody, MessageError,
    Opening, ProcessMessage, Reason, TransferRequest,
};
pub use normal_form::PolicyNode;
pub use process::{Process, ProcessKind, ProcessState, Role};
pub use proposal::{OfferMismatch, Proposal};
pub use review::OfferReview;
pub use state_machine::IllegalTransition;

/// The transfer format in which the consumer fetches the data by HTTP.
pub const PULL: &str = "HttpData-PULL";
/// The transfer format in which the provider sends the data by HTTP.
pub const PUSH: &str = "HttpData-PUSH";
