//! The indexes behind Hypercat search.

use std::sync::Arc;

use catbridge_hypercat::Item;
use catbridge_hypercat::search::{Bounds, Search, Text};
use catbridge_model::Position;
use imbl::{OrdMap, OrdSet};
use roaring::RoaringBitmap;

/// Bands of latitude in one degree. An R-tree cannot share structure between snapshots; sorted bands can.
const BANDS: f64 = 4.0;

/// Texts, each with a position that has it.
type Postings = OrdSet<(Arc<str>, u32)>;

#[derive(Clone, Default)]
pub(super) struct Index {
    hrefs: Postings,
    /// The positions whose href another dataset has too.
    pub(super) contested: Arc<RoaringBitmap>,
    vals_by_rel: OrdMap<Arc<str>, Postings>,
    /// Band, longitude in millionths of a degree, and position.
    places: OrdSet<(i16, i32, u32)>,
}

impl Index {
    /// Adds an item, which comes to share its rels with the others.
    pub(super) fn insert(&mut self, position: u32, item: &mut Item) {
        let others: Vec<u32> = self.with_href(&item.href).take(2).collect();
        if !others.is_empty() {
            Arc::make_mut(&mut self.contested).extend(others.into_iter().chain([position]));
        }
        self.hrefs.insert((Arc::clone(&item.href), position));
        for relation in &mut item.relations {
            if let Some((shared, _)) = self.vals_by_rel.get_key_value(&*relation.rel) {
                relation.rel = Arc::clone(shared);
            }
            self.vals_by_rel
                .entry(Arc::clone(&relation.rel))
                .or_default()
                .insert((Arc::clone(&relation.val), position));
        }
        self.places
            .extend(item.position().map(|place| cell(place, position)));
    }

    pub(super) fn remove(&mut self, position: u32, item: &Item) {
        self.hrefs.remove(&(Arc::clone(&item.href), position));
        if self.contested.contains(position) {
            let others: Vec<u32> = self.with_href(&item.href).take(2).collect();
            let contested = Arc::make_mut(&mut self.contested);
            contested.remove(position);
            if let &[alone] = others.as_slice() {
                contested.remove(alone);
            }
        }
        for relation in &item.relations {
            let Some(vals) = self.vals_by_rel.get_mut(&*relation.rel) else {
                continue;
            };
            vals.remove(&(Arc::clone(&relation.val), position));
            if vals.is_empty() {
                self.vals_by_rel.remove(&*relation.rel);
            }
        }
        if let Some(place) = item.position() {
            self.places.remove(&cell(place, position));
        }
    }

    pub(super) fn with_href<'a>(&'a self, href: &'a Arc<str>) -> impl Iterator<Item = u32> {
        self.hrefs
            .range((Arc::clone(href), 0)..)
            .take_while(move |(other, _)| other == href)
            .map(|(_, at)| *at)
    }

    /// Positions that include every match, or nothing if finding them takes more than `budget` steps.
    pub(super) fn candidates(
        &self,
        search: &Search,
        all: &RoaringBitmap,
        budget: usize,
    ) -> Option<RoaringBitmap> {
        let mut found = Found {
            positions: Vec::new(),
            steps_left: budget,
        };
        match search {
            Search::Href(href) => found.scan(&self.hrefs, href)?,
            Search::Relation { rel, val } => {
                let rels = self.vals_by_rel.range(Arc::<str>::from(rel.least())..);
                rels.take_while(|(name, _)| rel.matches(name))
                    .try_for_each(|(_, vals)| found.scan(vals, val))?;
            }
            Search::Within(bounds) => self.within(bounds, &mut found)?,
            Search::All(parts) if parts.is_empty() => {
                return (all.len() <= budget as u64).then(|| all.clone());
            }
            // The narrowest part is enough, since each candidate is then tested against the whole search.
            Search::All(parts) => {
                return parts
                    .iter()
                    .find_map(|part| self.candidates(part, all, budget));
            }
            Search::Any(parts) => {
                let share = budget / parts.len().max(1);
                return parts.iter().try_fold(RoaringBitmap::new(), |union, part| {
                    Some(union | self.candidates(part, all, share)?)
                });
            }
        }
        found.positions.sort_unstable();
        Some(found.positions.into_iter().collect())
    }

    fn within(&self, bounds: &Bounds, found: &mut Found) -> Option<()> {
        for band in band(bounds.south)..=band(bounds.north) {
            for (west, east) in bounds.longitudes() {
                found.take(
                    self.places
                        .range((band, micro(west), 0)..=(band, micro(east), u32::MAX))
                        .map(|cell| cell.2),
                )?;
            }
        }
        Some(())
    }
}

struct Found {
    positions: Vec<u32>,
    steps_left: usize,
}

impl Found {
    fn scan(&mut self, postings: &Postings, text: &Text) -> Option<()> {
        let run = postings
            .range((Arc::from(text.least()), 0)..)
            .take_while(|(other, _)| text.matches(other));
        self.take(run.map(|(_, position)| *position))
    }

    fn take(&mut self, positions: impl Iterator<Item = u32>) -> Option<()> {
        let before = self.positions.len();
        self.positions.extend(positions.take(self.steps_left));
        self.steps_left = self
            .steps_left
            .checked_sub(self.positions.len() - before + 1)?;
        Some(())
    }
}

fn cell(place: Position, position: u32) -> (i16, i32, u32) {
    (band(place.lat()), micro(place.long()), position)
}

fn band(lat: f64) -> i16 {
    (lat * BANDS).floor() as i16
}

fn micro(long: f64) -> i32 {
    (long * 1e6).floor() as i32
}
