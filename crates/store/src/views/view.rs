//! The catalogue as one viewer sees it at one moment.

use std::sync::Arc;
use std::time::{Duration, Instant};

use catbridge_dsp::{Renderer, Version};
use catbridge_model::{Audience, DatasetId, Site, Viewer};
use oxrdf::TermRef;
use roaring::RoaringBitmap;

use super::datasets::Datasets;
use super::entry::{Entry, Tombstone};
use super::rdf::RdfStore;
use super::snapshot::Snapshot;
use crate::journal::SourceState;

/// Everything that can be read. What the viewer may not see is absent from every answer.
#[derive(Clone)]
pub struct View {
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) visible: Arc<RoaringBitmap>,
    viewer: Viewer,
    revision: u64,
}

/// Something that happened at a revision.
#[derive(Clone, Copy, Debug)]
pub enum Change<'a> {
    /// A dataset was deleted, or left its href or the viewer's audiences.
    Left(&'a Tombstone),
    /// A dataset was created or updated.
    Became(&'a Entry),
}

impl Change<'_> {
    /// The revision. Encrypt it before a client sees it.
    pub fn revision(&self) -> u64 {
        match self {
            Self::Left(tombstone) => tombstone.revision,
            Self::Became(entry) => entry.revision,
        }
    }
}

impl View {
    pub(crate) fn new(snapshot: Arc<Snapshot>, viewer: &Viewer) -> Self {
        let audiences = || {
            snapshot
                .audiences
                .iter()
                .filter(|(audience, _)| viewer.sees(audience))
                .map(|(_, index)| index)
        };
        let revision = audiences().map(|index| index.revision).max().unwrap_or(0);
        let visible = audiences()
            .map(|index| Arc::clone(&index.ordinals))
            .reduce(|a, b| Arc::new(&*a | &*b));
        Self {
            visible: visible.unwrap_or_default(),
            snapshot,
            viewer: viewer.clone(),
            revision,
        }
    }

    /// Whose view it is.
    pub fn viewer(&self) -> &Viewer {
        &self.viewer
    }

    /// The publisher and address that the datasets were rendered for.
    pub fn site(&self) -> &Site {
        &self.snapshot.context.settings.site
    }

    /// The renderer that wrote [`Entry::dsp`].
    pub fn renderer(&self, version: Version) -> Option<&Renderer> {
        self.snapshot
            .context
            .renderers
            .iter()
            .find(|renderer| renderer.version() == version)
    }

    /// The last revision that changed anything for this viewer. Encrypt it before a client sees it.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// One dataset.
    pub fn get(&self, id: DatasetId) -> Option<&Entry> {
        self.visible_entry(*self.snapshot.datasets.ordinals.get(&id)?)
    }

    /// The dataset that is listed under `href`: the local one, else that of the first source in the
    /// config.
    pub fn listed_at(&self, href: &Arc<str>) -> Option<&Entry> {
        self.listed_among(self.with_href(href))
    }

    pub(super) fn with_href(&self, href: &Arc<str>) -> impl Iterator<Item = &Entry> {
        self.snapshot
            .index
            .with_href(href)
            .filter_map(|ordinal| self.visible_entry(ordinal))
    }

    /// Of datasets with one href, the one that is listed for this viewer.
    pub(super) fn listed_among<'a>(
        &self,
        candidates: impl Iterator<Item = &'a Entry>,
    ) -> Option<&'a Entry> {
        let settings = &self.snapshot.context.settings;
        candidates
            .filter(|entry| self.viewer.sees(&entry.audience))
            .min_by_key(|entry| (settings.rank(&entry.source), entry.ordinal))
    }

    /// The tombstone of a dataset that the viewer once could see, and now cannot.
    pub fn tombstone(&self, id: DatasetId) -> Option<&Tombstone> {
        let ordinal = self.snapshot.datasets.ordinals.get(&id)?;
        if self.visible.contains(*ordinal) {
            return None;
        }
        let tombstones = self.snapshot.tombstones_of.get(ordinal)?;
        tombstones
            .iter()
            .map(Arc::as_ref)
            .filter(|tombstone| self.viewer.sees(&tombstone.audience))
            .max_by_key(|tombstone| tombstone.revision)
    }

    /// The audience of one of a dataset's offers, apart from the dataset's own.
    pub fn audience_of(&self, entry: &Entry, offer: TermRef<'_>) -> Audience {
        // `entry` may be a viewer's variant, which has no guards.
        let stored = self.snapshot.datasets.entry(entry.ordinal);
        let guard = stored.and_then(|stored| stored.guards().find(|guard| guard.covers(offer)));
        guard
            .map(|guard| guard.audience.clone())
            .unwrap_or_default()
    }

    /// What has happened after `revision`, oldest first. Only the latest state of a dataset is
    /// among it.
    pub fn changes_after(&self, revision: u64) -> impl Iterator<Item = Change<'_>> {
        let datasets = &self.snapshot.datasets;
        let from = revision.saturating_add(1);
        let mut became = datasets
            .by_revision
            .range(from..)
            .filter_map(|(_, ordinal)| self.visible_entry(*ordinal))
            .peekable();
        let left = datasets
            .tombstones
            .range(from..)
            .map(|(_, tombstone)| tombstone.as_ref());
        let mut left = left
            .filter(|tombstone| self.viewer.sees(&tombstone.audience))
            .peekable();
        std::iter::from_fn(move || {
            let limit = became.peek().map_or(u64::MAX, |entry| entry.revision);
            left.next_if(|tombstone| tombstone.revision <= limit)
                .map(Change::Left)
                .or_else(|| became.next().map(Change::Became))
        })
    }

    /// The sources of which the viewer sees a dataset, in no order.
    pub fn sources(&self) -> impl Iterator<Item = &str> {
        let sources = self
            .snapshot
            .by_source
            .iter()
            .filter(|(_, ordinals)| !ordinals.is_disjoint(&self.visible));
        sources.map(|(name, _)| &**name)
    }

    /// A source's stored state. The caller decides whether this viewer may know of the source.
    pub fn source_state(&self, name: &str) -> Option<&SourceState> {
        self.snapshot.sources.get(name).map(Arc::as_ref)
    }

    /// Whether the RDF store has caught up with the first view that was asked this.
    pub fn is_rdf_loaded(&self) -> bool {
        self.snapshot
            .context
            .rdf
            .is_loaded(self.snapshot.datasets.revision)
    }

    /// Runs `read` on the RDF store once that has caught up with this view, with the ordinals in it
    /// that the viewer may see. `None` if the store is still loading at `deadline`.
    pub(crate) fn with_rdf<T>(
        &self,
        deadline: Instant,
        read: impl FnOnce(&RdfStore, &RoaringBitmap) -> T,
    ) -> Option<T> {
        let revision = self.snapshot.datasets.revision;
        while Instant::now() < deadline {
            if let Some(state) = self.snapshot.context.rdf.try_read()
                && let Some(rdf) = state.as_ref()
                && rdf.datasets.revision >= revision
            {
                return Some(read(rdf, &self.visible_in(&rdf.datasets)));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        None
    }

    /// The ordinals that the viewer may see in a state that is no older than this view.
    fn visible_in(&self, later: &Datasets) -> RoaringBitmap {
        let changed = later.changed_since(self.snapshot.datasets.revision);
        let is_visible = |ordinal: &u32| {
            later
                .entry(*ordinal)
                .is_some_and(|entry| self.viewer.sees(&entry.audience))
        };
        let still_visible: RoaringBitmap = changed.iter().filter(is_visible).collect();
        (&*self.visible - changed) | still_visible
    }

    /// The entry with this ordinal, if the viewer may see it.
    pub(super) fn visible_entry(&self, ordinal: u32) -> Option<&Entry> {
        if !self.visible.contains(ordinal) {
            return None;
        }
        self.entry(ordinal)
    }

    /// The entry with an ordinal that is known to be visible, with the offers that the viewer may
    /// see.
    pub(super) fn entry(&self, ordinal: u32) -> Option<&Entry> {
        let stored = self.snapshot.datasets.entry(ordinal)?;
        Some(stored.variant_for(&self.viewer))
    }
}
