//! Reads what is new in the journal and makes the next snapshot.

use std::convert::Infallible;
use std::sync::Arc;

use catbridge_dsp::{Renderer, Version};
use catbridge_model::{Site, in_parallel};

use super::rdf::{Loader, Rdf};
use super::snapshot::{Datasets, Fixed};
use super::{Entry, Snapshot};
use crate::journal::ChangeRow;
use crate::{Journal, LOCAL, StoreError};

/// What the views depend on beside the journal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ViewSettings {
    pub(super) site: Site,
    sources: Vec<String>,
}

impl ViewSettings {
    /// `sources` are in the config's order, which settles clashes between them.
    pub fn new(site: Site, sources: impl IntoIterator<Item = String>) -> Self {
        Self {
            site,
            sources: std::iter::once(LOCAL.into()).chain(sources).collect(),
        }
    }

    /// Differs between two settings that could settle a clash differently.
    pub(super) fn precedence(&self) -> u32 {
        let id = catbridge_model::DatasetId::new("", &self.sources.join("\n"));
        u32::from_le_bytes(id.as_bytes().first_chunk().copied().unwrap_or_default())
    }

    /// The lower wins a clash.
    pub(super) fn rank(&self, source: &str) -> usize {
        self.sources
            .iter()
            .position(|name| name == source)
            .unwrap_or(usize::MAX)
    }
}

pub(crate) struct Follower {
    current: Arc<Snapshot>,
    is_published: bool,
    source_version: i64,
    loader: Loader,
}

impl Follower {
    pub(crate) fn new(settings: ViewSettings) -> Self {
        let renderers = Version::ALL
            .iter()
            .map(|&version| Renderer::new(version, &settings.site))
            .collect();
        let (rdf, loader) = Rdf::start();
        let current = Arc::new(Snapshot::empty(Fixed {
            settings,
            renderers,
            rdf,
        }));
        Self {
            current,
            is_published: false,
            source_version: 0,
            loader,
        }
    }

    /// The next snapshot, if anything has changed. After an error nothing has been applied.
    pub(crate) fn advance(
        &mut self,
        journal: &mut Journal,
    ) -> Result<Option<Arc<Snapshot>>, StoreError> {
        // States first: one that is older than its datasets is soon put right, and promises nothing that is missing.
        let sources = journal.sources_after(self.source_version)?;
        let mut next = None;
        let (current, is_published) = (&self.current, self.is_published);
        let render = |mut row: ChangeRow| {
            let entry = row
                .content
                .take()
                .map(|content| Entry::new(&row, content, &current.fixed.renderers));
            entry
                .iter()
                .filter(|_| is_published)
                .for_each(Entry::complete);
            (row, entry)
        };
        let apply = |(row, entry)| {
            let next = next.get_or_insert_with(|| Snapshot::clone(current));
            if is_published {
                next.apply_and_remember(row, entry)
            } else {
                next.apply(row, entry)
            }
            Ok::<_, Infallible>(())
        };
        let Ok(read) = in_parallel(render, apply, |give| {
            journal.changes_after(current.datasets.revision, |row| {
                let size = row
                    .content
                    .as_ref()
                    .map_or(0, |content| content.record.body.len());
                give(row, size).unwrap_or_default();
            })
        });
        read?;
        if next.is_none() && sources.is_empty() && self.is_published {
            return Ok(None);
        }
        let mut next = next.unwrap_or_else(|| Snapshot::clone(&self.current));
        for (version, name, state) in sources {
            next.sources.insert(name, Arc::new(state));
            self.source_version = version;
        }
        if !self.is_published {
            complete_later(next.datasets.clone());
        }
        self.loader.load(next.datasets.clone());
        (self.current, self.is_published) = (Arc::new(next), true);
        Ok(Some(Arc::clone(&self.current)))
    }
}

/// A start does not wait for the older DSP versions. A request that comes sooner renders what it needs itself.
fn complete_later(datasets: Datasets) {
    let _ = std::thread::Builder::new()
        .name("render".into())
        .spawn(move || {
            crate::yield_to_requests();
            datasets.entries.values().for_each(|entry| entry.complete());
        });
}
