//! Reads each source at its interval, side by side.

mod progress;
mod sse;
mod standby;
mod subscription;
mod timing;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use catbridge_model::Viewer;
use catbridge_store::{LOCAL, SourceState, Store, StoreError};
use tokio::sync::{Semaphore, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::Instant;

use crate::sync::{self, Tally};
use crate::{Crawler, HarvestError, Location, Mapper, Source, Terms};
pub use progress::Progress;
use subscription::Subscription;

/// Keeps the journal's copies of a set of sources.
pub struct Harvester {
    store: Store,
    crawler: Crawler,
    sources: Vec<Arc<(Source, Mapper)>>,
    local: Mapper,
    progress: watch::Sender<Progress>,
    turns: Semaphore,
    records_read: AtomicUsize,
}

/// How one try went.
#[derive(Default)]
struct Try {
    state: SourceState,
    tally: Tally,
    /// Why nothing was read.
    failure: Option<String>,
    retry_after: Option<Duration>,
}

impl Try {
    /// Why the source, or a part of it, was not read.
    fn error(&self) -> Option<&str> {
        let partial = self.state.last_error.as_ref().filter(|_| self.state.stale_since.is_some());
        self.failure.as_deref().or(partial.map(|(_, cause)| cause.as_str()))
    }
}

impl Harvester {
    /// A harvester that has read nothing yet.
    pub fn new(store: Store, crawler: Crawler, sources: Vec<Source>, terms: &Terms) -> Arc<Self> {
        Arc::new(Self {
            store,
            progress: watch::Sender::new(Progress::new(sources.iter())),
            sources: sources
                .into_iter()
                .map(|source| Arc::new((source.clone(), Mapper::new(&source, terms))))
                .collect(),
            local: Mapper::local(terms),
            turns: Semaphore::new(crawler.limits.at_once),
            crawler,
            records_read: AtomicUsize::new(0),
        })
    }

    /// The sources, in the config's order.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().map(|entry| &entry.0)
    }

    /// The handle through which it writes.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Whether `viewer` may be told of any record of a source, such as one that was set aside.
    pub fn shows_records(&self, source: &str, viewer: &catbridge_model::Viewer) -> bool {
        self.sources.iter().any(|entry| entry.0.name == source && entry.1.sees_all(viewer))
    }

    /// The mapper of what is written to catbridge itself.
    pub fn local(&self) -> &Mapper {
        &self.local
    }

    /// How far the first reading has come.
    pub fn progress(&self) -> &watch::Sender<Progress> {
        &self.progress
    }

    /// How many records all crawls have read.
    pub fn records_read(&self) -> usize {
        self.records_read.load(Ordering::Relaxed)
    }

    /// Makes the stored copies obey the present settings, with no fetching. Call it before anything is served.
    pub async fn reconcile(&self) -> Result<(), StoreError> {
        let mappers: Vec<Mapper> = self.sources.iter().map(|entry| &entry.1).chain([&self.local]).cloned().collect();
        let stored = self.store.write(move |transaction| {
            if transaction.source(LOCAL)?.is_none() {
                transaction.set_source(LOCAL, &SourceState::default())?;
            }
            sync::reconcile(transaction, &mappers)?;
            transaction.sources()
        });
        let copies = stored.await?.into_iter().filter(|(_, state)| state.last_success.is_some());
        self.progress.send_modify(|progress| copies.for_each(|(name, _)| progress.note_copy(&name)));
        Ok(())
    }

    /// Reads every source now and then at its interval, until the tasks are dropped.
    pub fn run(self: &Arc<Self>) -> JoinSet<()> {
        self.sources.iter().map(|entry| Arc::clone(self).keep_fresh(Arc::clone(entry))).collect()
    }

    /// Reads every source once. Each task gives a line that says how it went, as an error if any of it failed.
    pub fn run_once(self: &Arc<Self>) -> JoinSet<Result<String, String>> {
        let once = async |own: Arc<Self>, entry: Arc<(Source, Mapper)>| {
            let outcome = own.read(&entry).await;
            let aside = outcome.state.report.count(catbridge_model::Severity::SetAside);
            let summary =
                format!("{}: {} datasets ({}), {aside} set aside", entry.0.name, outcome.state.datasets, outcome.tally);
            outcome.error().map_or(Ok(summary), |error| Err(describe(&entry.0, error)))
        };
        self.sources.iter().map(|entry| once(Arc::clone(self), Arc::clone(entry))).collect()
    }

    async fn keep_fresh(self: Arc<Self>, entry: Arc<(Source, Mapper)>) {
        loop {
            self.stand_by(&entry.0).await;
            self.lead(&entry).await;
        }
    }

    /// Reads a source at its interval for as long as this node is the one to do so.
    async fn lead(self: &Arc<Self>, entry: &Arc<(Source, Mapper)>) {
        let source = &entry.0;
        let (mut last, mut last_stamp, mut failures, mut subscription) = (None::<Try>, None, 0, None::<Subscription>);
        while self.store.lease(&source.name).await {
            let stamp = if let Location::File(path) = &source.location { timing::stamp(path) } else { None };
            if stamp.is_none() || stamp != last_stamp {
                let outcome = self.read(entry).await;
                self.announce(source, &outcome, last.as_ref());
                failures = if outcome.failure.is_some() { failures + 1 } else { 0 };
                last_stamp = stamp.filter(|_| outcome.error().is_none() && outcome.state.parts.len() <= 1);
                subscription = Subscription::renew(subscription, &self.crawler, entry, &outcome.state)
                    .filter(|_| !outcome.state.is_expired);
                last = Some(outcome);
            }
            let until = Instant::now()
                + last
                    .as_ref()
                    .map_or(source.every, |last| timing::pause(source, failures, last.retry_after, &last.state));
            let pause = async {
                match &mut subscription {
                    Some(subscription) => subscription.follow(&self.store, until, failures == 0).await,
                    None => tokio::time::sleep_until(until).await,
                }
            };
            tokio::select! {
                () = pause => {}
                () = self.relieved(source) => return,
            }
        }
    }

    async fn read(self: &Arc<Self>, entry: &Arc<(Source, Mapper)>) -> Try {
        // A file waits for no upstream.
        let _turn = if entry.0.url().is_some() { self.turns.acquire().await.ok() } else { None };
        let (own, (sender, receiver), shared) = (Arc::clone(self), oneshot::channel(), Arc::clone(entry));
        let thread = std::thread::Builder::new().name("crawl".into()).stack_size(64 << 20).spawn(move || {
            catbridge_store::yield_to_requests();
            let _ = sender.send(sync::sync(&own.crawler, &shared.0, &shared.1, &own.store, &own.records_read));
        });
        let outcome = match thread {
            Ok(_) => receiver
                .await
                .unwrap_or_else(|_| Err(HarvestError::Invalid("reading it failed inside catbridge".into()))),
            Err(error) => Err(error.into()),
        };
        let error = match outcome {
            Ok((state, tally)) => return Try { state, tally, ..Try::default() },
            Err(error) => error,
        };
        let (entry, cause) = (Arc::clone(entry), error.to_string());
        let state = self.store.write(move |transaction| sync::note_failure(transaction, &entry.0, cause)).await;
        Try {
            state: state.unwrap_or_default(),
            failure: Some(error.to_string()),
            retry_after: error.retry_after(),
            ..Try::default()
        }
    }

    /// Logs what is news in a try, and counts the first.
    fn announce(&self, source: &Source, outcome: &Try, last: Option<&Try>) {
        let (name, state) = (&source.name, &outcome.state);
        if outcome.failure.is_none()
            && last.is_none_or(|last| last.failure.is_some() || outcome.tally != Tally::default())
        {
            let is_known = |finding: &&catbridge_model::Finding| {
                last.is_some_and(|last| last.state.report.findings().contains(finding))
            };
            state
                .report
                .findings()
                .iter()
                .filter(|finding| !is_known(finding))
                .for_each(|finding| tracing::warn!("{name}: {finding}"));
            tracing::info!("{name}: {} datasets ({})", state.datasets, outcome.tally);
            if state.unrestricted > 0 && last.is_none_or(|last| last.state.unrestricted == 0) {
                tracing::info!(
                    "{name}: {} datasets have no licence and match no [[offer]], so they get a plain `use` offer",
                    state.unrestricted
                );
            }
            let all = self
                .store
                .view(&Viewer::of(self.sources().map(|source| source.audience.clone())))
                .map(|view| view.all());
            if let Some(renamed @ [(_, first), ..]) = all.as_ref().map(|all| all.renamed(name)).as_deref() {
                tracing::warn!(
                    "{name}: {} datasets are listed under their catbridge ids, since theirs are taken, such as {first:?}",
                    renamed.len()
                );
            }
        }
        let mut is_fatal = false;
        if last.is_none() {
            let failure = outcome.failure.as_deref().map(|cause| describe(source, cause));
            self.progress.send_modify(|progress| is_fatal = progress.note_try(name, failure.as_deref()));
        }
        if let Some(error) =
            outcome.error().filter(|error| !is_fatal && last.is_none_or(|last| last.error() != Some(error)))
        {
            tracing::warn!("{}; it is marked stale, and will be tried again", describe(source, error));
        }
    }
}

fn describe(source: &Source, cause: &str) -> String {
    match source.url() {
        Some(_) => format!("{}: {cause}", source.name),
        None => format!("{}: cannot read {}: {cause}", source.name, source.location),
    }
}
