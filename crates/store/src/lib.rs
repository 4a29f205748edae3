//! The journal, which is the truth, and the views that follow it.
//!
//! Writes go through [`Store::write`]. The catalogue is read through a [`View`], which cannot be had without a
//! viewer. What the views do not hold, such as transfers and records as received, is read with [`Store::read`].

mod background;
mod error;
mod health;
mod journal;
mod read_pool;
mod seal;
mod sparql;
mod store;
mod views;
mod writer;

pub use background::yield_to_requests;
pub use error::StoreError;
pub use health::JournalHealth;
pub use journal::{
    CallbackQuota, FolderLock, Journal, JournalAddress, Outcome, PartState, Prepared, ProcessRow,
    Queued, Reader, SourceState, Transaction, Wanted,
};
pub use seal::Sealer;
pub use sparql::{Sparql, SparqlError};
pub use store::Store;
pub use views::{
    Bookmark, Change, Cursor, Departure, Entry, Event, Key, Page, Selection, View, ViewSettings,
    Window,
};

/// The source that holds what is written to catbridge itself.
pub const LOCAL: &str = "local";
