//! Holds back a crawl that would delete much of a source, until a second one agrees.

use std::collections::{HashMap, HashSet};
use std::fmt;

use catbridge_model::DatasetId;
use catbridge_store::SourceState;

use crate::HarvestError;
use crate::crawl::Stored;
use crate::stage::Stage;

/// Fewer deletions than this are an ordinary edit, however small the catalogue.
const MIN_DELETIONS: usize = 3;

/// A crawl that was not stored, and what it would have deleted.
#[derive(Debug)]
pub(crate) struct Held {
    lost: HashSet<DatasetId>,
    stored: usize,
}

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lost, stored) = (self.lost.len(), self.stored);
        write!(
            f,
            "the crawl would delete {lost} of its {stored} datasets, and is held until a second crawl agrees"
        )
    }
}

/// What a crawl does to the datasets of a source, or of one catalogue in it, beyond what the crawl before agrees with.
#[derive(Default)]
struct Shrinkage {
    kept: usize,
    unconfirmed: usize,
}

impl Shrinkage {
    fn is_most(&self) -> bool {
        self.unconfirmed >= MIN_DELETIONS && self.unconfirmed > self.kept
    }
}

/// Whether the crawl in `stage` must wait for another. `old` is the state before it, and `earlier` is the crawl just
/// before it, if that was held.
pub(crate) fn check(
    source: &str,
    stage: &Stage,
    old: &SourceState,
    earlier: Option<&Held>,
    records: Stored<'_>,
) -> Result<Option<Held>, HarvestError> {
    let lost: HashSet<DatasetId> = stage.lost().into_iter().collect();
    let is_unconfirmed = |id: &DatasetId| earlier.is_none_or(|earlier| !earlier.lost.contains(id));
    let whole = Shrinkage {
        kept: stage.stored.len() - lost.len(),
        unconfirmed: lost.iter().filter(|id| is_unconfirmed(id)).count(),
    };
    // A page that is missing or empty looks like the end. Two such crawls of a busy source agree only roughly.
    let ends_early = has_fewer_pages(old, &stage.state) && whole.unconfirmed > lost.len() / 10;
    let mut is_held = whole.is_most() || ends_early;

    let has_parts = old.parts.len() > 1 || stage.state.parts.len() > 1;
    if !is_held && has_parts && whole.unconfirmed >= MIN_DELETIONS {
        let mut parts = HashMap::<Option<String>, Shrinkage>::new();
        for record in records()? {
            let id = DatasetId::new(source, &record.key);
            let part = parts.entry(record.part).or_default();
            if !lost.contains(&id) {
                part.kept += 1;
            } else if is_unconfirmed(&id) {
                part.unconfirmed += 1;
            }
        }
        is_held = parts.values().any(Shrinkage::is_most);
    }
    Ok(is_held.then_some(Held {
        lost,
        stored: stage.stored.len(),
    }))
}

fn has_fewer_pages(old: &SourceState, new: &SourceState) -> bool {
    let mut paged = old.parts.iter().filter(|(_, part)| part.pages > 1);
    paged.any(|(key, before)| {
        new.parts
            .get(key)
            .is_some_and(|now| now.pages < before.pages)
    })
}
