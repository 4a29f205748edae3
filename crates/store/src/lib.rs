//! The journal, which is the truth, and the views that follow it.
//!
//! Writes go through [`Store::write`]. Reads go through a [`View`], which cannot be had without a viewer.

mod background;
mod error;
mod journal;
mod seal;
mod sparql;
mod store;
mod views;

pub use background::yield_to_requests;
pub use error::StoreError;
pub use journal::{
    FolderLock, Journal, JournalAddress, Outcome, PartState, Prepared, ProcessRow, Queued, SourceState, Transaction,
    Wanted,
};
pub use seal::Sealer;
pub use sparql::{Sparql, SparqlError};
pub use store::Store;
pub use views::{Bookmark, Change, Cursor, Departure, Entry, Event, Key, Page, Selection, View, ViewSettings, Window};

/// The source that holds what is written to catbridge itself.
pub const LOCAL: &str = "local";
