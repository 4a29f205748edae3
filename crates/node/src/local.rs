//! Writes to the local source: creating, replacing and deleting Hypercat items (PAS 212, 5.4 to 5.6).

use std::sync::Arc;

use catbridge_harvest::Harvester;
use catbridge_hypercat::{Item, listed_href, read_item};
use catbridge_model::{DatasetId, Record, Viewer, iri};
use catbridge_store::{LOCAL, PreparedDataset, StoreError, Transaction, View, WriteOutcome};

use crate::node::Node;

/// Why an item was not written or deleted. The text is for the writer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LocalWriteError {
    /// It is not a Hypercat item, or cannot be mapped.
    #[error("the item is not valid: {cause}")]
    Malformed {
        /// What is wrong with it.
        cause: String,
    },
    /// No item that the writer may see has the href.
    #[error("there is no item with this href")]
    NotFound,
    /// The item belongs to a crawled source.
    #[error(
        "this item is a copy from another source; change it there, or POST an item to stand in its place"
    )]
    Crawled,
    /// The item would get an href that is in use.
    #[error("another item has the new href")]
    HrefTaken,
    /// The journal cannot be written.
    #[error(transparent)]
    Journal(#[from] StoreError),
}

/// What a write does when the item that it replaces does not exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PutMode {
    /// It creates the item.
    CreateOrReplace,
    /// It fails.
    Replace,
}

/// An item as it was stored.
#[non_exhaustive]
pub struct StoredItem {
    /// The item as `/cat` lists it.
    pub item: Item,
    /// Whether the catalogue had no item with its href, and it replaced none.
    pub is_new: bool,
}

impl Node {
    /// Stores the item in `json` in place of the one at `replaced_href`, or else of the one with its own href.
    pub async fn put_item(
        &self,
        view: &View,
        replaced_href: Option<&str>,
        json: &str,
        mode: PutMode,
    ) -> Result<StoredItem, LocalWriteError> {
        let harvester = Arc::clone(&self.settings().harvester);
        let record = read_record(json)?;
        let mapped = harvester.local().map(&record, &mut Default::default());
        let mapped = mapped.map_err(|diagnostic| LocalWriteError::Malformed {
            cause: diagnostic.cause,
        })?;
        let item = Item::of(&record, &mapped.dataset);
        let new = Target::new(&item.href, view);
        let replaced = replaced_href.map_or(new, |href| Target::new(href, view));
        // The harvester's own handle refuses the write if a reload has retired the settings that mapped the item.
        let store = harvester.store().clone();
        let prepared = harvester.local().prepare(record.clone(), mapped);
        let put = Put {
            viewer: view.viewer().clone(),
            replaced,
            new,
            mode,
            harvester,
            record,
            prepared,
        };
        match store.write(move |tx| put.run(tx)).await? {
            PutOutcome::Created => Ok(StoredItem { item, is_new: true }),
            PutOutcome::Replaced => Ok(StoredItem {
                item,
                is_new: false,
            }),
            PutOutcome::NothingToReplace => Err(replaced.not_local()),
            PutOutcome::HrefTaken => Err(LocalWriteError::HrefTaken),
        }
    }

    /// Deletes the local item at `href`.
    pub async fn delete_item(&self, view: &View, href: &str) -> Result<(), LocalWriteError> {
        let target = Target::new(href, view);
        let viewer = view.viewer().clone();
        let store = self.settings().harvester.store().clone();
        let delete = move |tx: &mut Transaction<'_>| {
            Ok(presence(tx, target.id, &viewer)? == Presence::Visible && tx.delete(target.id)?)
        };
        if store.write(delete).await? {
            Ok(())
        } else {
            Err(target.not_local())
        }
    }
}

fn read_record(json: &str) -> Result<Record, LocalWriteError> {
    let malformed = |cause: String| LocalWriteError::Malformed { cause };
    let mut record = read_item(json).map_err(|error| malformed(error.to_string()))?;
    if iri::is_unsafe(&record.key) {
        return Err(malformed(
            "an href with this scheme is never published".into(),
        ));
    }
    // Two spellings that are listed alike are one item.
    record.key = listed_href(&record.key);
    Ok(record)
}

/// The local dataset that an href stands for.
#[derive(Clone, Copy)]
struct Target {
    id: DatasetId,
    /// Whether the catalogue lists a crawled source's item at the href.
    is_crawled: bool,
}

impl Target {
    fn new(href: &str, view: &View) -> Self {
        let key = listed_href(href);
        let listed = view.listed_at(&key.as_str().into());
        Self {
            id: DatasetId::new(LOCAL, &key),
            is_crawled: listed.is_some_and(|entry| *entry.source != *LOCAL),
        }
    }

    /// The error for a change to it when the local source does not have it.
    fn not_local(self) -> LocalWriteError {
        if self.is_crawled {
            LocalWriteError::Crawled
        } else {
            LocalWriteError::NotFound
        }
    }
}

/// A mapped item, and the place that it is to take.
struct Put {
    viewer: Viewer,
    replaced: Target,
    new: Target,
    mode: PutMode,
    harvester: Arc<Harvester>,
    record: Record,
    prepared: PreparedDataset,
}

enum PutOutcome {
    Created,
    Replaced,
    NothingToReplace,
    HrefTaken,
}

impl Put {
    /// The checks are in the transaction, so that two writers cannot both find an href free.
    fn run(&self, tx: &mut Transaction<'_>) -> Result<PutOutcome, StoreError> {
        let replaces = presence(tx, self.replaced.id, &self.viewer)? == Presence::Visible;
        let changes_href = self.replaced.id != self.new.id;
        if !replaces
            && (self.mode == PutMode::Replace || (changes_href && self.replaced.is_crawled))
        {
            return Ok(PutOutcome::NothingToReplace);
        }
        let is_taken = match presence(tx, self.new.id, &self.viewer)? {
            // This reveals that a hidden item has the href, which is a lesser harm than overwriting it.
            Presence::Hidden => true,
            Presence::Visible => changes_href,
            Presence::Absent => changes_href && self.new.is_crawled,
        };
        if is_taken {
            return Ok(PutOutcome::HrefTaken);
        }
        if changes_href {
            tx.delete(self.replaced.id)?;
        }
        let outcome = self.harvester.put_local(tx, &self.record, &self.prepared)?;
        let is_new = outcome == WriteOutcome::Created && !replaces && !self.new.is_crawled;
        Ok(if is_new {
            PutOutcome::Created
        } else {
            PutOutcome::Replaced
        })
    }
}

#[derive(PartialEq)]
enum Presence {
    Absent,
    Hidden,
    Visible,
}

fn presence(
    tx: &mut Transaction<'_>,
    id: DatasetId,
    viewer: &Viewer,
) -> Result<Presence, StoreError> {
    Ok(match tx.audience_of(id)? {
        None => Presence::Absent,
        Some(audience) if viewer.sees(&audience) => Presence::Visible,
        Some(_) => Presence::Hidden,
    })
}
