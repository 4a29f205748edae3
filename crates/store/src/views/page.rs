//! Paging by stable key. A page starts after a key, not at a count, so writes elsewhere cannot shift it.

use std::collections::HashMap;
use std::ops::Range;

use catbridge_dsp::Version;
use serde::{Deserialize, Serialize};

use super::{Entry, Selection, View};

/// The most datasets that [`Page::is_prepared`] looks at.
const MAX_QUICK_CHECK: usize = 2048;

/// A place in an order: the value sorted by, if any, and then the dataset's position. Show it only sealed.
///
/// The third part is the revision that gave the dataset its position, which a restored journal may give to another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Key(Option<String>, u32, #[serde(default)] u64);

/// Where a page lies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cursor {
    /// It starts after this many datasets.
    Offset(usize),
    /// It starts after this key.
    After(Key),
    /// It ends before this key.
    Before(Key),
}

impl Cursor {
    /// The revision that it rests on. Refuse the cursor if the store [has lost](crate::Store::has_lost) that.
    pub fn revision(&self) -> u64 {
        match self {
            Self::Offset(_) => 0,
            Self::After(key) | Self::Before(key) => key.2,
        }
    }
}

/// Which part of an order is wanted.
#[derive(Clone, Debug)]
pub struct Window {
    /// Where it lies.
    pub cursor: Cursor,
    /// The most datasets in it.
    pub size: usize,
}

/// Datasets in order, and the ways on from them.
pub struct Page {
    selection: Selection,
    positions: Vec<u32>,
    /// How many datasets all pages have together.
    pub total: usize,
    /// How many come before this page.
    pub offset: usize,
    /// The page before, if there is one.
    pub previous: Option<Cursor>,
    /// The page after, if there is one.
    pub next: Option<Cursor>,
}

impl Page {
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
        self.positions.len()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    /// Its datasets from the `start`th on.
    pub fn iter_from(&self, start: usize) -> impl Iterator<Item = &Entry> {
        self.stored_from(start)
            .map(|entry| self.view().copy_of(entry))
    }

    /// Whether its datasets can be read, and their JSON in `version`, with no work to speak of. A viewer's copy of a
    /// dataset with restricted offers is made when it is first read.
    pub fn is_prepared(&self, version: Option<Version>) -> bool {
        let is_ready = |entry: &Entry| {
            let copy = self.view().existing_copy_of(entry);
            copy.is_some_and(|copy| version.is_none_or(|version| copy.is_rendered_in(version)))
        };
        let sees_no_restricted_offer = self.view().viewer().audiences().is_empty();
        sees_no_restricted_offer
            || (self.len() <= MAX_QUICK_CHECK && self.stored_from(0).all(is_ready))
    }

    /// Does the work that [`Page::is_prepared`] asks about.
    pub fn prepare(&self, version: Option<Version>) {
        for entry in self.iter_from(0) {
            if let Some(version) = version {
                entry.dsp(version);
            }
        }
    }

    fn stored_from(&self, start: usize) -> impl Iterator<Item = &Entry> {
        let positions = self.positions.get(start..).unwrap_or_default();
        let entries = &self.view().snapshot.datasets.entries;
        // Neighbours are found by one walk along the map, and not by a look-up each.
        let runs = positions
            .chunk_by(|a, b| a.checked_add(1) == Some(*b))
            .flat_map(|run| {
                let (alone, walk) = match *run {
                    [first, .., last] => (
                        None,
                        Some(entries.range(first..=last).map(|(_, entry)| entry)),
                    ),
                    _ => (run.first().and_then(|position| entries.get(position)), None),
                };
                alone.into_iter().chain(walk.into_iter().flatten())
            });
        runs.map(|entry| &**entry)
    }

    fn new(
        selection: &Selection,
        positions: Vec<u32>,
        range: Range<usize>,
        total: usize,
        key: impl Fn(usize) -> Option<Key>,
    ) -> Self {
        let key = |index| {
            let Key(value, position, _) = key(index)?;
            Some(Key(
                value,
                position,
                selection
                    .view
                    .snapshot
                    .datasets
                    .entry(position)?
                    .first_revision,
            ))
        };
        // An empty page has no key of its own: it lies at one end, and its link leads to the page at that end.
        let previous = (range.start > 0)
            .then(|| key(range.start).map_or(Cursor::Before(Key(None, 0, 0)), Cursor::Before));
        let next = (range.end < total).then(|| {
            range
                .end
                .checked_sub(1)
                .and_then(key)
                .map_or(Cursor::Offset(0), Cursor::After)
        });
        Self {
            selection: selection.clone(),
            positions,
            total,
            offset: range.start,
            previous,
            next,
        }
    }
}

impl Window {
    /// The whole order.
    pub const ALL: Self = Self {
        cursor: Cursor::Offset(0),
        size: usize::MAX,
    };

    /// `up_to` counts the datasets before a key, and with `true` that key's too.
    fn range(&self, total: usize, up_to: impl Fn(&Key, bool) -> usize) -> Range<usize> {
        let start = match &self.cursor {
            Cursor::Offset(offset) => total.min(*offset),
            Cursor::After(key) => up_to(key, true),
            Cursor::Before(key) => {
                // Positions start at 1, so 0 is free to mean the end of any order.
                let end = if key.1 == 0 { total } else { up_to(key, false) };
                return end.saturating_sub(self.size)..end;
            }
        };
        start..total.min(start.saturating_add(self.size))
    }
}

impl Selection {
    /// A page in the order in which the datasets first came. Its cost does not depend on how deep it lies.
    pub fn page(&self, window: &Window) -> Page {
        let up_to = |key: &Key, inclusive: bool| {
            self.positions
                .rank(key.1.saturating_sub(u32::from(!inclusive))) as usize
        };
        let range = window.range(self.len(), up_to);
        let nth = |n: usize| self.positions.select(n.try_into().ok()?);
        let positions =
            nth(range.start).map(|first| self.positions.range(first..).take(range.len()).collect());
        Page::new(
            self,
            positions.unwrap_or_default(),
            range,
            self.len(),
            |n| Some(Key(None, nth(n)?, 0)),
        )
    }

    /// A page in the order of `keys`, by position. Datasets with no key come last.
    pub(super) fn sorted_page(
        &self,
        mut keys: HashMap<u32, String>,
        descending: bool,
        window: &Window,
    ) -> Page {
        let order = |a: &Key, b: &Key| {
            let ascending = (&a.0, a.1).cmp(&(&b.0, b.1));
            a.0.is_none().cmp(&b.0.is_none()).then(if descending {
                ascending.reverse()
            } else {
                ascending
            })
        };
        let mut sorted: Vec<Key> = self
            .positions
            .iter()
            .map(|position| Key(keys.remove(&position), position, 0))
            .collect();
        sorted.sort_unstable_by(order);
        let up_to = |key: &Key, inclusive| {
            sorted.partition_point(|other| {
                order(other, key).is_lt() || (inclusive && order(other, key).is_eq())
            })
        };
        let range = window.range(sorted.len(), up_to);
        let positions = sorted
            .get(range.clone())
            .unwrap_or_default()
            .iter()
            .map(|key| key.1)
            .collect();
        Page::new(self, positions, range, sorted.len(), |n| {
            sorted.get(n).cloned()
        })
    }
}
