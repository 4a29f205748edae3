//! The whole catalogue at one revision. Its collections share structure, so the next snapshot costs
//! only what changed, and a reader keeps its own without a lock for as long as it likes.

use std::collections::HashMap;
use std::sync::Arc;

use catbridge_dsp::Renderer;
use catbridge_model::Audience;
use imbl::{OrdMap, OrdSet};
use roaring::RoaringBitmap;

use super::change_log::{ChangeLog, HrefChange};
use super::datasets::Datasets;
use super::duplicates::{Duplicates, Origin};
use super::entry::{Entry, Tombstone};
use super::rdf::SharedRdf;
use super::search_index::SearchIndex;
use super::settings::ViewSettings;
use crate::journal::{ChangeRow, SourceState};

/// What stays the same from one snapshot to the next.
pub(super) struct Context {
    pub(super) settings: ViewSettings,
    pub(super) renderers: Arc<[Renderer]>,
    pub(super) rdf: Arc<SharedRdf>,
}

/// The datasets of one audience.
#[derive(Clone, Default)]
pub(super) struct AudienceIndex {
    pub(super) ordinals: Arc<RoaringBitmap>,
    /// The last revision that this audience could notice.
    pub(super) revision: u64,
}

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub(super) context: Arc<Context>,
    pub(super) datasets: Datasets,
    /// By the dataset's ordinal.
    pub(super) tombstones_of: OrdMap<u32, Vec<Arc<Tombstone>>>,
    pub(super) audiences: HashMap<Audience, AudienceIndex>,
    pub(super) by_source: HashMap<Arc<str>, Arc<RoaringBitmap>>,
    pub(super) sources: OrdMap<String, Arc<SourceState>>,
    pub(super) index: SearchIndex,
    pub(super) change_log: ChangeLog,
    /// Upstream providers' ids, each with the ordinal of a dataset that claims it.
    pub(super) claims: OrdSet<(Arc<str>, u32)>,
    /// The brokered datasets that the merged DSP catalogue leaves out.
    pub(super) not_merged: Arc<RoaringBitmap>,
    pub(super) duplicates: Duplicates,
}

impl Snapshot {
    pub(super) fn empty(context: Context) -> Self {
        Self {
            context: Arc::new(context),
            datasets: Datasets::default(),
            tombstones_of: OrdMap::new(),
            audiences: HashMap::new(),
            by_source: HashMap::new(),
            sources: OrdMap::new(),
            index: SearchIndex::default(),
            change_log: ChangeLog::default(),
            claims: OrdSet::new(),
            not_merged: Arc::default(),
            duplicates: Duplicates::default(),
        }
    }

    /// Applies one row of the journal, with the entry made from its content.
    pub(super) fn apply(&mut self, row: ChangeRow, entry: Option<Entry>) {
        self.datasets.revision = row.revision;
        self.datasets.ordinals.insert(row.id, row.ordinal);
        for place in row.before.iter().chain(&row.after) {
            self.audiences
                .entry(place.audience.clone())
                .or_default()
                .revision = row.revision;
        }
        self.remove(row.ordinal);
        if let Some(entry) = entry {
            self.insert(entry);
        }
        self.record_tombstone(row);
    }

    /// Like [`Snapshot::apply`], and logs what the row does to each href for subscribers.
    pub(super) fn apply_and_log(&mut self, row: ChangeRow, entry: Option<Entry>) {
        let revision = row.revision;
        if revision != self.datasets.revision + 1 {
            // Rows were replaced before we read them, so the state before this one is not known.
            self.apply(row, entry);
            self.change_log = ChangeLog::default();
            return;
        }
        let old = self.datasets.entry(row.ordinal);
        let mut hrefs: Vec<_> = old
            .into_iter()
            .chain(&entry)
            .map(|entry| Arc::clone(&entry.item.href))
            .collect();
        hrefs.dedup();
        let before: Vec<_> = hrefs.iter().map(|href| self.entries_at(href)).collect();
        self.apply(row, entry);
        for (href, before) in hrefs.into_iter().zip(before) {
            let after = self.entries_at(&href);
            self.change_log.push(HrefChange {
                revision,
                href,
                before,
                after,
            });
        }
        self.change_log.trim();
    }

    fn entries_at(&self, href: &Arc<str>) -> Vec<Arc<Entry>> {
        self.index
            .with_href(href)
            .filter_map(|ordinal| self.datasets.entries.get(&ordinal).cloned())
            .collect()
    }

    fn remove(&mut self, ordinal: u32) {
        let Some(old) = self.datasets.entries.remove(&ordinal) else {
            return;
        };
        self.datasets.by_revision.remove(&old.revision);
        if let Some(audience) = self.audiences.get_mut(&old.audience) {
            Arc::make_mut(&mut audience.ordinals).remove(ordinal);
        }
        if let Some(source) = self.by_source.get_mut(&old.source) {
            Arc::make_mut(source).remove(ordinal);
        }
        if !old.is_merged() {
            Arc::make_mut(&mut self.not_merged).remove(ordinal);
        }
        self.index.remove(ordinal, &old.item);
        for claim in old.claims() {
            self.claims.remove(&(Arc::clone(&claim.id), ordinal));
        }
        self.update_duplicates(old.origin, ordinal);
    }

    fn insert(&mut self, mut entry: Entry) {
        // Entries share one allocation for each source name and each audience.
        let source = self.by_source.entry(entry.source);
        entry.source = Arc::clone(source.key());
        Arc::make_mut(source.or_default()).insert(entry.ordinal);
        let audience = self.audiences.entry(entry.audience);
        entry.audience = audience.key().clone();
        Arc::make_mut(&mut audience.or_default().ordinals).insert(entry.ordinal);
        if !entry.is_merged() {
            Arc::make_mut(&mut self.not_merged).insert(entry.ordinal);
        }
        self.index.insert(entry.ordinal, &mut entry.item);
        self.claims.extend(
            entry
                .claims()
                .map(|claim| (Arc::clone(&claim.id), entry.ordinal)),
        );
        self.datasets
            .by_revision
            .insert(entry.revision, entry.ordinal);
        let (origin, ordinal) = (entry.origin, entry.ordinal);
        self.datasets.entries.insert(ordinal, Arc::new(entry));
        self.update_duplicates(origin, ordinal);
    }

    fn update_duplicates(&mut self, origin: Option<Origin>, ordinal: u32) {
        if let Some(origin) = origin {
            let settings = &self.context.settings;
            self.duplicates
                .update(origin, ordinal, &self.datasets, settings);
        }
    }

    fn record_tombstone(&mut self, row: ChangeRow) {
        let left = row
            .before
            .filter(|before| Some(before) != row.after.as_ref());
        let mut tombstones = self.tombstones_of.remove(&row.ordinal).unwrap_or_default();
        // A tombstone goes when its dataset returns to that placement, or leaves it again.
        let is_superseded = |tombstone: &mut Arc<Tombstone>| {
            left.iter()
                .chain(&row.after)
                .any(|place| place.audience == tombstone.audience && *place.href == *tombstone.href)
        };
        for tombstone in tombstones.extract_if(.., is_superseded) {
            self.datasets.tombstones.remove(&tombstone.revision);
        }
        if let Some(place) = left {
            let tombstone = Arc::new(Tombstone {
                id: row.id,
                href: place.href.into(),
                at: row.changed,
                revision: row.revision,
                audience: place.audience,
                ordinal: row.ordinal,
            });
            self.datasets
                .tombstones
                .insert(row.revision, Arc::clone(&tombstone));
            tombstones.push(tombstone);
        }
        if !tombstones.is_empty() {
            self.tombstones_of.insert(row.ordinal, tombstones);
        }
    }
}
