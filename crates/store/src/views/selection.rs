//! A set of datasets, narrowed step by step.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Instant;

use catbridge_hypercat::search::Search;
use roaring::RoaringBitmap;

use super::{Entry, View};

/// The steps that a search may take on a thread that serves other requests too.
const QUICK: [usize; 2] = [128, 2048];

/// Some of the datasets that a [`View`] shows.
#[derive(Clone)]
pub struct Selection {
    pub(super) view: View,
    pub(super) positions: Arc<RoaringBitmap>,
    /// The one source that it is taken from, within which clashes are then settled.
    pub(super) source: Option<Arc<str>>,
    /// See [`Selection::before`].
    pub(super) deadline: Option<Instant>,
}

impl Selection {
    /// The view that it is taken from.
    pub fn view(&self) -> &View {
        &self.view
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.positions.len() as usize
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    /// The datasets, in the order in which they first came.
    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.positions
            .iter()
            .filter_map(|position| self.view.entry(position))
    }

    /// Those of one source.
    pub fn of_source(&self, source: &str) -> Self {
        let selection = self.within(
            self.view
                .snapshot
                .by_source
                .get(source)
                .map_or(&RoaringBitmap::new(), Arc::as_ref),
        );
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
                .map(|entry| entry.position)
                .collect(),
        )
    }

    /// The same for a test that reads no offer, so that no viewer's copy of a dataset has to be made.
    fn retain_stored(&self, mut keep: impl FnMut(&Entry) -> bool) -> Self {
        let datasets = &self.view.snapshot.datasets;
        let positions = self.positions.iter().take_while(|_| !self.is_overdue());
        self.with(
            positions
                .filter(|position| datasets.entry(*position).is_some_and(&mut keep))
                .collect(),
        )
    }

    /// Those that the merged DSP catalogue lists.
    pub fn merged(&self) -> Self {
        let unmerged = &self.view.snapshot.unmerged;
        if unmerged.is_empty() {
            self.clone()
        } else {
            self.with(&*self.positions - &**unmerged)
        }
    }

    /// Runs `narrow` on these datasets, and gives nothing if that goes on past `deadline`. Filters and searches stop
    /// there, so that a costly one cannot keep a core for long.
    pub fn before<T>(&self, deadline: Instant, narrow: impl FnOnce(&Self) -> T) -> Option<T> {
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

    /// One selection for each key, in the order in which the keys first come. A dataset with no key is in none.
    pub fn group_by<K: Clone + Eq + Hash>(
        &self,
        mut key: impl FnMut(&Entry) -> Option<K>,
    ) -> Vec<(K, Self)> {
        let mut groups: Vec<(K, RoaringBitmap)> = Vec::new();
        let mut places = HashMap::new();
        for entry in self.iter() {
            let Some(key) = key(entry) else { continue };
            let place = *places.entry(key).or_insert_with_key(|key| {
                groups.push((key.clone(), RoaringBitmap::new()));
                groups.len() - 1
            });
            if let Some((_, positions)) = groups.get_mut(place) {
                positions.insert(entry.position);
            }
        }
        groups
            .into_iter()
            .map(|(key, positions)| (key, self.with(positions)))
            .collect()
    }

    /// Those that no other dataset shadows under the same href.
    pub fn listed(&self) -> Self {
        let contested = self.within(&self.view.snapshot.index.contested);
        if contested.is_empty() {
            return self.clone();
        }
        let loses = |entry: &Entry| {
            let rivals = self
                .view
                .snapshot
                .index
                .with_href(&entry.item.href)
                .filter_map(|position| self.in_scope(position));
            self.view
                .winner(rivals)
                .is_some_and(|winner| winner.position != entry.position)
        };
        self.with(&*self.positions - &*contested.retain_stored(loses).positions)
    }

    /// Those that match, if the indexes find them in a fraction of a millisecond.
    pub fn matching_quickly(&self, search: &Search) -> Option<Self> {
        QUICK
            .into_iter()
            .find_map(|budget| self.search(search, budget))
    }

    /// Those that match.
    pub fn matching(&self, search: &Search) -> Self {
        // Past a few steps for each dataset, looking at them all is quicker than any index.
        let budgets = QUICK.into_iter().chain([self.len() / 8, self.len() * 2]);
        budgets
            .into_iter()
            .find_map(|budget| self.search(search, budget))
            .unwrap_or_else(|| self.retain_stored(|e| search.matches(&e.item)))
    }

    fn search(&self, search: &Search, budget: usize) -> Option<Self> {
        if search.is_everything() {
            return Some(self.clone());
        }
        let candidates = self.within(&self.view.snapshot.index.candidates(
            search,
            &self.positions,
            budget,
        )?);
        Some(match search {
            Search::Href(_) | Search::Relation { .. } => candidates,
            _ => candidates.retain_stored(|entry| search.matches(&entry.item)),
        })
    }

    pub(super) fn within(&self, positions: &RoaringBitmap) -> Self {
        self.with(positions & &*self.positions)
    }

    pub(super) fn with(&self, positions: RoaringBitmap) -> Self {
        Self {
            view: self.view.clone(),
            positions: Arc::new(positions),
            source: self.source.clone(),
            deadline: self.deadline,
        }
    }
}
