//! The indexes behind Hypercat search: simple, prefix, range, geobound and multi (PAS 212, 6).

use std::sync::Arc;

use catbridge_hypercat::Item;
use catbridge_hypercat::search::{BoundingBox, Search, TextMatch};
use catbridge_model::LatLon;
use imbl::{OrdMap, OrdSet};
use roaring::RoaringBitmap;

/// Locations are indexed by band of latitude. An R-tree cannot share structure between snapshots;
/// sorted bands can.
const BANDS_PER_DEGREE: f64 = 4.0;

/// Texts, each with an ordinal that has it.
type Postings = OrdSet<(Arc<str>, u32)>;

#[derive(Clone, Default)]
pub(super) struct SearchIndex {
    hrefs: Postings,
    /// The ordinals whose href another dataset has too.
    pub(super) shared_hrefs: Arc<RoaringBitmap>,
    vals_by_rel: OrdMap<Arc<str>, Postings>,
    /// Band, longitude in millionths of a degree, and ordinal.
    locations: OrdSet<(i16, i32, u32)>,
}

impl SearchIndex {
    /// Adds an item, and interns its rels.
    pub(super) fn insert(&mut self, ordinal: u32, item: &mut Item) {
        let others: Vec<u32> = self.with_href(&item.href).take(2).collect();
        if !others.is_empty() {
            Arc::make_mut(&mut self.shared_hrefs).extend(others.into_iter().chain([ordinal]));
        }
        self.hrefs.insert((Arc::clone(&item.href), ordinal));
        for relation in &mut item.relations {
            if let Some((shared, _)) = self.vals_by_rel.get_key_value(&*relation.rel) {
                relation.rel = Arc::clone(shared);
            }
            self.vals_by_rel
                .entry(Arc::clone(&relation.rel))
                .or_default()
                .insert((Arc::clone(&relation.val), ordinal));
        }
        if let Some(location) = item.position() {
            self.locations.insert(location_key(location, ordinal));
        }
    }

    pub(super) fn remove(&mut self, ordinal: u32, item: &Item) {
        self.hrefs.remove(&(Arc::clone(&item.href), ordinal));
        if self.shared_hrefs.contains(ordinal) {
            let others: Vec<u32> = self.with_href(&item.href).take(2).collect();
            let shared_hrefs = Arc::make_mut(&mut self.shared_hrefs);
            shared_hrefs.remove(ordinal);
            if let &[alone] = others.as_slice() {
                shared_hrefs.remove(alone);
            }
        }
        for relation in &item.relations {
            let Some(vals) = self.vals_by_rel.get_mut(&*relation.rel) else {
                continue;
            };
            vals.remove(&(Arc::clone(&relation.val), ordinal));
            if vals.is_empty() {
                self.vals_by_rel.remove(&*relation.rel);
            }
        }
        if let Some(location) = item.position() {
            self.locations.remove(&location_key(location, ordinal));
        }
    }

    pub(super) fn with_href(&self, href: &Arc<str>) -> impl Iterator<Item = u32> {
        self.hrefs
            .range((Arc::clone(href), 0)..)
            .take_while(move |(other, _)| other == href)
            .map(|(_, ordinal)| *ordinal)
    }

    /// Ordinals that include every match, or nothing if finding them takes more than `budget`
    /// steps.
    pub(super) fn candidates(
        &self,
        search: &Search,
        all: &RoaringBitmap,
        budget: usize,
    ) -> Option<RoaringBitmap> {
        let mut scan = Scan {
            ordinals: Vec::new(),
            steps_left: budget,
        };
        match search {
            Search::Href(href) => scan.postings(&self.hrefs, href)?,
            Search::Relation { rel, val } => {
                let rels = self.vals_by_rel.range(Arc::<str>::from(rel.least())..);
                rels.take_while(|(name, _)| rel.matches(name))
                    .try_for_each(|(_, vals)| scan.postings(vals, val))?;
            }
            Search::Within(bounds) => self.within(bounds, &mut scan)?,
            Search::All(parts) if parts.is_empty() => {
                return (all.len() <= budget as u64).then(|| all.clone());
            }
            // The narrowest part is enough, since each candidate is then tested against the whole
            // search.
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
        scan.ordinals.sort_unstable();
        Some(scan.ordinals.into_iter().collect())
    }

    fn within(&self, bounds: &BoundingBox, scan: &mut Scan) -> Option<()> {
        for band in band(bounds.south)..=band(bounds.north) {
            for (west, east) in bounds.longitudes() {
                scan.take(
                    self.locations
                        .range((band, microdegrees(west), 0)..=(band, microdegrees(east), u32::MAX))
                        .map(|(_, _, ordinal)| *ordinal),
                )?;
            }
        }
        Some(())
    }
}

/// Collects ordinals until its budget runs out, and then gives `None`.
struct Scan {
    ordinals: Vec<u32>,
    steps_left: usize,
}

impl Scan {
    fn postings(&mut self, postings: &Postings, text: &TextMatch) -> Option<()> {
        let run = postings
            .range((Arc::from(text.least()), 0)..)
            .take_while(|(other, _)| text.matches(other));
        self.take(run.map(|(_, ordinal)| *ordinal))
    }

    fn take(&mut self, ordinals: impl Iterator<Item = u32>) -> Option<()> {
        let before = self.ordinals.len();
        self.ordinals.extend(ordinals.take(self.steps_left));
        self.steps_left = self
            .steps_left
            .checked_sub(self.ordinals.len() - before + 1)?;
        Some(())
    }
}

fn location_key(location: LatLon, ordinal: u32) -> (i16, i32, u32) {
    (band(location.lat()), microdegrees(location.long()), ordinal)
}

fn band(lat: f64) -> i16 {
    (lat * BANDS_PER_DEGREE).floor() as i16
}

fn microdegrees(long: f64) -> i32 {
    (long * 1e6).floor() as i32
}
