//! Brings the journal's copy of a source into line with a crawl, in one transaction or not at all.

use std::sync::atomic::{AtomicUsize, Ordering};

use catbridge_model::{DatasetId, Found, Severity};
use catbridge_store::{Reader, SourceState, Store, StoreError, Transaction};
use jiff::Timestamp;

use crate::crawl::settle::Stamp;
use crate::hold::{self, Held};
use crate::settings::Standing;
use crate::stage::{Stage, Tally};
use crate::{Crawled, Crawler, HarvestError, Location, Mapper, Source};

/// What the journal has of a source when a crawl begins.
#[derive(Default)]
pub(crate) struct Baseline {
    state: SourceState,
    digests: Vec<(DatasetId, [u8; 16])>,
    standing: Standing,
}

impl Baseline {
    pub(crate) fn load(journal: &mut Reader<'_>, mapper: &Mapper) -> Result<Self, StoreError> {
        let state = journal.source(mapper.source())?.unwrap_or_default();
        let standing = Standing::in_journal(journal, mapper, &state)?;
        Ok(Self {
            state,
            digests: journal.digests(mapper.source())?,
            standing,
        })
    }
}

/// A crawl that came to its end, and has not been stored.
pub(crate) struct Staged {
    pub(crate) next: NextCopy,
    pub(crate) standing: Standing,
    /// How the file that was read stood at the end.
    pub(crate) file: Option<Stamp>,
}

pub(crate) enum NextCopy {
    Unchanged,
    Held(Held),
    Ready(Box<Stage>),
}

/// Reads and maps a source, counting its records in `counter`. `earlier` is the crawl before, if that was held. It
/// blocks.
pub(crate) fn crawl(
    crawler: &Crawler,
    (source, mapper): &(Source, Mapper),
    store: &Store,
    Baseline {
        state: old,
        digests,
        standing,
    }: Baseline,
    earlier: Option<&Held>,
    counter: &AtomicUsize,
) -> Result<Staged, HarvestError> {
    let mut known = if old.read_from == source.digest() {
        old.clone()
    } else {
        SourceState::default()
    };
    if old.mapped_with != mapper.digest() {
        known.forget_documents();
    }
    let is_empty = digests.is_empty();
    let stored = || {
        if is_empty {
            return Ok(Vec::new());
        }
        let name = source.name.clone();
        Ok(crawler
            .runtime
            .block_on(store.read_bulk(move |journal| journal.records(&name)))?)
    };
    let mut stage = Stage::new(digests, mapper, old.clone());
    if standing != Standing::Current {
        stage.hide_changes(&source.name, stored()?);
    }
    let crawled = stage.fill(mapper, |give| {
        crawler.crawl(source, mapper, &known, &stored, &mut |found| {
            counter.fetch_add(
                usize::from(matches!(found, Found::Record(..))),
                Ordering::Relaxed,
            );
            give(found);
            Ok(())
        })
    })?;
    let file = crawled.file;
    if crawled.is_unchanged {
        return Ok(Staged {
            next: NextCopy::Unchanged,
            standing,
            file,
        });
    } else if stage.state.datasets == 0
        && !is_empty
        && stage.state.report.count(Severity::SetAside) > 0
    {
        return Err(HarvestError::Invalid(
            "none of its records can be read".into(),
        ));
    }
    note_crawl(&mut stage.state, crawled, source);
    // A pipe gives its content once, so no second crawl could agree.
    let is_pipe = file.is_none() && !matches!(source.location, Location::Url(_));
    let held = if is_pipe {
        None
    } else {
        hold::check(&source.name, &stage, &old, earlier, &stored)?
    };
    let next = held.map_or_else(|| NextCopy::Ready(stage.into()), NextCopy::Held);
    Ok(Staged {
        next,
        standing,
        file,
    })
}

/// Stores a crawl that began with this `standing`. It gives no tally if the crawl was overtaken, and is dropped.
pub(crate) fn commit(
    transaction: &mut Transaction<'_>,
    mapper: &Mapper,
    stage: &Stage,
    standing: Standing,
) -> Result<(SourceState, Option<Tally>), StoreError> {
    let present = transaction.source(mapper.source())?.unwrap_or_default();
    // Another process has read the source since this crawl began and its copy is no older, or has changed its settings.
    if present.generation >= stage.state.generation
        || Standing::in_journal(&mut transaction.reader(), mapper, &present)? != standing
    {
        return Ok((present, None));
    }
    let (state, tally) = replace(transaction, mapper, stage, present)?;
    Ok((state, Some(tally)))
}

/// Stores a crawl in the place of the copy whose state is `present`, and leaves the journal's settings as they are.
pub(crate) fn replace(
    transaction: &mut Transaction<'_>,
    mapper: &Mapper,
    stage: &Stage,
    present: SourceState,
) -> Result<(SourceState, Tally), StoreError> {
    let tally = stage.write(transaction, mapper.source())?;
    let is_up_to_a_server = present.current_mapping.is_some() || present.withdrawn_at.is_some();
    let mut state = stage.state.clone();
    state.is_restricted = if is_up_to_a_server {
        present.is_restricted
    } else {
        Some(mapper.is_restricted())
    };
    state.generation = present.generation + 1;
    state.current_mapping = present.current_mapping;
    state.mapping_epoch = present.mapping_epoch;
    state.withdrawn_at = present.withdrawn_at;
    transaction.set_source(mapper.source(), &state)?;
    Ok((state, tally))
}

fn note_crawl(state: &mut SourceState, crawled: Crawled, source: &Source) {
    note_success(state, &crawled.failures);
    state.report.merge(&crawled.earlier_flaws);
    (state.read_from, state.kind) = (source.digest(), crawled.kind.map(|kind| kind.name().into()));
    (state.description, state.participant) = (crawled.description, crawled.participant);
    (state.parts, state.events) = (crawled.parts, crawled.events);
}

pub(crate) fn note_success(state: &mut SourceState, failures: &[String]) {
    let now = Timestamp::now().as_millisecond();
    (state.last_success, state.is_expired, state.stale_since) =
        (Some(now), false, failures.first().map(|_| now));
    if let Some((first, others)) = failures.split_first() {
        let more = if others.is_empty() {
            String::new()
        } else {
            format!(" (and {} more)", others.len())
        };
        state.last_error = Some((
            now,
            format!("a part of it keeps its last good copy: {first}{more}"),
        ));
    }
}

/// Marks a source stale, and deletes its datasets if it has been so for longer than `expire`.
pub(crate) fn note_failure(
    transaction: &mut Transaction<'_>,
    source: &Source,
    cause: String,
    expire: Option<std::time::Duration>,
) -> Result<SourceState, StoreError> {
    let (now, mut expires) = (Timestamp::now().as_millisecond(), false);
    let state = amend(transaction, &source.name, |state| {
        // An unchanged file is not read, and is current until it fails.
        let since = *state.stale_since.get_or_insert(
            state
                .last_success
                .filter(|_| source.url().is_some())
                .unwrap_or(now),
        );
        state.last_error = Some((now, cause));
        expires = state.last_success.is_some()
            && !state.is_expired
            && expire
                .is_some_and(|limit| i128::from(now - since) >= limit.as_millis().cast_signed());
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
