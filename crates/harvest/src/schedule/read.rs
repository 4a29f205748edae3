//! One try at a source: crawl it on a thread of its own, and store what came of it.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use catbridge_store::SourceState;
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::{Fault, Harvester, lock, timing};
use crate::crawl::settle::{self, Stamp};
use crate::hold::Held;
use crate::settings::Standing;
use crate::stage::Tally;
use crate::sync::{self, Baseline, NextCopy, Staged};
use crate::{HarvestError, Location, Mapper, Source};

/// Reading and mapping recurse as deep as a document nests.
const STACK: usize = 64 << 20;
/// How long one try waits for a file that keeps changing.
const SETTLE_TIMEOUT: Duration = Duration::from_secs(60);
/// The pause before a file that changed while it was read is looked at again.
const REREAD_DELAY: Duration = Duration::from_millis(100);

/// How one try went.
#[derive(Default)]
pub(super) struct Try {
    pub(super) state: SourceState,
    pub(super) tally: Tally,
    pub(super) standing: Standing,
    /// Why nothing was stored.
    pub(super) failure: Option<String>,
    pub(super) retry_after: Option<Duration>,
    /// The crawl, if the next must agree with it.
    pub(super) held: Option<Held>,
    /// The date and size of a file that need not be read again while it has them.
    pub(super) stamp: Option<(SystemTime, u64)>,
}

impl Try {
    /// A try whose crawl is stored. `stamp` is from before the crawl.
    pub(super) fn stored(
        state: SourceState,
        tally: Tally,
        stamp: Option<(SystemTime, u64)>,
    ) -> Self {
        let is_one_whole_document = state.stale_since.is_none() && state.parts.len() <= 1;
        Self {
            stamp: stamp.filter(|_| is_one_whole_document),
            state,
            tally,
            ..Self::default()
        }
    }

    /// Why the source, or a part of it, was not read.
    pub(super) fn error(&self) -> Option<&str> {
        let partial = self
            .state
            .last_error
            .as_ref()
            .filter(|_| self.state.stale_since.is_some());
        self.failure
            .as_deref()
            .or(partial.map(|(_, cause)| cause.as_str()))
    }
}

/// Whether a try that fails is followed by another.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Retry {
    Later,
    Never,
}

/// What a crawl is compared with.
#[derive(Clone)]
pub(super) enum Against {
    /// Nothing: the source has no stored copy.
    Nothing,
    /// The stored copy, and the crawl before if that was held.
    StoredCopy(Option<Arc<Held>>),
}

impl Harvester {
    pub(super) async fn read(
        self: &Arc<Self>,
        entry: &Arc<(Source, Mapper)>,
        held: Option<Held>,
        retry: Retry,
    ) -> Try {
        let stamp = timing::stamp(&entry.0);
        let outcome = match self
            .crawl_when_settled(entry, Against::StoredCopy(held.map(Arc::new)), retry)
            .await
        {
            Ok(staged) => self.store_crawl(entry, staged, stamp).await,
            Err(error) => Err(error),
        };
        match outcome {
            Ok(outcome) => outcome,
            Err(error) => {
                let state = self
                    .store_failure(entry, error.to_string(), entry.0.expire)
                    .await;
                Try {
                    state,
                    failure: Some(error.to_string()),
                    retry_after: error.retry_after(),
                    ..Try::default()
                }
            }
        }
    }

    /// Crawls a source. A file is read once it is whole, and again if it changed meanwhile.
    pub(super) async fn crawl_when_settled(
        self: &Arc<Self>,
        entry: &Arc<(Source, Mapper)>,
        against: Against,
        retry: Retry,
    ) -> Result<Staged, HarvestError> {
        let Location::File(path) = &entry.0.location else {
            return self.crawl(entry, against).await;
        };
        let deadline = Instant::now() + SETTLE_TIMEOUT;
        while Instant::now() < deadline {
            let Some(before) = Stamp::at(path) else {
                return self.crawl(entry, against).await;
            };
            let wait = settle::time_to_settle(path);
            if !wait.is_zero() && !settle::shows_its_end(path) {
                tokio::time::sleep(wait).await;
                if Stamp::at(path) != Some(before) {
                    continue;
                }
            }
            let outcome = self.crawl(entry, against.clone()).await;
            let after = match &outcome {
                Ok(staged) => staged.file,
                Err(_) if retry == Retry::Later => Stamp::at(path),
                // Broken JSON may be half written, and this is its only chance.
                Err(_) => {
                    tokio::time::sleep(settle::time_to_settle(path)).await;
                    Stamp::at(path)
                }
            };
            if after == Some(before) {
                return outcome;
            }
            tokio::time::sleep(REREAD_DELAY).await;
        }
        Err(HarvestError::Unsettled(SETTLE_TIMEOUT))
    }

    async fn crawl(
        self: &Arc<Self>,
        entry: &Arc<(Source, Mapper)>,
        against: Against,
    ) -> Result<Staged, HarvestError> {
        // Files have turns of their own, so that they wait for no upstream.
        let turns = if entry.0.url().is_some() {
            &self.url_turns
        } else {
            &self.file_turns
        };
        let _turn = turns.acquire().await;
        let (baseline, held) = match against {
            Against::Nothing => (Baseline::default(), None),
            Against::StoredCopy(held) => {
                let entry = Arc::clone(entry);
                (
                    self.store
                        .read_bulk(move |journal| Baseline::load(journal, &entry.1))
                        .await?,
                    held,
                )
            }
        };
        let (sender, receiver) = oneshot::channel();
        let (own, entry) = (Arc::clone(self), Arc::clone(entry));
        std::thread::Builder::new()
            .name("crawl".into())
            .stack_size(STACK)
            .spawn(move || {
                catbridge_store::yield_to_requests();
                let staged = sync::crawl(
                    &own.crawler,
                    &entry,
                    &own.store,
                    baseline,
                    held.as_deref(),
                    &own.records_read,
                );
                let _ = sender.send(staged);
            })?;
        receiver.await.unwrap_or_else(|_| {
            Err(HarvestError::Invalid(
                "reading it failed inside catbridge".into(),
            ))
        })
    }

    async fn store_crawl(
        &self,
        entry: &Arc<(Source, Mapper)>,
        Staged { next, standing, .. }: Staged,
        stamp: Option<(SystemTime, u64)>,
    ) -> Result<Try, HarvestError> {
        let shared = Arc::clone(entry);
        let (state, tally) = match next {
            NextCopy::Held(held) => {
                // Expiry would delete what the hold is there to keep.
                let state = self.store_failure(entry, held.to_string(), None).await;
                return Ok(Try {
                    state,
                    failure: Some(held.to_string()),
                    held: Some(held),
                    ..Try::default()
                });
            }
            NextCopy::Unchanged => {
                let note = |state: &mut SourceState| sync::note_success(state, &[]);
                (
                    self.store
                        .write(move |tx| sync::amend(tx, &shared.0.name, note))
                        .await?,
                    Some(Tally::default()),
                )
            }
            NextCopy::Ready(stage) => {
                self.store
                    .write(move |tx| sync::commit(tx, &shared.1, &stage, standing))
                    .await?
            }
        };
        lock(&self.unrecorded).remove(&entry.0.name);
        // A file whose reading was overtaken is read again.
        let stamp = stamp.filter(|_| tally.is_some());
        Ok(Try {
            standing,
            ..Try::stored(state, tally.unwrap_or_default(), stamp)
        })
    }

    /// Marks a source stale in the journal, or failing that in memory.
    async fn store_failure(
        &self,
        entry: &Arc<(Source, Mapper)>,
        cause: String,
        expire: Option<Duration>,
    ) -> SourceState {
        let fault = Fault::now(cause.clone());
        let shared = Arc::clone(entry);
        let stored = self.store.write(move |transaction| {
            let (source, mapper) = &*shared;
            let state = transaction.source(&source.name)?.unwrap_or_default();
            let is_current = Standing::in_journal(&mut transaction.reader(), mapper, &state)?
                == Standing::Current;
            sync::note_failure(transaction, source, cause, expire.filter(|_| is_current))
        });
        match stored.await {
            Ok(state) => {
                lock(&self.unrecorded).remove(&entry.0.name);
                state
            }
            Err(_) => {
                lock(&self.unrecorded).insert(entry.0.name.clone(), fault);
                SourceState::default()
            }
        }
    }
}
