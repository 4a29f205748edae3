use std::io;

use catbridge_store::StoreError;

use crate::outbound::OutboundError;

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
    /// The journal failed.
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl From<catbridge_hypercat::ReadError> for HarvestError {
    fn from(error: catbridge_hypercat::ReadError) -> Self {
        match error {
            catbridge_hypercat::ReadError::Io(error) => Self::Io(error),
            other => Self::Invalid(other.to_string()),
        }
    }
}
