//! Contract negotiations and transfers as a DSP provider: what is agreed, what is stored, the callbacks, and pulls.
//!
//! ```
//! use catbridge_contracts::StoredProcess;
//! use catbridge_dsp::provider::ProcessKind;
//! use catbridge_store::Journal;
//!
//! let folder = tempfile::tempdir()?;
//! let mut journal = Journal::open(folder.path())?;
//! let negotiations = journal.write(|tx| StoredProcess::list(&mut tx.reader(), ProcessKind::Negotiation))?;
//! assert!(negotiations.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Provider`] takes a consumer's messages. Each changes a [`StoredProcess`] and queues the callback for it in one
//! transaction, and [`Provider::deliver_callbacks`] sends those. The messages and state machines themselves are in
//! [`catbridge_dsp::provider`]. Nothing here knows an HTTP server.

mod access;
mod callback;
mod compat;
mod error;
mod negotiation;
mod outbox;
mod process;
mod provider;
mod pull;
mod stored;
mod transfer;

pub use error::ContractError;
pub use negotiation::NegotiationDecision;
pub use provider::Provider;
pub use pull::{PendingPull, Pull, PullError};
pub use stored::StoredProcess;
