//! What is held in memory for reading. All of it is rebuilt from the journal at each start.

mod entry;
mod events;
mod filter;
mod follower;
mod guarded;
mod index;
mod naming;
mod page;
mod rdf;
mod selection;
mod snapshot;
mod view;

pub use entry::{Departure, Entry};
pub use events::{Bookmark, Event};
pub(crate) use follower::Follower;
pub use follower::ViewSettings;
pub use page::{Cursor, Key, Page, Window};
pub(crate) use rdf::Loaded;
pub use selection::Selection;
pub(crate) use snapshot::Snapshot;
pub use view::{Change, View};

#[cfg(test)]
mod tests;
