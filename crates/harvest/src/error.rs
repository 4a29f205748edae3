use std::io;

use catbridge_outbound::OutboundError;
use catbridge_store::StoreError;

/// Why a source was not read to its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum HarvestError {
    /// A file could not be read, or the records could not be passed on.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// A request failed.
    #[error(transparent)]
    Outbound(#[from] OutboundError),
    /// What came is not a catalogue.
    #[error("{0}")]
    Invalid(String),
    /// The crawl went past one of its limits.
    #[error("the crawl {0}")]
    Limit(String),
    /// The journal failed.
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl HarvestError {
    /// The status that an upstream answered with.
    pub(crate) fn status(&self) -> Option<u16> {
        if let Self::Outbound(error) = self { error.status() } else { None }
    }

    pub(crate) fn retry_after(&self) -> Option<std::time::Duration> {
        if let Self::Outbound(error) = self { error.retry_after() } else { None }
    }
}

impl From<catbridge_hypercat::ReadError> for HarvestError {
    fn from(error: catbridge_hypercat::ReadError) -> Self {
        match error {
            catbridge_hypercat::ReadError::Io(error) => Self::Io(error),
            other => Self::Invalid(other.to_string()),
        }
    }
}
