//! The whole catalogue at one revision. Its collections share structure, so the next snapshot costs only what
//! changed, and a reader keeps its own without a lock for as long as it likes.

use std::collections::HashMap;
use std::sync::Arc;

use catbridge_dsp::Renderer;
use catbridge_model::{Audience, DatasetId};
use imbl::{OrdMap, OrdSet};
use roaring::RoaringBitmap;

use super::events::Recent;
use super::index::Index;
use super::rdf::Rdf;
use super::{Departure, Entry, ViewSettings};
use crate::SourceState;
use crate::journal::ChangeRow;

/// What stays the same from one snapshot to the next.
pub(super) struct Fixed {
    pub(super) settings: ViewSettings,
    pub(super) renderers: Arc<[Renderer]>,
    pub(super) rdf: Arc<Rdf>,
}

/// The datasets of one audience.
#[derive(Clone, Default)]
pub(super) struct Shown {
    pub(super) positions: Arc<RoaringBitmap>,
    /// The last revision that this audience could notice.
    pub(super) revision: u64,
}

/// The datasets alone, which is all that the RDF store needs to keep.
#[derive(Clone, Default)]
pub(super) struct Datasets {
    pub(super) revision: u64,
    pub(super) entries: OrdMap<u32, Arc<Entry>>,
    /// The position of every dataset that has existed.
    pub(super) positions: OrdMap<DatasetId, u32>,
    pub(super) by_revision: OrdMap<u64, u32>,
    pub(super) departures: OrdMap<u64, Arc<Departure>>,
}

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub(super) fixed: Arc<Fixed>,
    pub(super) datasets: Datasets,
    pub(super) departures_of: OrdMap<u32, Vec<Arc<Departure>>>,
    pub(super) audiences: HashMap<Audience, Shown>,
    pub(super) by_source: HashMap<Arc<str>, Arc<RoaringBitmap>>,
    pub(super) sources: OrdMap<String, Arc<SourceState>>,
    pub(super) index: Index,
    pub(super) recent: Recent,
    /// Other providers' ids, each with a position that asks for it.
    pub(super) claims: OrdSet<(Arc<str>, u32)>,
    /// The brokered datasets that the merged DSP catalogue leaves out.
    pub(super) unmerged: Arc<RoaringBitmap>,
}

impl Datasets {
    pub(super) fn entry(&self, position: u32) -> Option<&Entry> {
        self.entries.get(&position).map(Arc::as_ref)
    }

    /// The positions that differ between this and a state at an earlier revision.
    pub(super) fn changed_since(&self, revision: u64) -> RoaringBitmap {
        let departed = self
            .departures
            .range(revision + 1..)
            .map(|(_, departure)| departure.position);
        self.by_revision
            .range(revision + 1..)
            .map(|(_, position)| *position)
            .chain(departed)
            .collect()
    }
}

impl Snapshot {
    pub(super) fn empty(fixed: Fixed) -> Self {
        Self {
            fixed: Arc::new(fixed),
            datasets: Datasets::default(),
            departures_of: OrdMap::new(),
            audiences: HashMap::new(),
            by_source: HashMap::new(),
            sources: OrdMap::new(),
            index: Index::default(),
            recent: Recent::default(),
            claims: OrdSet::new(),
            unmerged: Arc::default(),
        }
    }

    /// Applies one row of the journal, with the entry made from its content.
    pub(super) fn apply(&mut self, row: ChangeRow, entry: Option<Entry>) {
        self.datasets.revision = row.revision;
        self.datasets.positions.insert(row.id, row.position);
        for place in row.before.iter().chain(&row.after) {
            self.audiences
                .entry(place.audience.clone())
                .or_default()
                .revision = row.revision;
        }
        self.remove(row.position);
        entry.into_iter().for_each(|entry| self.insert(entry));
        self.record_departure(row);
    }

    fn remove(&mut self, position: u32) {
        let Some(old) = self.datasets.entries.remove(&position) else {
            return;
        };
        self.datasets.by_revision.remove(&old.revision);
        let audience = self
            .audiences
            .get_mut(&old.audience)
            .map(|shown| &mut shown.positions);
        for positions in audience
            .into_iter()
            .chain(self.by_source.get_mut(&old.source))
        {
            Arc::make_mut(positions).remove(position);
        }
        if !old.is_merged() {
            Arc::make_mut(&mut self.unmerged).remove(position);
        }
        self.index.remove(position, &old.item);
        for claim in old.claims() {
            self.claims.remove(&(Arc::clone(&claim.id), position));
        }
    }

    fn insert(&mut self, mut entry: Entry) {
        let source = self.by_source.entry(entry.source);
        entry.source = Arc::clone(source.key());
        Arc::make_mut(source.or_default()).insert(entry.position);
        let audience = self.audiences.entry(entry.audience);
        entry.audience = audience.key().clone();
        Arc::make_mut(&mut audience.or_default().positions).insert(entry.position);
        if !entry.is_merged() {
            Arc::make_mut(&mut self.unmerged).insert(entry.position);
        }
        self.index.insert(entry.position, &mut entry.item);
        self.claims.extend(
            entry
                .claims()
                .map(|claim| (Arc::clone(&claim.id), entry.position)),
        );
        self.datasets
            .by_revision
            .insert(entry.revision, entry.position);
        self.datasets
            .entries
            .insert(entry.position, Arc::new(entry));
    }

    fn record_departure(&mut self, row: ChangeRow) {
        let left = row
            .before
            .filter(|before| Some(before) != row.after.as_ref());
        let mut departures = self.departures_of.remove(&row.position).unwrap_or_default();
        let is_over = |departure: &mut Arc<Departure>| {
            left.iter()
                .chain(&row.after)
                .any(|place| place.audience == departure.audience && *place.href == *departure.href)
        };
        for departure in departures.extract_if(.., is_over) {
            self.datasets.departures.remove(&departure.revision);
        }
        if let Some(place) = left {
            let (id, position, revision, at) = (row.id, row.position, row.revision, row.changed);
            let departure = Arc::new(Departure {
                id,
                href: place.href.into(),
                at,
                revision,
                audience: place.audience,
                position,
            });
            self.datasets
                .departures
                .insert(revision, Arc::clone(&departure));
            departures.push(departure);
        }
        if !departures.is_empty() {
            self.departures_of.insert(row.position, departures);
        }
    }
}
