//! What is held in memory for reading. All of it is rebuilt from the journal at each start.
//!
//! The `follower` turns the journal's rows into a new `snapshot`. A `view` is a snapshot as one
//! viewer sees it, and a `selection` is part of a view, which `filter` narrows and `paging` pages.

mod change_log;
mod datasets;
mod duplicates;
mod entry;
mod events;
mod filter;
mod follower;
mod origin_ids;
mod paging;
mod rdf;
mod restricted_offers;
mod search_index;
mod selection;
mod settings;
mod snapshot;
#[cfg(test)]
mod tests;
mod view;

pub use entry::{Entry, Tombstone};
pub use events::{EventCursor, ItemEvent};
pub(crate) use follower::Follower;
pub use paging::{DatasetPage, PageCursor, PageKey, PageRequest};
pub(crate) use rdf::RdfStore;
pub use selection::Selection;
pub use settings::{LOCAL, ViewSettings};
pub(crate) use snapshot::Snapshot;
pub use view::{Change, View};
