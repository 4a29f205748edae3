//! The catalogue as one viewer sees it at one moment.

use std::sync::Arc;

use catbridge_dsp::{Renderer, Version};
use catbridge_model::{DatasetId, Site, Viewer};
use roaring::RoaringBitmap;

use super::{Departure, Entry, Selection, Snapshot};
use crate::SourceState;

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
    /// A dataset left its href, or the viewer's sight.
    Left(&'a Departure),
    /// A dataset became what it now is.
    Became(&'a Entry),
}

impl Change<'_> {
    /// The revision. Show it only sealed.
    pub fn revision(&self) -> u64 {
        match self {
            Self::Left(departure) => departure.revision,
            Self::Became(entry) => entry.revision,
        }
    }
}

impl View {
    pub(crate) fn new(snapshot: Arc<Snapshot>, viewer: &Viewer) -> Self {
        let seen = || {
            snapshot
                .audiences
                .iter()
                .filter(|(audience, _)| viewer.sees(audience))
                .map(|(_, shown)| shown)
        };
        let revision = seen().map(|shown| shown.revision).max().unwrap_or(0);
        let visible = seen()
            .map(|shown| Arc::clone(&shown.positions))
            .reduce(|a, b| Arc::new(&*a | &*b));
        Self {
            visible: visible.unwrap_or_default(),
            snapshot,
            viewer: viewer.clone(),
            revision,
        }
    }

    /// Who is looking.
    pub fn viewer(&self) -> &Viewer {
        &self.viewer
    }

    /// The publisher and address that the datasets were rendered for.
    pub fn site(&self) -> &Site {
        &self.snapshot.fixed.settings.site
    }

    /// The renderer that wrote [`Entry::dsp`].
    pub fn renderer(&self, version: Version) -> Option<&Renderer> {
        self.snapshot
            .fixed
            .renderers
            .iter()
            .find(|renderer| renderer.version() == version)
    }

    /// The last revision that changed anything for this viewer. Show it only sealed.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Every dataset.
    pub fn all(&self) -> Selection {
        Selection {
            view: self.clone(),
            positions: Arc::clone(&self.visible),
            source: None,
            deadline: None,
        }
    }

    /// One dataset.
    pub fn get(&self, id: DatasetId) -> Option<&Entry> {
        self.at(*self.snapshot.datasets.positions.get(&id)?)
    }

    /// The dataset that is listed under `href`: the local one, else that of the first source in the config.
    pub fn listed_at(&self, href: &Arc<str>) -> Option<&Entry> {
        self.winner(
            self.snapshot
                .index
                .with_href(href)
                .filter_map(|position| self.at(position)),
        )
    }

    pub(super) fn winner<'a>(&self, rivals: impl Iterator<Item = &'a Entry>) -> Option<&'a Entry> {
        rivals
            .filter(|entry| self.viewer.sees(&entry.audience))
            .min_by_key(|entry| {
                (
                    self.snapshot.fixed.settings.rank(&entry.source),
                    entry.position,
                )
            })
    }

    /// When a dataset that the viewer once could see went out of its sight.
    pub fn tombstone(&self, id: DatasetId) -> Option<&Departure> {
        let position = self
            .snapshot
            .datasets
            .positions
            .get(&id)
            .filter(|position| !self.visible.contains(**position))?;
        let departures = self
            .snapshot
            .departures_of
            .get(position)?
            .iter()
            .map(Arc::as_ref);
        departures
            .filter(|departure| self.viewer.sees(&departure.audience))
            .max_by_key(|departure| departure.revision)
    }

    /// What has happened after `revision`, oldest first. Only the latest state of a dataset is among it.
    pub fn changes_after(&self, revision: u64) -> impl Iterator<Item = Change<'_>> {
        let (datasets, from) = (&self.snapshot.datasets, revision.saturating_add(1));
        let mut became = datasets
            .by_revision
            .range(from..)
            .filter_map(|(_, position)| self.at(*position))
            .peekable();
        let left = datasets
            .departures
            .range(from..)
            .map(|(_, departure)| departure.as_ref());
        let mut left = left
            .filter(|departure| self.viewer.sees(&departure.audience))
            .peekable();
        std::iter::from_fn(move || {
            let limit = became.peek().map_or(u64::MAX, |entry| entry.revision);
            left.next_if(|departure| departure.revision <= limit)
                .map(Change::Left)
                .or_else(|| became.next().map(Change::Became))
        })
    }

    /// The sources of which the viewer sees a dataset, in no order.
    pub fn sources(&self) -> impl Iterator<Item = &str> {
        let seen = self
            .snapshot
            .by_source
            .iter()
            .filter(|(_, positions)| !positions.is_disjoint(&self.visible));
        seen.map(|(name, _)| &**name)
    }

    /// A source's stored state. The caller decides whether this viewer may know of the source.
    pub fn source_state(&self, name: &str) -> Option<&SourceState> {
        self.snapshot.sources.get(name).map(Arc::as_ref)
    }

    /// Whether the RDF store has caught up with the first view that was asked this.
    pub fn is_rdf_loaded(&self) -> bool {
        self.snapshot
            .fixed
            .rdf
            .is_loaded(self.snapshot.datasets.revision)
    }

    pub(super) fn at(&self, position: u32) -> Option<&Entry> {
        self.visible
            .contains(position)
            .then(|| self.entry(position))?
    }
}
