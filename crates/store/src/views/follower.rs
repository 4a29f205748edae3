//! Reads what is new in the journal and makes the next snapshot.

use std::convert::Infallible;
use std::sync::Arc;

use catbridge_base::in_parallel;
use catbridge_dsp::{Renderer, Version};

use super::datasets::Datasets;
use super::entry::Entry;
use super::rdf::{Loader, SharedRdf};
use super::settings::ViewSettings;
use super::snapshot::{Context, Snapshot};
use crate::error::StoreError;
use crate::journal::{ChangeRow, Journal};
use crate::priority::lower_thread_priority;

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
        let (rdf, loader) = SharedRdf::start();
        let current = Arc::new(Snapshot::empty(Context {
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
        // States are read first. One that is older than its datasets is soon replaced, whereas a
        // newer one would count datasets that are missing.
        let sources = journal.sources_after(self.source_version)?;
        let changed = self.apply_new_rows(journal)?;
        if changed.is_none() && sources.is_empty() && self.is_published {
            return Ok(None);
        }
        let mut next = changed.unwrap_or_else(|| Snapshot::clone(&self.current));
        for source in sources {
            next.sources.insert(source.name, Arc::new(source.state));
            self.source_version = source.version;
        }
        if !self.is_published {
            render_in_background(next.datasets.clone());
        }
        self.loader.load(next.datasets.clone());
        self.current = Arc::new(next);
        self.is_published = true;
        Ok(Some(Arc::clone(&self.current)))
    }

    /// A copy of the current snapshot with the rows that follow it, if there are any. They are
    /// rendered on all cores, and applied in order.
    fn apply_new_rows(&self, journal: &mut Journal) -> Result<Option<Snapshot>, StoreError> {
        let current = &self.current;
        let is_published = self.is_published;
        let render = |mut row: ChangeRow| {
            let Some(content) = row.content.take() else {
                return (row, None);
            };
            let entry = Entry::new(&row, content, &current.context.renderers);
            if is_published {
                entry.render_all_versions();
            }
            (row, Some(entry))
        };
        let mut next = None;
        let apply = |(row, entry)| {
            let next = next.get_or_insert_with(|| Snapshot::clone(current));
            if is_published {
                next.apply_and_log(row, entry);
            } else {
                next.apply(row, entry);
            }
            Ok::<_, Infallible>(())
        };
        let Ok(read) = in_parallel(render, apply, |submit| {
            journal.changes_after(current.datasets.revision, |row| {
                let content = row.content.as_ref();
                let size = content.map_or(0, |content| content.record.body.len());
                submit(row, size).unwrap_or_default();
            })
        });
        read?;
        Ok(next)
    }
}

/// A start does not wait for the older DSP versions. A request that comes sooner renders what it
/// needs itself.
fn render_in_background(datasets: Datasets) {
    let thread = std::thread::Builder::new().name("render".into());
    let _ = thread.spawn(move || {
        lower_thread_priority();
        for entry in datasets.entries.values() {
            entry.render_all_versions();
        }
    });
}
