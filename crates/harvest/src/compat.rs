//! Released names and signatures that have been replaced. Nothing else in this crate uses them.

use std::str::FromStr;
use std::sync::Arc;

use catbridge_store::StoreError;
use tokio::task::JoinSet;

use crate::{Adoption, Harvester, Location, MappingConfig};

// A type alias could be marked as deprecated, but would break `use Kind::Dsp`.
/// Deprecated: use [`SourceKind`](crate::SourceKind).
pub use crate::source::SourceKind as Kind;

/// The former name of [`MappingConfig`].
#[deprecated(note = "use `MappingConfig`")]
pub type Terms = MappingConfig;

/// Prefer [`Location::parse`], whose error is an enum.
impl FromStr for Location {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text).map_err(|error| error.to_string())
    }
}

/// Prefer [`Location::parse`], whose error is an enum.
impl TryFrom<String> for Location {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl Harvester {
    /// [`Harvester::harvest_once`], with each outcome as a line of text.
    #[deprecated(note = "use `Harvester::harvest_once`")]
    pub fn run_once(self: &Arc<Self>) -> JoinSet<Result<String, String>> {
        let mut tasks = JoinSet::new();
        for entry in self.entries() {
            let harvest = Arc::clone(self).harvest_source_once(Arc::clone(entry));
            tasks.spawn(async move {
                match harvest.await {
                    Ok(summary) => Ok(summary.to_string()),
                    Err(failure) => Err(failure.to_string()),
                }
            });
        }
        tasks
    }

    /// [`Harvester::adopt`], for a catalogue that is open to all and with no files read ahead.
    #[deprecated(note = "use `Harvester::adopt` with `Adoption::default()`")]
    pub async fn reconcile(&self) -> Result<(), StoreError> {
        self.try_adopt(Adoption::default()).await.map(drop)
    }
}
