//! Reads each source at its interval, side by side.

mod adoption;
mod events;
mod faults;
mod progress;
mod read;
mod repair;
mod sse;
mod standby;
mod subscription;
mod timing;

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use catbridge_model::Viewer;
use catbridge_store::Store;
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinSet;
use tokio::time::Instant;

use crate::settings::Standing;
use crate::stage::Tally;
use crate::{Crawler, Mapper, Source, Terms};
pub use adoption::Adoption;
pub use faults::Fault;
pub use progress::Progress;
use read::{Retry, Try};
use subscription::Subscription;

/// How many files are read at once. Each takes a thread with a large stack, and waits for nothing but the cores.
const FILES_AT_ONCE: usize = 4;

/// Keeps the journal's copies of a set of sources.
pub struct Harvester {
    store: Store,
    crawler: Crawler,
    sources: Vec<Arc<(Source, Mapper)>>,
    local: Mapper,
    progress: watch::Sender<Progress>,
    url_turns: Semaphore,
    file_turns: Semaphore,
    records_read: AtomicUsize,
    /// The readings of new files that were stored with the settings, until their tasks take them.
    first_tries: Mutex<HashMap<String, Try>>,
    /// The latest failure of each source, if the journal could not be told of it.
    unrecorded: Mutex<HashMap<String, Fault>>,
    /// Why the settings are not the journal's yet, once an attempt to make them so has failed.
    adoption_fault: Mutex<Option<Fault>>,
}

/// No update of these values can be left half done, so a panic elsewhere does not spoil them.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
            url_turns: Semaphore::new(crawler.limits.at_once),
            file_turns: Semaphore::new(FILES_AT_ONCE),
            crawler,
            records_read: AtomicUsize::new(0),
            first_tries: Mutex::default(),
            unrecorded: Mutex::default(),
            adoption_fault: Mutex::default(),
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
        let Some(mapper) = self.mapper(source) else {
            return false;
        };
        // Settings that this node does not know may hide any record.
        let is_current = self
            .store
            .view(viewer)
            .is_none_or(|view| Standing::in_view(&view, mapper) == Standing::Current);
        is_current && mapper.sees_all(viewer)
    }

    /// The mapper of each source, and the local one.
    fn mappers(&self) -> impl Iterator<Item = &Mapper> {
        self.sources
            .iter()
            .map(|entry| &entry.1)
            .chain([&self.local])
    }

    fn mapper(&self, source: &str) -> Option<&Mapper> {
        self.mappers().find(|mapper| mapper.source() == source)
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

    /// Reads every source now and then at its interval, and repairs what others store, until the tasks are dropped.
    pub fn run(self: &Arc<Self>) -> JoinSet<()> {
        let mut tasks: JoinSet<()> = self
            .sources
            .iter()
            .map(|entry| Arc::clone(self).keep_fresh(Arc::clone(entry)))
            .collect();
        tasks.spawn(Arc::clone(self).keep_repaired());
        tasks
    }

    /// Reads every source once, or twice if the first crawl is held. Each task gives a line that says how it went, as
    /// an error if any of it failed.
    pub fn run_once(self: &Arc<Self>) -> JoinSet<Result<String, String>> {
        self.sources
            .iter()
            .map(|entry| Arc::clone(self).read_once(Arc::clone(entry)))
            .collect()
    }

    async fn read_once(self: Arc<Self>, entry: Arc<(Source, Mapper)>) -> Result<String, String> {
        let source = &entry.0;
        let mut outcome = self.read(&entry, None, Retry::Never).await;
        if let Some(held) = outcome.held.take() {
            tracing::warn!("{}: {held}", source.name);
            tokio::time::sleep(timing::confirmation_delay(source)).await;
            outcome = self.read(&entry, Some(held), Retry::Never).await;
        }
        if let Some(error) = outcome.error() {
            return Err(describe(source, error));
        }
        let aside = outcome
            .state
            .report
            .count(catbridge_model::Severity::SetAside);
        let remark = match outcome.standing {
            Standing::Current => "",
            Standing::Superseded => {
                "; the journal has other settings, so changes stay hidden until a server maps them"
            }
            Standing::Withdrawn => "; it is withdrawn, and stays hidden until a server names it",
        };
        Ok(format!(
            "{}: {} datasets ({}), {aside} set aside{remark}",
            source.name, outcome.state.datasets, outcome.tally
        ))
    }

    async fn keep_fresh(self: Arc<Self>, entry: Arc<(Source, Mapper)>) {
        let mut first = lock(&self.first_tries).remove(&entry.0.name);
        loop {
            self.stand_by(&entry).await;
            self.lead(&entry, first.take()).await;
        }
    }

    /// Reads a source at its interval for as long as this node is the one to do so. `last` is a try just made.
    async fn lead(self: &Arc<Self>, entry: &Arc<(Source, Mapper)>, mut last: Option<Try>) {
        let source = &entry.0;
        let mut is_due = last.is_none();
        let mut failures = 0;
        let mut holds = 0;
        let mut subscription = None::<Subscription>;
        while self.leads(entry).await {
            let stamp = timing::stamp(source);
            let is_unchanged =
                stamp.is_some() && last.as_ref().is_some_and(|last| last.stamp == stamp);
            if is_due && !is_unchanged {
                let held = last.as_mut().and_then(|last| last.held.take());
                let outcome = self.read(entry, held, Retry::Later).await;
                self.announce(source, &outcome, last.as_ref());
                failures = if outcome.failure.is_some() {
                    failures + 1
                } else {
                    0
                };
                holds = if outcome.held.is_some() { holds + 1 } else { 0 };
                subscription =
                    Subscription::renew(subscription, &self.crawler, entry, &outcome.state)
                        .filter(|_| !outcome.state.is_expired);
                last = Some(outcome);
            }
            is_due = true;
            let pause = match &last {
                Some(_) if holds == 1 => timing::confirmation_delay(source),
                Some(last) => timing::pause(source, failures, last.retry_after, &last.state),
                None => source.every,
            };
            let until = Instant::now() + pause;
            let wait = async {
                match &mut subscription {
                    Some(subscription) => {
                        subscription.follow(&self.store, until, failures == 0).await
                    }
                    None => tokio::time::sleep_until(until).await,
                }
            };
            tokio::select! {
                () = wait => {}
                () = self.relieved(entry) => return,
            }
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
                .view(&Viewer::of(
                    self.sources().map(|source| source.audience.clone()),
                ))
                .map(|view| view.all());
            if let Some(renamed @ [(_, first), ..]) =
                all.as_ref().map(|all| all.renamed(name)).as_deref()
            {
                tracing::warn!(
                    "{name}: {} datasets are listed under their catbridge ids, since theirs are taken, such as {first:?}",
                    renamed.len()
                );
            }
        }
        let mut is_fatal = false;
        if last.is_none() {
            let failure = outcome
                .failure
                .as_deref()
                .map(|cause| describe(source, cause));
            self.progress
                .send_modify(|progress| is_fatal = progress.note_try(name, failure.as_deref()));
        }
        if let Some(error) = outcome
            .error()
            .filter(|error| !is_fatal && last.is_none_or(|last| last.error() != Some(error)))
        {
            tracing::warn!(
                "{}; it is marked stale, and will be tried again",
                describe(source, error)
            );
        }
    }
}

fn describe(source: &Source, cause: &str) -> String {
    match source.url() {
        Some(_) => format!("{}: {cause}", source.name),
        None => format!("{}: cannot read {}: {cause}", source.name, source.location),
    }
}
