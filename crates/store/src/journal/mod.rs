//! The durable record of every dataset, in revision order, and of processes and their callbacks.
//!
//! The files depend on each other from top to bottom:
//!
//! | Files | Job |
//! |---|---|
//! | `connection`, `read_connection`, `backup` | Open a journal, and run transactions on it |
//! | `changes`, `sources`, `processes`, `outbox`, `used_tokens`, `history` | The tables |
//! | `transaction`, `reader`, `address` | The handles that those extend |
//! | `database`, `batch` | One interface to both engines |
//! | `sqlite`, `postgres` | The engines |
//! | `migrations`, `cell` | The tables of each format, and SQL values |

mod address;
mod backup;
mod batch;
mod cell;
mod changes;
mod connection;
mod database;
mod folder;
mod history;
mod migrations;
mod open_mode;
mod outbox;
mod postgres;
mod processes;
mod random;
mod read_connection;
mod reader;
mod row;
mod source_state;
mod sources;
mod sqlite;
#[cfg(test)]
mod tests;
mod transaction;
mod used_tokens;

pub use address::JournalAddress;
pub use changes::WriteOutcome;
pub use connection::Journal;
pub use folder::FolderLock;
pub(crate) use history::History;
pub use outbox::{CallbackQuota, PendingCallback, QueuedCallback};
pub(crate) use postgres::ListenerEvent;
pub use processes::{ProcessFilter, ProcessQuery, ProcessRow};
pub(crate) use read_connection::ReadConnection;
pub use reader::Reader;
pub(crate) use row::ChangeRow;
pub use row::PreparedDataset;
pub use source_state::{PartState, SourceState};
pub use transaction::Transaction;
