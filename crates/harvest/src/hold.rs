//! Holds back a crawl that would delete much of a source, until a second one confirms the
//! deletions.

use std::collections::{HashMap, HashSet};
use std::fmt;

use catbridge_model::DatasetId;
use catbridge_store::SourceState;

use crate::crawl::LoadRecords;
use crate::error::HarvestError;
use crate::stage::Stage;

/// Fewer deletions than this are an ordinary edit, however small the catalogue.
const MIN_DELETIONS: usize = 3;

/// A crawl that was not stored, and what it would have deleted.
#[derive(Debug)]
pub(crate) struct HeldCrawl {
    lost: HashSet<DatasetId>,
    stored: usize,
}

impl fmt::Display for HeldCrawl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lost = self.lost.len();
        let stored = self.stored;
        write!(
            f,
            "the crawl would delete {lost} of its {stored} datasets, \
             and is held until a second crawl agrees"
        )
    }
}

/// How many datasets of a source, or of one catalogue in it, a crawl keeps and deletes.
#[derive(Default)]
struct Survival {
    kept: usize,
    /// Deletions that the previous crawl did not have too.
    unconfirmed: usize,
}

impl Survival {
    fn is_mostly_lost(&self) -> bool {
        self.unconfirmed >= MIN_DELETIONS && self.unconfirmed > self.kept
    }
}

/// Holds the crawl in `stage` if a second one must confirm it. `old` is the stored state, and
/// `previous` is the previous crawl, if that was held.
pub(crate) fn check(
    source: &str,
    stage: &Stage,
    old: &SourceState,
    previous: Option<&HeldCrawl>,
    load_records: LoadRecords<'_>,
) -> Result<Option<HeldCrawl>, HarvestError> {
    let lost: HashSet<DatasetId> = stage.lost().into_iter().collect();
    let is_unconfirmed =
        |id: &DatasetId| previous.is_none_or(|previous| !previous.lost.contains(id));
    let whole = Survival {
        kept: stage.stored.len() - lost.len(),
        unconfirmed: lost.iter().filter(|id| is_unconfirmed(id)).count(),
    };
    // A missing or empty page looks like the end of the catalogue. A busy source changes between
    // two crawls, so the second need confirm only nine deletions in ten.
    let ends_early = has_fewer_pages(old, &stage.state) && whole.unconfirmed > lost.len() / 10;
    let mut is_held = whole.is_mostly_lost() || ends_early;

    let has_parts = old.parts.len() > 1 || stage.state.parts.len() > 1;
    if !is_held && has_parts && whole.unconfirmed >= MIN_DELETIONS {
        let mut parts = HashMap::<Option<String>, Survival>::new();
        for record in load_records()? {
            let id = DatasetId::new(source, &record.key);
            let part = parts.entry(record.part).or_default();
            if !lost.contains(&id) {
                part.kept += 1;
            } else if is_unconfirmed(&id) {
                part.unconfirmed += 1;
            }
        }
        is_held = parts.values().any(Survival::is_mostly_lost);
    }
    Ok(is_held.then_some(HeldCrawl {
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
