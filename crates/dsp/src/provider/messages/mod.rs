//! The messages of negotiations and transfers. Each is a type that is both read and written.
//!
//! DSP 2025-1 fixes them as compact JSON, so only an offer inside one needs JSON-LD expansion.

mod acknowledgement;
mod data_address;
mod fields;
mod initial;
mod process;
mod reason;
#[cfg(test)]
mod tests;

pub use acknowledgement::Acknowledgement;
pub use data_address::DataAddress;
pub use fields::MessageError;
pub(super) use fields::text;
pub use initial::{ContractOffer, ContractRequest, Opening, TransferRequest};
pub use process::{MessageBody, ProcessMessage};
pub use reason::Reason;
