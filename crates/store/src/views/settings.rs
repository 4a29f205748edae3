//! The part of the config that the views depend on.

use catbridge_model::{DatasetId, Site};

/// The source that holds what is written to catbridge itself.
pub const LOCAL: &str = "local";

/// What the views depend on beside the journal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ViewSettings {
    pub(super) site: Site,
    pub(super) sources: Vec<String>,
}

impl ViewSettings {
    /// `sources` are in the config's order, which decides whose dataset is listed when several have
    /// one href.
    pub fn new(site: Site, sources: impl IntoIterator<Item = String>) -> Self {
        Self {
            site,
            sources: std::iter::once(LOCAL.into()).chain(sources).collect(),
        }
    }

    /// A digest of the order of the sources.
    pub(super) fn precedence(&self) -> u32 {
        let id = DatasetId::new("", &self.sources.join("\n"));
        u32::from_le_bytes(id.as_bytes().first_chunk().copied().unwrap_or_default())
    }

    /// The source's place in that order. The lowest takes precedence.
    pub(super) fn rank(&self, source: &str) -> usize {
        self.sources
            .iter()
            .position(|name| name == source)
            .unwrap_or(usize::MAX)
    }
}
