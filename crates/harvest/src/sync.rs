//! Brings the journal's copy of a source into line with a crawl, in one transaction or not at all.

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::sync::atomic::{AtomicUsize, Ordering};

use catbridge_model::{DatasetId, Found, Mapped, Record, Severity};
use catbridge_store::{Outcome, Prepared, SourceState, Store, StoreError, Transaction};
use jiff::Timestamp;

use crate::{Crawled, Crawler, HarvestError, Mapper, Source};

/// How many datasets a reading created, changed and deleted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    created: usize,
    updated: usize,
    deleted: usize,
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self == Self::default() {
            true => f.write_str("unchanged"),
            false => write!(f, "{} new, {} changed, {} deleted", self.created, self.updated, self.deleted),
        }
    }
}

/// A source's next copy. Only the datasets that differ from the stored ones are held.
struct Stage {
    stored: HashMap<DatasetId, [u8; 16]>,
    seen: HashSet<DatasetId>,
    changed: Vec<Prepared>,
    state: SourceState,
}

impl Stage {
    fn new(stored: Vec<(DatasetId, [u8; 16])>, mapper: &Mapper, mut state: SourceState) -> Self {
        (state.generation, state.mapped_with) = (state.generation + 1, mapper.digest());
        (state.report, state.unrestricted) = Default::default();
        Self { stored: stored.into_iter().collect(), seen: HashSet::new(), changed: Vec::new(), state }
    }

    /// Maps and holds what `crawl` finds.
    fn fill<T>(&mut self, mapper: &Mapper, crawl: impl FnOnce(&mut dyn FnMut(Found)) -> T) -> T {
        let take = |outcome| {
            match outcome {
                Ok((record, mapped)) => self.take(mapper, record, mapped),
                Err(diagnostic) => self.state.report.add(diagnostic),
            }
            Ok::<_, Infallible>(())
        };
        let Ok(crawled) = mapper.map_all(|give| crawl(&mut |found| give(found).unwrap_or_default()), take);
        crawled
    }

    fn take(&mut self, mapper: &Mapper, record: Record, mapped: Mapped) {
        self.state.unrestricted += usize::from(mapped.is_unrestricted);
        let prepared = mapper.prepare(record, mapped);
        if self.seen.insert(prepared.id()) && self.stored.get(&prepared.id()) != Some(prepared.digest()) {
            self.changed.push(prepared);
        }
    }

    fn commit(mut self, transaction: &mut Transaction<'_>, source: &str) -> Result<(SourceState, Tally), StoreError> {
        let mut tally = Tally::default();
        // Another process has read the source since this crawl began, and its copy is no older.
        if let Some(theirs) = transaction.source(source)?.filter(|theirs| theirs.generation >= self.state.generation) {
            return Ok((theirs, tally));
        }
        for id in self.stored.keys().filter(|id| !self.seen.contains(id)) {
            tally.deleted += usize::from(transaction.delete(*id)?);
        }
        for prepared in self.changed {
            match transaction.put(source, &prepared)? {
                Outcome::Created => tally.created += 1,
                Outcome::Updated => tally.updated += 1,
                Outcome::Unchanged => {}
            }
        }
        self.state.datasets = self.seen.len();
        transaction.set_source(source, &self.state)?;
        Ok((self.state, tally))
    }
}

/// Reads a source and stores it, counting its records in `counter`. It blocks.
pub(crate) fn sync(
    crawler: &Crawler,
    source: &Source,
    mapper: &Mapper,
    store: &Store,
    counter: &AtomicUsize,
) -> Result<(SourceState, Tally), HarvestError> {
    let name = || source.name.clone();
    let (own, runtime) = (name(), &crawler.runtime);
    let (old, digests) =
        runtime.block_on(store.write(move |tx| Ok((tx.source(&own)?.unwrap_or_default(), tx.digests(&own)?))))?;
    let mut known = if old.read_from == source.digest() { old.clone() } else { SourceState::default() };
    if old.mapped_with != mapper.digest() {
        known.parts.clear();
    }
    let stored = || {
        let own = name();
        Ok(runtime.block_on(store.write(move |tx| tx.records(&own)))?)
    };
    let mut stage = Stage::new(digests, mapper, old);
    let crawled = stage.fill(mapper, |give| {
        crawler.crawl(source, mapper, &known, &stored, &mut |found| {
            counter.fetch_add(usize::from(matches!(found, Found::Record(..))), Ordering::Relaxed);
            give(found);
            Ok(())
        })
    })?;
    let own = name();
    if crawled.is_unchanged {
        return Ok((
            runtime.block_on(store.write(move |tx| amend(tx, &own, |state| note_success(state, &[]))))?,
            Tally::default(),
        ));
    } else if stage.seen.is_empty() && !stage.stored.is_empty() && stage.state.report.count(Severity::SetAside) > 0 {
        return Err(HarvestError::Invalid("none of its records can be read".into()));
    }
    note_crawl(&mut stage.state, crawled, source);
    Ok(runtime.block_on(store.write(move |transaction| stage.commit(transaction, &own)))?)
}

fn note_crawl(state: &mut SourceState, crawled: Crawled, source: &Source) {
    note_success(state, &crawled.failures);
    state.report.merge(&crawled.earlier_flaws);
    (state.read_from, state.kind) = (source.digest(), crawled.kind.map(|kind| kind.name().into()));
    (state.description, state.participant) = (crawled.description, crawled.participant);
    (state.parts, state.events) = (crawled.parts, crawled.events);
}

fn note_success(state: &mut SourceState, failures: &[String]) {
    let now = Timestamp::now().as_millisecond();
    (state.last_success, state.is_expired, state.stale_since) = (Some(now), false, failures.first().map(|_| now));
    if let Some((first, others)) = failures.split_first() {
        let more = if others.is_empty() { String::new() } else { format!(" (and {} more)", others.len()) };
        state.last_error = Some((now, format!("a part of it keeps its last good copy: {first}{more}")));
    }
}

/// Marks a source stale, and withdraws its datasets if it has been so for longer than its `expire`.
pub(crate) fn note_failure(
    transaction: &mut Transaction<'_>,
    source: &Source,
    cause: String,
) -> Result<SourceState, StoreError> {
    let (now, mut expires) = (Timestamp::now().as_millisecond(), false);
    let state = amend(transaction, &source.name, |state| {
        // An unchanged file is not read, and is current until it fails.
        let since =
            *state.stale_since.get_or_insert(state.last_success.filter(|_| source.url().is_some()).unwrap_or(now));
        state.last_error = Some((now, cause));
        expires = state.last_success.is_some()
            && !state.is_expired
            && source.expire.is_some_and(|limit| i128::from(now - since) >= limit.as_millis().cast_signed());
        if expires {
            (state.is_expired, state.datasets, state.generation) = (true, 0, state.generation + 1);
            state.parts.clear();
        }
    })?;
    if expires {
        tracing::warn!(
            "{}: it has stayed stale, so its {} datasets are withdrawn",
            source.name,
            transaction.delete_all(&source.name)?
        );
    }
    Ok(state)
}

pub(crate) fn amend(
    transaction: &mut Transaction<'_>,
    source: &str,
    change: impl FnOnce(&mut SourceState),
) -> Result<SourceState, StoreError> {
    let mut state = transaction.source(source)?.unwrap_or_default();
    change(&mut state);
    transaction.set_source(source, &state).map(|()| state)
}

/// Withdraws the sources that have no mapper, and maps again those whose settings have changed.
pub(crate) fn reconcile(transaction: &mut Transaction<'_>, mappers: &[Mapper]) -> Result<(), StoreError> {
    for (name, mut old) in transaction.sources()? {
        let Some(mapper) = mappers.iter().find(|mapper| mapper.source() == name) else {
            let count = transaction.withdraw(&name)?;
            tracing::info!("{name}: no longer a source, so its {count} datasets are withdrawn");
            continue;
        };
        if old.mapped_with != mapper.digest() {
            // Only a reading can make the whole report again, so the next one is not skipped.
            old.parts.clear();
            let report = old.report.clone();
            let mut stage = Stage::new(transaction.digests(&name)?, mapper, old);
            let records = transaction.records(&name)?.into_iter();
            stage.fill(mapper, |give| records.for_each(|record| give(Found::Record(record, String::new()))));
            stage.state.report = report;
            let (_, tally) = stage.commit(transaction, &name)?;
            if tally != Tally::default() {
                tracing::info!("{name}: mapped again with the new settings: {tally}");
            }
        }
    }
    Ok(())
}
