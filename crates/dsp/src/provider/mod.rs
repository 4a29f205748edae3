//! Contract negotiations and transfers in DSP 2025-1: their messages, the provider's state machines, and the
//! comparison and evaluation of ODRL policies.

mod agree;
mod agreement;
mod attributes;
mod catena_x;
mod compat;
mod echo;
mod evaluation;
mod messages;
mod normal_form;
mod operators;
mod process;
mod review;
mod state_machine;

pub use agree::{OfferMismatch, PublishedOffer};
pub use agreement::Agreement;
pub use attributes::ConsumerAttributes;
#[allow(deprecated)]
pub use compat::{Kind, Occasion, State, Step, Terms, error, read_step};
pub use evaluation::Denial;
pub use messages::{
    ContractRequest, DataAddress, MessageBody, MessageError, Opening, ProcessMessage, Reason,
    TransferRequest,
};
pub use normal_form::PolicyNode;
pub use process::{Callback, ConsumerAction, Process, ProcessKind, ProcessState};
pub use review::OfferReview;
pub use state_machine::IllegalTransition;

/// The one transfer format that is served.
pub const PULL: &str = "HttpData-PULL";
/// The transfer format in which the provider sends the data by HTTP.
pub const PUSH: &str = "HttpData-PUSH";
