//! Makes a server's settings the journal's, at a start or a reload.

use std::sync::Arc;
use std::time::SystemTime;

use catbridge_model::{Audience, Record, Viewer};
use catbridge_store::{LOCAL, Outcome, Prepared, StoreError, Transaction};
use tokio::task::JoinSet;

use super::read::{Against, Retry, Try};
use super::{Fault, Harvester, lock, timing};
use crate::settings::{self, Standing};
use crate::stage::{self, Stage, UNMAPPED};
use crate::sync::{self, NextCopy};
use crate::{AdoptionError, Mapper, Source};

/// What goes into the journal together with a [`Harvester`]'s settings.
#[derive(Clone, Default)]
pub struct Adoption {
    catalog_audience: Audience,
    refuses_restricted: bool,
    new_files: Vec<Arc<NewFile>>,
}

/// The first reading of a file.
struct NewFile {
    entry: Arc<(Source, Mapper)>,
    stage: Box<Stage>,
    stamp: Option<(SystemTime, u64)>,
}

impl Adoption {
    /// For a server that is closed to callers outside `catalog_audience`.
    pub fn new(catalog_audience: Audience) -> Self {
        Self {
            catalog_audience,
            ..Self::default()
        }
    }

    /// Makes the adoption fail where [`Harvester::check_unrestricted`] would, even if that has just passed.
    pub fn refuse_if_restricted(&mut self) {
        self.refuses_restricted = true;
    }

    /// Stores the settings and the new files, and says how the reading of each of those went.
    fn write(
        &self,
        transaction: &mut Transaction<'_>,
        mappers: &[Mapper],
    ) -> Result<Vec<(Arc<NewFile>, Try)>, StoreError> {
        settings::adopt(transaction, mappers, &self.catalog_audience)?;
        let mut tries = Vec::new();
        for file in &self.new_files {
            let (source, mapper) = &*file.entry;
            let present = transaction.source(&source.name)?.unwrap_or_default();
            // Another node may have been quicker.
            let outcome = if present.last_success.is_some() {
                Try::stored(present, Default::default(), None)
            } else {
                let (state, tally) = sync::replace(transaction, mapper, &file.stage, present)?;
                Try::stored(state, tally, file.stamp)
            };
            tries.push((Arc::clone(file), outcome));
        }
        Ok(tries)
    }
}

impl Harvester {
    /// For a command with no config: fails if the journal was last mapped under restrictions, which it would drop.
    pub async fn check_unrestricted(&self) -> Result<(), AdoptionError> {
        let mappers: Vec<Mapper> = self.mappers().cloned().collect();
        let restricted = self
            .store
            .write(move |transaction| find_restricted(transaction, &mappers))
            .await?;
        restricted.map_or(Ok(()), |source| Err(AdoptionError::NeedsConfig(source)))
    }

    /// Reads into `adoption` the files of which the store's views show no copy. It writes nothing, so a mistake in one
    /// is found while the journal is as it was.
    pub async fn read_new_files(
        self: &Arc<Self>,
        adoption: &mut Adoption,
    ) -> Result<(), AdoptionError> {
        let view = self.store.view(&Viewer::anonymous());
        let mut readings = JoinSet::new();
        for (order, entry) in self.sources.iter().enumerate() {
            let state = view
                .as_ref()
                .and_then(|view| view.source_state(&entry.0.name));
            if entry.0.url().is_none() && state.is_none_or(|state| state.last_success.is_none()) {
                let reading = Arc::clone(self).read_new_file(Arc::clone(entry));
                readings.spawn(async move { (order, reading.await) });
            }
        }
        let mut outcomes = readings.join_all().await;
        outcomes.sort_by_key(|(order, _)| *order);
        for (_, outcome) in outcomes {
            adoption.new_files.extend(outcome?.map(Arc::new));
        }
        Ok(())
    }

    async fn read_new_file(
        self: Arc<Self>,
        entry: Arc<(Source, Mapper)>,
    ) -> Result<Option<NewFile>, AdoptionError> {
        let source = &entry.0;
        let stamp = timing::stamp(source);
        let staged = self
            .crawl_when_settled(&entry, Against::Nothing, Retry::Never)
            .await
            .map_err(|cause| AdoptionError::NewFile {
                name: source.name.clone(),
                location: source.location.to_string(),
                cause: cause.into(),
            })?;
        match staged.next {
            NextCopy::Ready(stage) => Ok(Some(NewFile {
                entry,
                stage,
                stamp,
            })),
            NextCopy::Unchanged | NextCopy::Held(_) => Ok(None),
        }
    }

    /// Makes these settings the journal's, in one transaction and with no fetching. Sources that they do not name are
    /// withdrawn. Call it before anything is served; after a failure it can be called again.
    pub async fn adopt(&self, adoption: &Adoption) -> Result<(), AdoptionError> {
        let outcome = match self.try_adopt(adoption.clone()).await {
            Ok(None) => Ok(()),
            Ok(Some(restricted)) => Err(AdoptionError::NeedsConfig(restricted)),
            Err(error) => Err(error.into()),
        };
        let cause = |error: &AdoptionError| match error {
            AdoptionError::Store(StoreError::Full) => "the disk that holds the journal is full",
            AdoptionError::Store(_) => "the journal is not available",
            _ => "the journal has restrictions that it lacks",
        };
        let fault = |error| {
            Fault::now(format!(
                "the new config is not applied yet, because {}",
                cause(error)
            ))
        };
        *lock(&self.adoption_fault) = outcome.as_ref().err().map(fault);
        outcome
    }

    /// The same as [`Harvester::adopt`], for a catalogue that is open to all and with no files read ahead.
    pub async fn reconcile(&self) -> Result<(), StoreError> {
        self.try_adopt(Adoption::default()).await.map(drop)
    }

    /// It gives the restricted source for whose sake the adoption is refused, if it is.
    async fn try_adopt(&self, adoption: Adoption) -> Result<Option<String>, StoreError> {
        let mappers: Vec<Mapper> = self.mappers().cloned().collect();
        let written = self.store.write(move |transaction| {
            if adoption.refuses_restricted
                && let Some(source) = find_restricted(transaction, &mappers)?
            {
                return Ok(Err(source));
            }
            Ok(Ok((
                adoption.write(transaction, &mappers)?,
                transaction.sources()?,
            )))
        });
        let (first_tries, states) = match written.await? {
            Ok(adopted) => adopted,
            Err(restricted) => return Ok(Some(restricted)),
        };
        for (file, outcome) in first_tries {
            self.announce(&file.entry.0, &outcome, None);
            lock(&self.first_tries).insert(file.entry.0.name.clone(), outcome);
        }
        let has_copy = |source: &&Source| {
            states
                .get(&source.name)
                .is_some_and(|state| state.last_success.is_some())
        };
        self.progress.send_modify(|progress| {
            progress.awaits_adoption = false;
            self.sources()
                .filter(has_copy)
                .for_each(|source| progress.note_copy(&source.name));
        });
        Ok(None)
    }

    /// Writes a local item, which [`Harvester::local`] has prepared from `record`. If those settings are no longer
    /// the journal's, it is stored hidden, and a server that has the journal's settings then maps it.
    pub fn put_local(
        &self,
        transaction: &mut Transaction<'_>,
        record: &Record,
        prepared: &Prepared,
    ) -> Result<Outcome, StoreError> {
        let mut state = transaction.source(LOCAL)?.unwrap_or_default();
        if Standing::in_journal(&mut transaction.reader(), &self.local, &state)?
            == Standing::Current
        {
            return transaction.put(LOCAL, prepared);
        }
        state.mapped_with = UNMAPPED.into();
        transaction.set_source(LOCAL, &state)?;
        transaction.put(LOCAL, &stage::hidden(LOCAL, record.clone()))
    }
}

fn find_restricted(
    transaction: &mut Transaction<'_>,
    mappers: &[Mapper],
) -> Result<Option<String>, StoreError> {
    let named: Vec<&str> = mappers.iter().map(Mapper::source).collect();
    settings::find_restricted(transaction, &named)
}
