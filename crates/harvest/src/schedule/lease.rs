//! Of the nodes that share a journal, the one that holds a source's lease reads it, and the others
//! stand by.

use std::time::Duration;

use catbridge_model::Viewer;

use super::harvester::Harvester;
use crate::settings::SettingsStatus;
use crate::source::Source;
use crate::sync::SourceEntry;

/// How soon a node notices that a lease is free, or that it has lost one.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// A node with old settings keeps its lease until it disconnects, so each change of a source's
/// settings moves to a new lease. Each lease is a lock in the database, so this many names are
/// reused in turn.
const LEASES_PER_SOURCE: u64 = 8;

impl Harvester {
    /// Takes or renews a source's lease. A node whose settings are no longer the journal's never
    /// holds it.
    pub(super) async fn holds_lease(&self, entry: &SourceEntry) -> bool {
        let name = &entry.source.name;
        let mut epoch = 0;
        if let Some(view) = self.store.view(&Viewer::anonymous()) {
            if SettingsStatus::in_view(&view, &entry.mapper) != SettingsStatus::Current {
                return false;
            }
            epoch = view
                .source_state(name)
                .map_or(0, |state| state.mapping_epoch);
        }
        let lease = format!("{name}\n{}", epoch % LEASES_PER_SOURCE);
        self.store.lease(&lease).await
    }

    pub(super) async fn wait_for_lease(&self, entry: &SourceEntry) {
        let mut has_waited = false;
        while !self.holds_lease(entry).await {
            has_waited = true;
            self.count_attempt_of_other_node(&entry.source);
            tokio::time::sleep(CHECK_INTERVAL).await;
        }
        if has_waited {
            tracing::info!("{}: this node reads it from now on", entry.source.name);
        }
    }

    pub(super) async fn wait_for_lease_loss(&self, entry: &SourceEntry) {
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            if !self.holds_lease(entry).await {
                return;
            }
        }
    }

    /// The lease holder's attempt counts as this node's first, once the views show it.
    fn count_attempt_of_other_node(&self, source: &Source) {
        if self.progress.borrow().all_tried() {
            return;
        }
        let Some(view) = self.store.view(&Viewer::of([source.audience.clone()])) else {
            return;
        };
        let Some(state) = view.source_state(&source.name) else {
            return;
        };
        // No node is going to try a withdrawn source, so there is nothing to wait for.
        let failure = if state.last_success.is_some() || state.withdrawn_at.is_some() {
            None
        } else if let Some((_, cause)) = &state.last_error
            && source.url().is_some()
        {
            Some(cause.as_str())
        } else {
            // A node that cannot read a new file stops, and then this one tries its own copy of the
            // file.
            return;
        };
        self.progress.send_modify(|progress| {
            progress.note_attempt(&source.name, failure);
        });
    }
}
