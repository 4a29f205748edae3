//! The provider's side of contract negotiations and transfers, in DSP 2025-1.

mod agree;
mod catena_x;
mod constraint;
mod echo;
mod message;
mod process;
mod review;
mod terms;

pub use agree::{OfferMismatch, PublishedOffer};
pub use constraint::{ConsumerAttributes, Denial, Occasion};
pub use message::{ContractRequest, Opening, TransferRequest, error, read_step};
pub use process::{Agreement, Callback, Kind, Process, State, Step};
pub use review::OfferReview;
pub use terms::Terms;

/// The one transfer format that is served.
pub const PULL: &str = "HttpData-PULL";
