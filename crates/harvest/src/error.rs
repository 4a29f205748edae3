//! The errors of a crawl, and of applying settings to the journal.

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
    /// The document is not a catalogue.
    #[error("{0}")]
    Invalid(String),
    /// The crawl went past one of its limits.
    #[error("the crawl {0}")]
    Limit(String),
    /// A file kept changing for this long.
    #[error(
        "it is still being written after {0:?}; write it under another name, and then rename it"
    )]
    Unsettled(std::time::Duration),
    /// The journal failed.
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// Why a command's settings were not applied to the journal. Nothing has been changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AdoptionError {
    /// The command has no config, and this source was last mapped under one that restricts it.
    #[error(
        "the journal's source {0:?} was last mapped under a config with restrictions, \
         which this command would drop; \
         give that config with --config, or choose another journal with --data. \
         To lift the restrictions, serve with a config that has none"
    )]
    NeedsConfig(String),
    /// A file that has no stored copy could not be read.
    #[error("{name}: cannot read {location}: {cause}")]
    NewFile {
        /// The source's name.
        name: String,
        /// The file.
        location: String,
        /// What is wrong with it.
        cause: Box<HarvestError>,
    },
    /// The journal failed.
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl HarvestError {
    pub(crate) fn invalid(cause: impl std::fmt::Display) -> Self {
        Self::Invalid(cause.to_string())
    }

    /// The HTTP status that an upstream answered with.
    pub(crate) fn status(&self) -> Option<u16> {
        if let Self::Outbound(error) = self {
            error.status()
        } else {
            None
        }
    }

    pub(crate) fn retry_after(&self) -> Option<std::time::Duration> {
        if let Self::Outbound(error) = self {
            error.retry_after()
        } else {
            None
        }
    }
}
