//! Of the nodes that share a journal, one reads each source and the others stand by.

use std::time::Duration;

use catbridge_model::Viewer;

use super::Harvester;
use crate::settings::Standing;
use crate::{Mapper, Source};

/// How soon a node notices that a source has nobody to read it, or has been taken over.
const CHECK: Duration = Duration::from_secs(1);
/// A source has another lease after each change of its settings, since a node with the old ones keeps the lease that
/// it has until it disconnects. Leases are locks in the database, so their names go round.
const LEASES_PER_SOURCE: u64 = 8;

impl Harvester {
    /// Whether this node is the one to read a source. One whose settings are no longer the journal's never is.
    pub(super) async fn leads(&self, (source, mapper): &(Source, Mapper)) -> bool {
        let mut epoch = 0;
        if let Some(view) = self.store.view(&Viewer::anonymous()) {
            if Standing::in_view(&view, mapper) != Standing::Current {
                return false;
            }
            epoch = view
                .source_state(&source.name)
                .map_or(0, |state| state.mapping_epoch);
        }
        self.store
            .lease(&format!("{}\n{}", source.name, epoch % LEASES_PER_SOURCE))
            .await
    }

    /// Returns once this node is the one to read `source`.
    pub(super) async fn stand_by(&self, entry: &(Source, Mapper)) {
        let source = &entry.0;
        let mut has_waited = false;
        while !self.leads(entry).await {
            has_waited = true;
            self.count_others_try(source);
            tokio::time::sleep(CHECK).await;
        }
        if has_waited {
            tracing::info!("{}: this node reads it from now on", source.name);
        }
    }

    /// Returns once this node is no longer the one to read `source`.
    pub(super) async fn relieved(&self, entry: &(Source, Mapper)) {
        loop {
            tokio::time::sleep(CHECK).await;
            if !self.leads(entry).await {
                return;
            }
        }
    }

    /// Another node's try counts as this one's first, once the views show it.
    fn count_others_try(&self, source: &Source) {
        if self.progress.borrow().all_tried() {
            return;
        }
        let Some(view) = self.store.view(&Viewer::of([source.audience.clone()])) else {
            return;
        };
        let failure = match view
            .source_state(&source.name)
            .map(|state| (state.last_success, &state.last_error))
        {
            Some((Some(_), _)) => None,
            // Nobody is going to try it.
            _ if view
                .source_state(&source.name)
                .is_some_and(|state| state.withdrawn_at.is_some()) =>
            {
                None
            }
            // A node that cannot read a new file stops, and then this one tries its own.
            Some((None, Some((_, cause)))) if source.url().is_some() => Some(cause.as_str()),
            _ => return,
        };
        self.progress
            .send_modify(|progress| _ = progress.note_try(&source.name, failure));
    }
}
