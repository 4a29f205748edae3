//! Where a journal is.

use std::fmt;
use std::path::{Path, PathBuf};

use catbridge_model::Secret;

use super::postgres::{Postgres, Settings};
use super::sql::Database;
use super::sqlite::Sqlite;
use super::{FolderLock, Journal, Opening, make_folder};
use crate::StoreError;

/// A data folder or a PostgreSQL database. It is shown with no user name or password.
#[derive(Clone)]
pub struct JournalAddress(Kind);

#[derive(Clone)]
enum Kind {
    Folder(PathBuf),
    Postgres(Box<Settings>),
}

impl JournalAddress {
    /// The embedded journal in `folder`.
    pub fn folder(folder: impl Into<PathBuf>) -> Self {
        Self(Kind::Folder(folder.into()))
    }

    /// The journal at a `postgres://` URL, whose `sslrootcert` is relative to `base`.
    ///
    /// Using it blocks, which a single-threaded Tokio runtime does not allow.
    pub fn postgres(url: &Secret, base: &Path) -> Result<Self, StoreError> {
        Ok(Self(Kind::Postgres(
            Settings::parse(url.expose(), base)?.into(),
        )))
    }

    /// Opens the journal, making it or migrating it to the current format if need be.
    pub fn open(&self) -> Result<Journal, StoreError> {
        Ok(Journal {
            database: self.database(Opening::Create)?,
            address: self.clone(),
        })
    }

    /// Whether [`JournalAddress::open`] would make a new journal.
    pub fn is_vacant(&self) -> bool {
        match &self.0 {
            Kind::Folder(folder) => !folder.join(Journal::FILE).exists(),
            Kind::Postgres(_) => {
                matches!(self.database(Opening::Existing), Err(StoreError::Missing))
            }
        }
    }

    /// Keeps other servers out of a data folder. A database is there to be shared, and has no such lock.
    pub fn lock(&self) -> Result<Option<FolderLock>, StoreError> {
        match &self.0 {
            Kind::Folder(folder) => FolderLock::acquire(folder).map(Some),
            Kind::Postgres(_) => Ok(None),
        }
    }

    pub(super) fn database(&self, opening: Opening) -> Result<Database, StoreError> {
        match &self.0 {
            Kind::Folder(folder) => {
                if opening == Opening::Create {
                    make_folder(folder)?;
                }
                Sqlite::open(&folder.join(Journal::FILE), opening).map(Database::Sqlite)
            }
            Kind::Postgres(settings) => Ok(Database::Postgres(
                Postgres::open(settings, opening)?.into(),
            )),
        }
    }
}

impl fmt::Display for JournalAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Folder(folder) => folder.join(Journal::FILE).display().fmt(f),
            Kind::Postgres(settings) => settings.fmt(f),
        }
    }
}
