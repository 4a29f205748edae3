//! A dataset in memory, and the trace that it leaves behind.

use std::sync::{Arc, OnceLock};

use catbridge_dsp::{Claim, Fragment, Listing, Renderer, Version};
use catbridge_hypercat::Item;
use catbridge_model::{Audience, Dataset, DatasetId, RecordKind};
use jiff::Timestamp;

use super::guarded::Guarded;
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
    /// The format that it came in.
    pub kind: RecordKind,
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
    /// Who may see it.
    pub audience: Audience,
    /// Its place in the catalogue's order, which it keeps for ever.
    pub(super) position: u32,
    pub(super) first_revision: u64,
    /// Its DSP JSON in each version. Only just after a start can one be missing.
    pub(super) fragments: [OnceLock<Fragment>; Version::ALL.len()],
    pub(super) renderers: Arc<[Renderer]>,
    pub(super) guarded: Option<Box<Guarded>>,
}

impl Entry {
    /// An entry that is rendered in the newest version only.
    pub(super) fn new(row: &ChangeRow, content: Prepared, renderers: &Arc<[Renderer]>) -> Self {
        let Prepared {
            record,
            mut dataset,
            audience,
            ..
        } = content;
        let entry = Self {
            guarded: Guarded::take_from(&mut dataset),
            item: Item::of(&record, &dataset),
            fragments: Default::default(),
            renderers: Arc::clone(renderers),
            dataset,
            kind: record.kind,
            source: row.source.as_str().into(),
            created: row.created,
            changed: row.changed,
            revision: row.revision,
            is_new: row.before.is_none(),
            audience,
            position: row.position,
            first_revision: row.first_revision,
        };
        entry.newest();
        entry
    }

    /// Renders it in the versions that it is not rendered in yet.
    pub(super) fn complete(&self) {
        for version in Version::ALL {
            self.dsp(*version);
        }
    }

    fn newest(&self) -> Option<&Fragment> {
        self.dsp(*Version::ALL.first()?)
    }

    /// Whether the merged DSP catalogue lists it, which is the same in every version.
    pub(super) fn is_merged(&self) -> bool {
        self.newest().is_none_or(|json| json.is_in(Listing::Merged))
    }

    /// Roughly the memory that it takes.
    pub(super) fn weight(&self) -> usize {
        2 * self.fragments.len() * self.newest().map_or(0, Fragment::size)
    }

    /// The other provider's ids that it asks for, which are the same in every version.
    pub(super) fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.newest().into_iter().flat_map(Fragment::claims)
    }

    pub(super) fn is_rendered_in(&self, version: Version) -> bool {
        Version::ALL
            .iter()
            .zip(&self.fragments)
            .any(|(known, json)| *known == version && json.get().is_some())
    }

    /// The dataset as it stands in a DSP catalogue.
    pub fn dsp(&self, version: Version) -> Option<&Fragment> {
        let at = Version::ALL.iter().position(|known| *known == version)?;
        let renderer = self.renderers.get(at)?;
        Some(
            self.fragments
                .get(at)?
                .get_or_init(|| renderer.render(&self.dataset)),
        )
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
