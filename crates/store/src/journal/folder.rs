//! The data folder, which holds the SQLite journal.

use std::fs::{DirBuilder, File, TryLockError};
use std::path::Path;

use crate::error::StoreError;

pub(super) const JOURNAL_FILE: &str = "journal.sqlite";

/// Keeps other servers out of a data folder until it is dropped.
#[derive(Debug)]
pub struct FolderLock {
    _file: File,
}

impl FolderLock {
    /// Takes the lock, making the folder if need be.
    pub(super) fn acquire(folder: &Path) -> Result<Self, StoreError> {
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

pub(super) fn make_folder(folder: &Path) -> Result<(), StoreError> {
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
