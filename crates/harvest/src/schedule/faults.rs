//! What is wrong at this node, which the journal cannot say.

use catbridge_store::View;
use jiff::Timestamp;

use super::{Harvester, lock};
use crate::settings::Standing;

/// Why a source is not fresh at this node, whatever its stored state says.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fault {
    /// When it was found, in milliseconds since 1970.
    pub at: i64,
    /// The cause, unless it may name a record that is hidden from the viewer.
    pub cause: Option<String>,
}

impl Fault {
    pub(super) fn now(cause: impl Into<String>) -> Self {
        Self {
            at: Timestamp::now().as_millisecond(),
            cause: Some(cause.into()),
        }
    }
}

impl Harvester {
    /// What keeps this node from having a fresh copy of a source, and is not in `view`.
    pub fn fault(&self, source: &str, view: &View) -> Option<Fault> {
        let mapper = self.mapper(source)?;
        if self.progress.borrow().awaits_adoption {
            return lock(&self.adoption_fault).clone();
        }
        match Standing::in_view(view, mapper) {
            Standing::Current => {}
            Standing::Withdrawn => {
                return Some(Fault::now(
                    "it was withdrawn by a node whose config does not name it; reload this node to bring it back",
                ));
            }
            Standing::Superseded => {
                return Some(Fault::now(
                    "another node has changed its settings; give this node the same config, and reload it",
                ));
            }
        }
        let mut fault = lock(&self.unrecorded).get(source).cloned()?;
        let last_success = view
            .source_state(source)
            .and_then(|state| state.last_success);
        if last_success.is_some_and(|at| at > fault.at) {
            return None;
        }
        if !mapper.sees_all(view.viewer()) {
            fault.cause = None;
        }
        Some(fault)
    }

    /// Whether these settings could not be applied to the journal, and may hide something that `view` still shows.
    pub fn has_yet_to_hide(&self, view: &View) -> bool {
        if lock(&self.adoption_fault).is_none() {
            return false;
        }
        view.sources().any(|source| match self.mapper(source) {
            Some(mapper) => {
                let is_applied = view
                    .source_state(source)
                    .is_some_and(|state| state.mapped_with == mapper.digest());
                !is_applied && !view.viewer().sees(&mapper.narrowest_audience())
            }
            None => true,
        })
    }
}
