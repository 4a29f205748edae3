//! The one error of every journal operation.

use std::path::PathBuf;

/// Why the journal could not be opened, read or written.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The data folder cannot be made or used.
    #[error("cannot use the data folder {}: {cause}", path.display())]
    Folder {
        /// The folder.
        path: PathBuf,
        /// What the system said.
        cause: String,
    },
    /// Another server has the folder.
    #[error(
        "another catbridge is serving from {}; stop it, or choose another folder with --data",
        .0.display()
    )]
    InUse(PathBuf),
    /// A later release wrote the journal.
    #[error(
        "the journal has format {found}, and this release reads up to format {known}; \
         upgrade catbridge"
    )]
    NewerFormat {
        /// The journal's format.
        found: i64,
        /// The newest that this release reads.
        known: i64,
    },
    /// The file is not a journal, or no longer a whole one.
    #[error("the journal is damaged, or is not catbridge's: {0}")]
    Damaged(String),
    /// There is no journal to read.
    #[error("there is no journal there")]
    Missing,
    /// A backup is restored only to an empty journal.
    #[error("the journal is not empty; restore to a new data folder or database")]
    NotEmpty,
    /// A backup's file cannot be written or read.
    #[error("{}: {cause}", path.display())]
    Backup {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The URL of the database cannot be used.
    #[error("the database's URL is not valid: {0}")]
    DatabaseUrl(String),
    /// The disk is full.
    #[error("the disk that holds the journal is full")]
    Full,
    /// The database failed, or cannot be reached.
    #[error("the journal is not available: {0}")]
    Unavailable(String),
}

impl StoreError {
    pub(crate) fn closed() -> Self {
        Self::Unavailable("it has been closed".into())
    }

    pub(crate) fn unresponsive() -> Self {
        Self::Unavailable("the database has stopped answering".into())
    }
}
