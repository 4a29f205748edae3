//! Of the nodes that share a journal, one reads each source and the others stand by.

use std::time::Duration;

use catbridge_model::Viewer;

use super::Harvester;
use crate::Source;

/// How soon a node notices that a source has nobody to read it, or has been taken over.
const CHECK: Duration = Duration::from_secs(1);

impl Harvester {
    /// Returns once this node is the one to read `source`.
    pub(super) async fn stand_by(&self, source: &Source) {
        let mut has_waited = false;
        while !self.store.lease(&source.name).await {
            has_waited = true;
            self.count_others_try(source);
            tokio::time::sleep(CHECK).await;
        }
        if has_waited {
            tracing::info!("{}: this node reads it from now on", source.name);
        }
    }

    /// Returns once this node is no longer the one to read `source`.
    pub(super) async fn relieved(&self, source: &Source) {
        loop {
            tokio::time::sleep(CHECK).await;
            if !self.store.lease(&source.name).await {
                return;
            }
        }
    }

    /// Another node's try counts as this one's first, once the views show it.
    fn count_others_try(&self, source: &Source) {
        if self.progress.borrow().all_tried() {
            return;
        }
        let Some(view) = self.store.view(&Viewer::of([source.audience.clone()])) else { return };
        let failure = match view.source_state(&source.name).map(|state| (state.last_success, &state.last_error)) {
            Some((Some(_), _)) => None,
            // A node that cannot read a new file stops, and then this one tries its own.
            Some((None, Some((_, cause)))) if source.url().is_some() => Some(cause.as_str()),
            _ => return,
        };
        self.progress.send_modify(|progress| _ = progress.note_try(&source.name, failure));
    }
}
