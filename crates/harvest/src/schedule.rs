//! Reads each source at its interval, side by side.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use catbridge_store::{LOCAL, SourceState, Store, StoreError};
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::outbound::Outbound;
use crate::sync::{self, Tally};
use crate::{HarvestError, Location, Mapper, Source, Terms};

/// A file's date may not move for an edit this soon after the last.
const DATE_GRAIN: Duration = Duration::from_secs(2);

/// How far the first reading of the sources has come.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    untried: HashSet<String>,
    /// Sources with no stored copy, and whether each is a file.
    missing: Vec<(String, bool)>,
    has_copy: bool,
    fatal: Option<String>,
}

impl Progress {
    /// Whether the catalogue is whole enough to serve: a harvester would delete what an early answer left out.
    /// New files are waited for. New URLs are waited for only while there is nothing else, so that a slow one
    /// holds up no other.
    pub fn can_serve(&self) -> bool {
        !self.missing.iter().any(|(name, is_file)| self.untried.contains(name) && (*is_file || !self.has_copy))
    }

    /// Whether every source has had its first try.
    pub fn all_tried(&self) -> bool {
        self.untried.is_empty()
    }

    /// Why a file that has never been read could not be: a mistake that waiting will not mend.
    pub fn fatal(&self) -> Option<&str> {
        self.fatal.as_deref()
    }
}

/// Keeps the journal's copies of a set of sources.
pub struct Harvester {
    store: Store,
    outbound: Arc<Outbound>,
    sources: Vec<(Source, Mapper)>,
    local: Mapper,
    progress: watch::Sender<Progress>,
}

impl Harvester {
    /// A harvester that has read nothing yet.
    pub fn new(store: Store, outbound: Arc<Outbound>, sources: Vec<Source>, terms: &Terms) -> Arc<Self> {
        let missing: Vec<_> =
            sources.iter().map(|s| (s.name.clone(), !matches!(s.location, Location::Url(_)))).collect();
        let progress = Progress {
            untried: missing.iter().map(|(name, _)| name.clone()).collect(),
            missing,
            ..Progress::default()
        };
        let sources = sources.into_iter().map(|source| (source.clone(), Mapper::new(&source, terms))).collect();
        Arc::new(Self { store, outbound, sources, local: Mapper::local(terms), progress: watch::Sender::new(progress) })
    }

    /// The sources, in the config's order.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().map(|(source, _)| source)
    }

    /// The mapper of what is written to catbridge itself.
    pub fn local(&self) -> &Mapper {
        &self.local
    }

    /// How far the first reading has come.
    pub fn progress(&self) -> &watch::Sender<Progress> {
        &self.progress
    }

    /// Makes the stored copies obey the present settings, with no fetching. Call it before anything is served.
    pub async fn reconcile(&self) -> Result<(), StoreError> {
        let mappers: Vec<Mapper> =
            self.sources.iter().map(|(_, mapper)| mapper).chain([&self.local]).cloned().collect();
        let stored = self.store.write(move |transaction| {
            if transaction.source(LOCAL)?.is_none() {
                transaction.set_source(LOCAL, &SourceState::default())?;
            }
            sync::reconcile(transaction, &mappers)?;
            transaction.sources()
        });
        let stored = stored.await?;
        self.progress.send_modify(|progress| {
            progress.missing.retain(|(name, _)| !stored.contains_key(name));
            progress.has_copy = progress.missing.len() < self.sources.len();
        });
        Ok(())
    }

    /// Reads every source now and then at its interval, until the tasks are dropped.
    pub fn run(self: &Arc<Self>) -> JoinSet<()> {
        (0..self.sources.len()).map(|number| Arc::clone(self).keep_fresh(number)).collect()
    }

    async fn keep_fresh(self: Arc<Self>, number: usize) {
        let Some((source, _)) = self.sources.get(number) else { return };
        let (mut last_stamp, mut last_error, mut is_first) = (None, None, true);
        loop {
            let stamp = if let Location::File(path) = &source.location { stamp(path) } else { None };
            if stamp.is_none() || stamp != last_stamp {
                let outcome = self.read(number).await;
                last_stamp = stamp.filter(|_| !matches!(outcome, Err(HarvestError::Store(_))));
                let error = outcome.as_ref().err().map(|error| describe(source, error));
                let is_fatal = is_first && self.note_first_try(source, error.as_deref(), outcome.as_ref().ok());
                match (&outcome, &error) {
                    (Ok((state, tally)), _)
                        if !is_first && (last_error.is_some() || tally.is_some_and(|t| t != Tally::default())) =>
                    {
                        log_reading(source, state, *tally)
                    }
                    (_, Some(error)) if !is_fatal && last_error.as_ref() != Some(error) => {
                        tracing::warn!("{error}; the last good copy, if any, is still served");
                    }
                    _ => {}
                }
                (last_error, is_first) = (error, false);
            }
            tokio::time::sleep(source.every).await;
        }
    }

    async fn read(self: &Arc<Self>, number: usize) -> Result<(SourceState, Option<Tally>), HarvestError> {
        let (own, runtime) = (Arc::clone(self), Handle::current());
        let work = tokio::task::spawn_blocking(move || {
            let (source, mapper) = own.sources.get(number)?;
            Some(sync::sync(source, mapper, &own.store, &own.outbound, &runtime))
        });
        work.await
            .ok()
            .flatten()
            .unwrap_or_else(|| Err(HarvestError::Invalid("reading it failed inside catbridge".into())))
    }

    /// Says whether the failure, if it was one, is fatal.
    fn note_first_try(
        &self,
        source: &Source,
        error: Option<&str>,
        reading: Option<&(SourceState, Option<Tally>)>,
    ) -> bool {
        reading.into_iter().for_each(|(state, tally)| log_reading(source, state, *tally));
        let is_fatal = error.is_some() && self.progress.borrow().missing.contains(&(source.name.clone(), true));
        self.progress.send_modify(|progress| {
            if is_fatal {
                progress.fatal = error.map(Into::into);
            } else {
                progress.untried.remove(&source.name);
                progress.has_copy |= error.is_none();
            }
        });
        is_fatal
    }
}

/// A file's date and size, once they can be relied on to move when it changes.
fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    let metadata = path.metadata().ok()?;
    // A pipe gives its content once.
    if !metadata.is_file() {
        return Some((SystemTime::UNIX_EPOCH, 0));
    }
    // Unlike the date of modification, this one moves when a copy that keeps its date takes the file's place.
    #[cfg(unix)]
    let date = {
        use std::os::unix::fs::MetadataExt;
        SystemTime::UNIX_EPOCH
            + Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec().try_into().ok()?)
    };
    #[cfg(not(unix))]
    let date = metadata.modified().ok()?;
    date.elapsed().is_ok_and(|age| age > DATE_GRAIN).then_some((date, metadata.len()))
}

fn describe(source: &Source, error: &HarvestError) -> String {
    match error {
        HarvestError::Outbound(_) | HarvestError::Store(_) => format!("{}: {error}", source.name),
        _ => format!("{}: cannot read {}: {error}", source.name, source.location),
    }
}

fn log_reading(source: &Source, state: &SourceState, tally: Option<Tally>) {
    let name = &source.name;
    state.report.findings().iter().for_each(|finding| tracing::warn!("{name}: {finding}"));
    tracing::info!(
        "{name}: {} datasets ({})",
        state.datasets,
        tally.map_or("unchanged".into(), |tally| tally.to_string())
    );
    if state.unrestricted > 0 {
        tracing::info!(
            "{name}: {} datasets have no licence and match no [[offer]], so they get a plain `use` offer",
            state.unrestricted
        );
    }
}
