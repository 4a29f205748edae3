//! Where a journal is.

use std::fmt;
use std::path::{Path, PathBuf};

use catbridge_base::Secret;

use super::database::Database;
use super::folder::{FolderLock, JOURNAL_FILE, make_folder};
use super::open_mode::OpenMode;
use super::postgres::{ConnectionSettings, Postgres};
use super::sqlite::Sqlite;
use crate::error::StoreError;

/// A data folder or a PostgreSQL database. It is shown with no user name or password.
#[derive(Clone)]
pub struct JournalAddress(Backend);

#[derive(Clone)]
enum Backend {
    Folder(PathBuf),
    Postgres(Box<ConnectionSettings>),
}

impl JournalAddress {
    /// The SQLite journal in `folder`.
    pub fn folder(folder: impl Into<PathBuf>) -> Self {
        Self(Backend::Folder(folder.into()))
    }

    /// The journal at a `postgres://` URL, whose `sslrootcert` is relative to `base`.
    ///
    /// Using it blocks, which a single-threaded Tokio runtime does not allow.
    pub fn postgres(url: &Secret, base: &Path) -> Result<Self, StoreError> {
        let settings = ConnectionSettings::parse(url.expose(), base)?;
        Ok(Self(Backend::Postgres(settings.into())))
    }

    /// Whether [`JournalAddress::open`] would make a new journal.
    pub fn is_vacant(&self) -> bool {
        match &self.0 {
            Backend::Folder(folder) => !folder.join(JOURNAL_FILE).exists(),
            Backend::Postgres(_) => {
                matches!(self.connect(OpenMode::Existing), Err(StoreError::Missing))
            }
        }
    }

    /// Keeps other servers out of a data folder. PostgreSQL is shared, and has no such lock.
    pub fn lock(&self) -> Result<Option<FolderLock>, StoreError> {
        match &self.0 {
            Backend::Folder(folder) => FolderLock::acquire(folder).map(Some),
            Backend::Postgres(_) => Ok(None),
        }
    }

    pub(super) fn connect(&self, mode: OpenMode) -> Result<Database, StoreError> {
        match &self.0 {
            Backend::Folder(folder) => {
                if mode == OpenMode::Create {
                    make_folder(folder)?;
                }
                Sqlite::open(&folder.join(JOURNAL_FILE), mode).map(Database::Sqlite)
            }
            Backend::Postgres(settings) => {
                Ok(Database::Postgres(Postgres::open(settings, mode)?.into()))
            }
        }
    }
}

impl fmt::Display for JournalAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Backend::Folder(folder) => folder.join(JOURNAL_FILE).display().fmt(f),
            Backend::Postgres(settings) => settings.fmt(f),
        }
    }
}
