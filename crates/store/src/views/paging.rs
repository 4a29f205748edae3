//! Keyset paging, behind the `Link` headers of DSP (Catalog HTTPS Binding, "Pagination") and the
//! pages of the other faces.
//!
//! A page starts after a key and not at an offset, so writes elsewhere cannot shift it.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::Range;

use catbridge_dsp::Version;
use serde::{Deserialize, Serialize, Serializer};

use super::entry::Entry;
use super::selection::Selection;
use super::view::View;

/// The most datasets that [`DatasetPage::is_prepared`] looks at.
const MAX_QUICK_CHECK: usize = 2048;

/// A dataset's place in a sort order. Encrypt it before a client sees it.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub struct PageKey {
    sort_value: Option<String>,
    ordinal: u32,
    /// The revision that gave the dataset its ordinal, which a restored journal may give to
    /// another. Tokens from release 0.1.0 lack it.
    #[serde(default)]
    first_revision: u64,
}

/// Page tokens hold the fields as an array, which the derived `Deserialize` reads.
impl Serialize for PageKey {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.sort_value, self.ordinal, self.first_revision).serialize(serializer)
    }
}

impl PageKey {
    /// The end of any order. Ordinals start at 1, so no dataset has this key.
    const END: Self = Self::new(None, 0);

    const fn new(sort_value: Option<String>, ordinal: u32) -> Self {
        Self {
            sort_value,
            ordinal,
            first_revision: 0,
        }
    }

    /// Datasets with no sort value come last in either direction. Ordinals break ties.
    fn compare(&self, other: &Self, descending: bool) -> Ordering {
        let missing_last = self.sort_value.is_none().cmp(&other.sort_value.is_none());
        let ascending = (&self.sort_value, self.ordinal).cmp(&(&other.sort_value, other.ordinal));
        missing_last.then(if descending {
            ascending.reverse()
        } else {
            ascending
        })
    }
}

/// Where a page lies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PageCursor {
    /// It starts after this many datasets.
    Offset(usize),
    /// It starts after this key.
    After(PageKey),
    /// It ends before this key.
    Before(PageKey),
}

impl PageCursor {
    /// The revision that it depends on. Refuse the cursor if the store
    /// [has lost](crate::Store::has_lost) that.
    pub fn revision(&self) -> u64 {
        match self {
            Self::Offset(_) => 0,
            Self::After(key) | Self::Before(key) => key.first_revision,
        }
    }
}

/// Which page is asked for.
#[derive(Clone, Debug)]
pub struct PageRequest {
    /// Where it lies.
    pub cursor: PageCursor,
    /// The most datasets in it.
    pub size: usize,
}

/// One page of datasets, with the cursors of its neighbours.
pub struct DatasetPage {
    selection: Selection,
    ordinals: Vec<u32>,
    /// How many datasets all pages have together.
    pub total: usize,
    /// How many come before this page.
    pub offset: usize,
    /// The page before, if there is one.
    pub previous: Option<PageCursor>,
    /// The page after, if there is one.
    pub next: Option<PageCursor>,
}

impl DatasetPage {
    /// The view that it is taken from.
    pub fn view(&self) -> &View {
        &self.selection.view
    }

    /// The datasets of all pages.
    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    /// How many datasets it has.
    pub fn len(&self) -> usize {
        self.ordinals.len()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.ordinals.is_empty()
    }

    /// Its datasets from the `start`th on.
    pub fn iter_from(&self, start: usize) -> impl Iterator<Item = &Entry> {
        self.stored_from(start)
            .map(|entry| entry.variant_for(self.view().viewer()))
    }

    /// Whether its datasets can be read, and their JSON in `version`, without rendering anything. A
    /// viewer's variant of a dataset with restricted offers is made when it is first read.
    pub fn is_prepared(&self, version: Option<Version>) -> bool {
        let is_ready = |entry: &Entry| {
            let variant = entry.existing_variant_for(self.view().viewer());
            variant.is_some_and(|variant| {
                version.is_none_or(|version| variant.is_rendered_in(version))
            })
        };
        let sees_no_restricted_offer = self.view().viewer().audiences().is_empty();
        sees_no_restricted_offer
            || (self.len() <= MAX_QUICK_CHECK && self.stored_from(0).all(is_ready))
    }

    /// Does the work that [`DatasetPage::is_prepared`] asks about.
    pub fn prepare(&self, version: Option<Version>) {
        for entry in self.iter_from(0) {
            if let Some(version) = version {
                entry.dsp(version);
            }
        }
    }

    fn stored_from(&self, start: usize) -> impl Iterator<Item = &Entry> {
        let ordinals = self.ordinals.get(start..).unwrap_or_default();
        let entries = &self.view().snapshot.datasets.entries;
        // Neighbours are found by one walk along the map, and not by a look-up each.
        let runs = ordinals.chunk_by(|a, b| a.checked_add(1) == Some(*b));
        runs.flat_map(|run| {
            let (single, walk) = match *run {
                [first, .., last] => (None, Some(entries.range(first..=last))),
                _ => (run.first().and_then(|ordinal| entries.get(ordinal)), None),
            };
            let walked = walk.into_iter().flatten().map(|(_, entry)| entry);
            single.into_iter().chain(walked).map(|entry| &**entry)
        })
    }

    /// The page at `range` of an order of `total` datasets, in which `key_at` gives the key at an
    /// index.
    fn new(
        selection: &Selection,
        ordinals: Vec<u32>,
        range: Range<usize>,
        total: usize,
        key_at: impl Fn(usize) -> Option<PageKey>,
    ) -> Self {
        let datasets = &selection.view.snapshot.datasets;
        let full_key_at = |index| {
            let mut key = key_at(index)?;
            key.first_revision = datasets.entry(key.ordinal)?.first_revision;
            Some(key)
        };
        // An empty page has no key of its own. It lies at one end, and links to the page at that
        // end.
        let previous = (range.start > 0)
            .then(|| PageCursor::Before(full_key_at(range.start).unwrap_or(PageKey::END)));
        let next = (range.end < total).then(|| {
            let last_key = range.end.checked_sub(1).and_then(full_key_at);
            last_key.map_or(PageCursor::Offset(0), PageCursor::After)
        });
        Self {
            selection: selection.clone(),
            ordinals,
            total,
            offset: range.start,
            previous,
            next,
        }
    }
}

impl PageRequest {
    /// The whole order.
    pub const ALL: Self = Self {
        cursor: PageCursor::Offset(0),
        size: usize::MAX,
    };

    /// The indexes of the page. `count_before` counts the datasets before a key, and
    /// `count_through` includes the key's own.
    fn range(
        &self,
        total: usize,
        count_before: impl Fn(&PageKey) -> usize,
        count_through: impl Fn(&PageKey) -> usize,
    ) -> Range<usize> {
        let start = match &self.cursor {
            PageCursor::Offset(offset) => total.min(*offset),
            PageCursor::After(key) => count_through(key),
            PageCursor::Before(key) => {
                let is_end = key.ordinal == PageKey::END.ordinal;
                let end = if is_end { total } else { count_before(key) };
                return end.saturating_sub(self.size)..end;
            }
        };
        start..total.min(start.saturating_add(self.size))
    }
}

impl Selection {
    /// A page in catalogue order. Its cost does not depend on how deep it lies.
    pub fn page(&self, request: &PageRequest) -> DatasetPage {
        let rank = |ordinal| self.ordinals.rank(ordinal) as usize;
        let range = request.range(
            self.len(),
            |key| rank(key.ordinal.saturating_sub(1)),
            |key| rank(key.ordinal),
        );
        let ordinal_at = |index: usize| self.ordinals.select(index.try_into().ok()?);
        let ordinals = match ordinal_at(range.start) {
            Some(first) => self.ordinals.range(first..).take(range.len()).collect(),
            None => Vec::new(),
        };
        let key_at = |index| Some(PageKey::new(None, ordinal_at(index)?));
        DatasetPage::new(self, ordinals, range, self.len(), key_at)
    }

    /// A page in the order of `sort_values`, which are by ordinal.
    pub(super) fn sorted_page(
        &self,
        mut sort_values: HashMap<u32, String>,
        descending: bool,
        request: &PageRequest,
    ) -> DatasetPage {
        let mut keys: Vec<PageKey> = self
            .ordinals
            .iter()
            .map(|ordinal| PageKey::new(sort_values.remove(&ordinal), ordinal))
            .collect();
        keys.sort_unstable_by(|a, b| a.compare(b, descending));
        let range = request.range(
            keys.len(),
            |key| keys.partition_point(|other| other.compare(key, descending).is_lt()),
            |key| keys.partition_point(|other| other.compare(key, descending).is_le()),
        );
        let on_page = keys.get(range.clone()).unwrap_or_default();
        let ordinals = on_page.iter().map(|key| key.ordinal).collect();
        let key_at = |index| keys.get(index).cloned();
        DatasetPage::new(self, ordinals, range, keys.len(), key_at)
    }
}
