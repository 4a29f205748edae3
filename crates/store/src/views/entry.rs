//! A dataset in memory, and the trace that it leaves behind.

use std::sync::Arc;

use catbridge_dsp::{Renderer, Version};
use catbridge_hypercat::Item;
use catbridge_model::{Audience, Dataset, DatasetId};
use jiff::Timestamp;

use crate::Prepared;
use crate::journal::ChangeRow;

/// A dataset, with everything that a face needs of it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The id, href and graph.
    pub dataset: Dataset,
    /// The dataset as a Hypercat item.
    pub item: Item,
    /// The source's name.
    pub source: Arc<str>,
    /// When it entered this catalogue.
    pub created: Timestamp,
    /// When it last changed here.
    pub changed: Timestamp,
    /// The revision of that change. Show it only sealed.
    pub revision: u64,
    /// Whether that change was its creation.
    pub is_new: bool,
    pub(super) audience: Audience,
    /// Its place in the catalogue's order, which it keeps for ever.
    pub(super) position: u32,
    pub(super) first_revision: u64,
    /// Its DSP JSON in each version, end to end.
    rendered: Box<[u8]>,
    ends: [u32; Version::ALL.len()],
}

impl Entry {
    pub(super) fn new(row: &ChangeRow, content: Prepared, renderers: &[Renderer], scratch: &mut Vec<u8>) -> Self {
        let Prepared { record, dataset, audience, .. } = content;
        scratch.clear();
        let mut ends = [0; Version::ALL.len()];
        for (end, renderer) in ends.iter_mut().zip(renderers) {
            renderer.write_dataset(&dataset, scratch);
            *end = scratch.len() as u32;
        }
        Self {
            item: Item::of(&record, &dataset),
            dataset,
            source: row.source.as_str().into(),
            created: row.created,
            changed: row.changed,
            revision: row.revision,
            is_new: row.before.is_none(),
            audience,
            position: row.position,
            first_revision: row.first_revision,
            rendered: scratch.as_slice().into(),
            ends,
        }
    }

    /// Roughly the memory that it takes.
    pub(super) fn weight(&self) -> usize {
        2 * self.rendered.len()
    }

    /// The dataset as it stands in a DSP catalogue.
    pub fn dsp(&self, version: Version) -> &[u8] {
        let mut start = 0;
        for (known, &end) in Version::ALL.iter().zip(&self.ends) {
            if *known == version {
                return self.rendered.get(start..end as usize).unwrap_or_default();
            }
            start = end as usize;
        }
        &[]
    }
}

/// A tombstone: a dataset was deleted, or left an audience or an href.
#[derive(Debug)]
#[non_exhaustive]
pub struct Departure {
    /// The dataset.
    pub id: DatasetId,
    /// The href that it had.
    pub href: Arc<str>,
    /// When it left.
    pub at: Timestamp,
    /// The revision at which it left. Show it only sealed.
    pub revision: u64,
    pub(super) audience: Audience,
    pub(super) position: u32,
}
