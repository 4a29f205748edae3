//! The datasets and tombstones at one revision, without the indexes over them.

use std::sync::Arc;

use catbridge_model::DatasetId;
use imbl::OrdMap;
use roaring::RoaringBitmap;

use super::entry::{Entry, Tombstone};

/// The part of a snapshot that the RDF store keeps too.
#[derive(Clone, Default)]
pub(super) struct Datasets {
    pub(super) revision: u64,
    /// By ordinal.
    pub(super) entries: OrdMap<u32, Arc<Entry>>,
    /// The ordinal of every dataset that has existed.
    pub(super) ordinals: OrdMap<DatasetId, u32>,
    /// The ordinal of each entry, by the entry's revision.
    pub(super) by_revision: OrdMap<u64, u32>,
    /// By revision.
    pub(super) tombstones: OrdMap<u64, Arc<Tombstone>>,
}

impl Datasets {
    pub(super) fn entry(&self, ordinal: u32) -> Option<&Entry> {
        self.entries.get(&ordinal).map(Arc::as_ref)
    }

    /// The ordinals that differ between this and a state at an earlier revision.
    pub(super) fn changed_since(&self, revision: u64) -> RoaringBitmap {
        let departed = self
            .tombstones
            .range(revision + 1..)
            .map(|(_, tombstone)| tombstone.ordinal);
        self.by_revision
            .range(revision + 1..)
            .map(|(_, ordinal)| *ordinal)
            .chain(departed)
            .collect()
    }
}
