//! A set of datasets, narrowed step by step.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Instant;

use catbridge_hypercat::search::Search;
use roaring::RoaringBitmap;

use super::entry::Entry;
use super::view::View;

/// The index steps that a search may take, in two tries, on a thread that serves other requests.
const INLINE_BUDGETS: [usize; 2] = [128, 2048];

/// Some of the datasets that a [`View`] shows.
#[derive(Clone)]
pub struct Selection {
    pub(super) view: View,
    pub(super) ordinals: Arc<RoaringBitmap>,
    /// The one source that it is taken from, if any. Shared ids and hrefs are then resolved within
    /// that source.
    pub(super) source: Option<Arc<str>>,
    /// See [`Selection::with_deadline`].
    pub(super) deadline: Option<Instant>,
}

impl View {
    /// Whether [`Selection::distinct`] leaves `entry` out.
    pub fn is_duplicate(&self, entry: &Entry) -> bool {
        let mut superseded = self.snapshot.duplicates.superseded_for(self.viewer());
        superseded.any(|ordinals| ordinals.contains(entry.ordinal))
    }

    /// Every dataset.
    pub fn all(&self) -> Selection {
        Selection {
            view: self.clone(),
            ordinals: Arc::clone(&self.visible),
            source: None,
            deadline: None,
        }
    }
}

impl Selection {
    /// The view that it is taken from.
    pub fn view(&self) -> &View {
        &self.view
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.ordinals.len() as usize
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ordinals.is_empty()
    }

    /// The datasets, in catalogue order.
    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.ordinals
            .iter()
            .filter_map(|ordinal| self.view.entry(ordinal))
    }

    /// Those of one source.
    pub fn of_source(&self, source: &str) -> Self {
        let none = RoaringBitmap::new();
        let ordinals = self.view.snapshot.by_source.get(source);
        let selection = self.within(ordinals.map_or(&none, Arc::as_ref));
        Self {
            source: Some(source.into()),
            ..selection
        }
    }

    /// Those for which `keep` holds. It looks at each one.
    pub fn retain(&self, mut keep: impl FnMut(&Entry) -> bool) -> Self {
        self.with(
            self.iter()
                .filter(|entry| keep(entry))
                .map(|entry| entry.ordinal)
                .collect(),
        )
    }

    /// Like [`Selection::retain`] for a test that reads no offer, so that no viewer's variant is
    /// made.
    fn retain_stored(&self, mut keep: impl FnMut(&Entry) -> bool) -> Self {
        let datasets = &self.view.snapshot.datasets;
        let ordinals = self.ordinals.iter().take_while(|_| !self.is_overdue());
        self.with(
            ordinals
                .filter(|ordinal| datasets.entry(*ordinal).is_some_and(&mut keep))
                .collect(),
        )
    }

    /// Those that the merged DSP catalogue lists.
    pub fn merged(&self) -> Self {
        let not_merged = &self.view.snapshot.not_merged;
        if not_merged.is_empty() {
            self.distinct()
        } else {
            self.with(&*self.distinct().ordinals - &**not_merged)
        }
    }

    /// Those of which the viewer sees no other source's copy that takes precedence. A selection from
    /// one source keeps all of its own.
    pub fn distinct(&self) -> Self {
        let duplicates = &self.view.snapshot.duplicates;
        let superseded = duplicates
            .superseded_for(self.view.viewer())
            .filter(|_| self.source.is_none());
        superseded.fold(self.clone(), |kept, superseded| {
            kept.with(&*kept.ordinals - superseded)
        })
    }

    /// Runs `narrow` on these datasets, and gives nothing if that goes on past `deadline`. Filters
    /// and searches stop there, so that a costly one cannot keep a core for long.
    pub fn with_deadline<T>(
        &self,
        deadline: Instant,
        narrow: impl FnOnce(&Self) -> T,
    ) -> Option<T> {
        let bounded = Self {
            deadline: Some(deadline),
            ..self.clone()
        };
        let result = narrow(&bounded);
        (!bounded.is_overdue()).then_some(result)
    }

    pub(super) fn is_overdue(&self) -> bool {
        self.deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// One selection for each key, in the order in which the keys first come. A dataset with no key
    /// is in none.
    pub fn group_by<K: Clone + Eq + Hash>(
        &self,
        mut key: impl FnMut(&Entry) -> Option<K>,
    ) -> Vec<(K, Self)> {
        let mut groups: Vec<(K, RoaringBitmap)> = Vec::new();
        let mut indexes = HashMap::new();
        for entry in self.iter() {
            let Some(key) = key(entry) else { continue };
            let index = *indexes.entry(key).or_insert_with_key(|key| {
                groups.push((key.clone(), RoaringBitmap::new()));
                groups.len() - 1
            });
            if let Some((_, ordinals)) = groups.get_mut(index) {
                ordinals.insert(entry.ordinal);
            }
        }
        groups
            .into_iter()
            .map(|(key, ordinals)| (key, self.with(ordinals)))
            .collect()
    }

    /// Those that no other dataset shadows under the same href.
    pub fn listed(&self) -> Self {
        let shared_hrefs = self.within(&self.view.snapshot.index.shared_hrefs);
        if shared_hrefs.is_empty() {
            return self.clone();
        }
        let is_shadowed = |entry: &Entry| {
            let ordinals = self.view.snapshot.index.with_href(&entry.item.href);
            let candidates = ordinals.filter_map(|ordinal| self.in_scope(ordinal));
            let listed = self.view.listed_among(candidates);
            listed.is_some_and(|listed| listed.ordinal != entry.ordinal)
        };
        let shadowed = shared_hrefs.retain_stored(is_shadowed);
        self.with(&*self.ordinals - &*shadowed.ordinals)
    }

    /// Those that match, if the indexes find them in a fraction of a millisecond.
    pub fn try_matching_indexed(&self, search: &Search) -> Option<Self> {
        INLINE_BUDGETS
            .into_iter()
            .find_map(|budget| self.search(search, budget))
    }

    /// Those that match.
    pub fn matching(&self, search: &Search) -> Self {
        // Past a few steps for each dataset, looking at them all is quicker than any index.
        let mut budgets = INLINE_BUDGETS
            .into_iter()
            .chain([self.len() / 8, self.len() * 2]);
        budgets
            .find_map(|budget| self.search(search, budget))
            .unwrap_or_else(|| self.retain_stored(|e| search.matches(&e.item)))
    }

    fn search(&self, search: &Search, budget: usize) -> Option<Self> {
        if search.is_everything() {
            return Some(self.clone());
        }
        let index = &self.view.snapshot.index;
        let candidates = self.within(&index.candidates(search, &self.ordinals, budget)?);
        Some(match search {
            Search::Href(_) | Search::Relation { .. } => candidates,
            _ => candidates.retain_stored(|entry| search.matches(&entry.item)),
        })
    }

    /// A dataset of the view or of its one source, whatever has been filtered out since.
    pub(super) fn in_scope(&self, ordinal: u32) -> Option<&Entry> {
        self.view.visible_entry(ordinal).filter(|entry| {
            self.source
                .as_ref()
                .is_none_or(|source| *source == entry.source)
        })
    }

    pub(super) fn within(&self, ordinals: &RoaringBitmap) -> Self {
        self.with(ordinals & &*self.ordinals)
    }

    pub(super) fn with(&self, ordinals: RoaringBitmap) -> Self {
        Self {
            view: self.view.clone(),
            ordinals: Arc::new(ordinals),
            source: self.source.clone(),
            deadline: self.deadline,
        }
    }
}
