//! The provider's side of contract negotiations and transfers, in DSP 2025-1.

mod constraint;
mod message;
mod process;
mod terms;

pub use constraint::Occasion;
pub use message::{ContractRequest, Opening, TransferRequest, error, read_step};
pub use process::{Agreement, Callback, Kind, Process, State, Step};
pub use terms::Terms;

/// The one transfer format that is served.
pub const PULL: &str = "HttpData-PULL";
