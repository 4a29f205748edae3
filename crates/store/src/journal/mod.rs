//! The durable record of every dataset, in revision order.

mod address;
mod backup;
mod batch;
mod changes;
mod exchange;
mod format;
mod history;
mod outbox;
mod postgres;
mod reader;
mod row;
mod source_state;
mod sql;
mod sqlite;
#[cfg(test)]
mod tests;
mod transaction;

use std::fs::{DirBuilder, File, TryLockError};
use std::path::Path;

use crate::{Sealer, StoreError};
pub use address::JournalAddress;
pub use exchange::{ProcessRow, Wanted};
pub(crate) use history::History;
pub use outbox::{CallbackQuota, Queued};
pub(crate) use postgres::Heard;
pub(crate) use reader::ReadConnection;
pub use reader::Reader;
pub(crate) use row::ChangeRow;
pub use row::Prepared;
pub use source_state::{PartState, SourceState};
use sql::Database;
pub use transaction::{Outcome, Transaction};

/// A connection to the journal.
pub struct Journal {
    database: Database,
    pub(crate) address: JournalAddress,
}

/// How a journal is opened.
#[derive(Clone, Copy, PartialEq)]
enum Opening {
    /// It is made if there is none, and migrated if its format is older.
    Create,
    /// It is checked, and taken in the format that it has.
    Existing,
    /// A further connection, which cannot write, to a journal that is open already.
    ReadOnly,
}

/// Keeps other servers out of a data folder until it is dropped.
#[derive(Debug)]
pub struct FolderLock {
    _file: File,
}

impl FolderLock {
    /// Takes the lock, making the folder if need be.
    fn acquire(folder: &Path) -> Result<Self, StoreError> {
        make_folder(folder)?;
        let file =
            File::create(folder.join("serve.lock")).map_err(|error| unusable(folder, &error))?;
        match file.try_lock() {
            Ok(()) => Ok(Self { _file: file }),
            Err(TryLockError::WouldBlock) => Err(StoreError::InUse(folder.into())),
            Err(TryLockError::Error(error)) => Err(unusable(folder, &error)),
        }
    }
}

impl Journal {
    /// The name of the embedded journal's file in the data folder.
    pub const FILE: &str = "journal.sqlite";

    /// Opens the journal in `folder`, making both if need be.
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        JournalAddress::folder(folder).open()
    }

    /// Runs `work` as one transaction, which is on disk when this returns.
    pub fn write<T>(
        &mut self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        self.database.begin_write()?;
        Transaction::run(&mut self.database, work).inspect_err(|_| self.database.roll_back())
    }

    /// The value kept under `name`. The first call makes it with `make`.
    pub fn secret(
        &mut self,
        name: &str,
        make: impl FnOnce() -> Option<Vec<u8>>,
    ) -> Result<Vec<u8>, StoreError> {
        let read = |database: &mut Database| {
            database.all(
                "SELECT value FROM secrets WHERE name = ?1",
                &[name.into()],
                |mut row| Ok(row.bytes()?.to_vec()),
            )
        };
        if let Some(value) = read(&mut self.database)?.pop() {
            return Ok(value);
        }
        let value =
            make().ok_or_else(|| StoreError::Unavailable(format!("cannot generate the {name}")))?;
        let insert = "INSERT INTO secrets VALUES (?1, ?2) ON CONFLICT DO NOTHING";
        self.database
            .execute(insert, &[name.into(), value.as_slice().into()])?;
        read(&mut self.database)?.pop().ok_or_else(sql::damaged)
    }

    /// An id for this catalogue, made once.
    pub fn own_id(&mut self) -> Result<String, StoreError> {
        let seed = self.secret("id seed", random)?;
        Ok(catbridge_model::DatasetId::new("", &format!("{seed:?}")).to_string())
    }

    /// The maker of this journal's tokens.
    pub fn sealer(&mut self) -> Result<Sealer, StoreError> {
        Sealer::new(&self.secret("token key", random)?)
    }

    /// Visits every row after `revision`, in order, as they stood at one moment.
    pub(crate) fn changes_after(
        &mut self,
        revision: u64,
        mut each: impl FnMut(ChangeRow),
    ) -> Result<(), StoreError> {
        let sql = format!(
            "SELECT {} FROM changes WHERE revision > ?1 ORDER BY revision",
            row::COLUMNS
        );
        let mut latest = revision;
        self.database
            .for_each(&sql, &[revision.cast_signed().into()], |row| {
                ChangeRow::read(row)
                    .inspect(|row| latest = row.revision)
                    .map(&mut each)
            })?;
        self.database
            .shared()
            .into_iter()
            .for_each(|shared| shared.note_seen(latest.cast_signed()));
        Ok(())
    }

    /// A number that grows with each write that changes anything.
    pub(crate) fn change_count(&self) -> u64 {
        self.database.change_count()
    }

    /// Whether other nodes may share it.
    pub(crate) fn is_shared(&self) -> bool {
        matches!(self.database, Database::Postgres(_))
    }

    /// Has `tell` called, on another thread, with news of a shared journal.
    pub(crate) fn listen(
        &mut self,
        tell: impl Fn(Heard) + Send + 'static,
    ) -> Result<(), StoreError> {
        self.database
            .shared()
            .map_or(Ok(()), |shared| shared.listen(tell))
    }

    /// See [`Store::lease`](crate::Store::lease).
    pub(crate) fn lease(&mut self, name: &str) -> bool {
        self.database
            .shared()
            .is_none_or(|shared| shared.lease(name))
    }

    /// The version, name and state of each source that changed after `version`.
    pub(crate) fn sources_after(
        &mut self,
        version: i64,
    ) -> Result<Vec<(i64, String, SourceState)>, StoreError> {
        source_state::after(&mut self.database, version)
    }
}

fn random() -> Option<Vec<u8>> {
    let mut bytes = vec![0; 32];
    aws_lc_rs::rand::fill(&mut bytes).ok().map(|()| bytes)
}

fn make_folder(folder: &Path) -> Result<(), StoreError> {
    let mut builder = DirBuilder::new();
    // The journal holds keys and restricted datasets.
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder
        .recursive(true)
        .create(folder)
        .map_err(|error| unusable(folder, &error))
}

fn unusable(folder: &Path, error: &std::io::Error) -> StoreError {
    StoreError::Folder {
        path: folder.into(),
        cause: error.to_string(),
    }
}
