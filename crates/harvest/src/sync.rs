//! Brings the journal's copy of a source into line with a crawl, in one transaction or not at all.

use std::collections::{HashMap, HashSet};

use catbridge_hypercat::rel;
use catbridge_model::{DatasetId, Found, Severity};
use catbridge_store::{Outcome, Prepared, SourceState, Store, StoreError, Transaction};
use tokio::runtime::Handle;

use crate::crawl::crawl;
use crate::outbound::Outbound;
use crate::{HarvestError, Mapper, Source};

/// How many datasets a reading created, changed and deleted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    created: usize,
    updated: usize,
    deleted: usize,
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} new, {} changed, {} deleted", self.created, self.updated, self.deleted)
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
    fn new(transaction: &mut Transaction<'_>, mapper: &Mapper) -> Result<Self, StoreError> {
        let mut state = SourceState::default();
        state.generation = transaction.source(mapper.source())?.map_or(0, |old| old.generation) + 1;
        state.mapped_with = mapper.digest();
        let stored = transaction.digests(mapper.source())?.into_iter().collect();
        Ok(Self { stored, seen: HashSet::new(), changed: Vec::new(), state })
    }

    fn take(&mut self, mapper: &Mapper, found: Found) {
        let (record, place) = match found {
            Found::Record(record, place) => (record, place),
            Found::Flaw(diagnostic) => return self.state.report.add(diagnostic),
        };
        let mut mapped = match mapper.map(&record) {
            Ok(mapped) => mapped,
            Err(diagnostic) => return self.state.report.add(diagnostic.at(place)),
        };
        mapped.diagnostics.drain(..).for_each(|diagnostic| self.state.report.add(diagnostic.at(&place)));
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

/// Reads a source and stores it. It gives no tally if the source was the same as last time. It blocks.
pub(crate) fn sync(
    source: &Source,
    mapper: &Mapper,
    store: &Store,
    outbound: &Outbound,
    runtime: &Handle,
) -> Result<(SourceState, Option<Tally>), HarvestError> {
    let own = mapper.clone();
    let (old, mut stage) =
        runtime.block_on(store.write(move |tx| Ok((tx.source(own.source())?, Stage::new(tx, &own)?))))?;
    let old = old.unwrap_or_default();
    let mut sink = |found| {
        stage.take(mapper, found);
        Ok(())
    };
    let known = if old.mapped_with == mapper.digest() { old.read_from.as_str() } else { "" };
    let Some(crawled) = crawl(source, outbound, runtime, known, &mut sink)? else { return Ok((old, None)) };
    if stage.seen.is_empty() && !stage.stored.is_empty() && stage.state.report.count(Severity::SetAside) > 0 {
        return Err(HarvestError::Invalid("none of its records can be read".into()));
    }
    let description = crawled.metadata.iter().find(|relation| relation.rel.starts_with(rel::DESCRIPTION));
    stage.state.description = description.map(|relation| relation.val.to_string());
    stage.state.read_from = crawled.digest;
    let name = source.name.clone();
    let (state, tally) = runtime.block_on(store.write(move |transaction| stage.commit(transaction, &name)))?;
    Ok((state, Some(tally)))
}

/// Withdraws the sources that have no mapper, and maps again those whose settings have changed.
pub(crate) fn reconcile(transaction: &mut Transaction<'_>, mappers: &[Mapper]) -> Result<(), StoreError> {
    for (name, old) in transaction.sources()? {
        let Some(mapper) = mappers.iter().find(|mapper| mapper.source() == name) else {
            let count = transaction.withdraw(&name)?;
            tracing::info!("{name}: no longer a source, so its {count} datasets are withdrawn");
            continue;
        };
        if old.mapped_with != mapper.digest() {
            let mut stage = Stage::new(transaction, mapper)?;
            for record in transaction.records(&name)? {
                stage.take(mapper, Found::Record(record, String::new()));
            }
            // Only a reading can make the whole report again, so the next one is not skipped.
            (stage.state.report, stage.state.description) = (old.report, old.description);
            let (_, tally) = stage.commit(transaction, &name)?;
            if tally != Tally::default() {
                tracing::info!("{name}: mapped again with the new settings: {tally}");
            }
        }
    }
    Ok(())
}
