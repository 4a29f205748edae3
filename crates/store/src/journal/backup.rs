//! Copies of a whole journal. A backup is an embedded journal, whichever kind it was made from.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::Path;

use super::sql::Database;
use super::sqlite::Sqlite;
use super::{ChangeRow, JournalAddress, Opening, SCHEMA};
use crate::StoreError;

impl JournalAddress {
    /// Writes the journal as it stands at one moment to a new file that only its owner may read, and says how many
    /// datasets it holds. Writers are not held up. The file appears whole or not at all.
    pub fn back_up(&self, file: &Path) -> Result<u64, StoreError> {
        let unwritable = |error: io::Error| StoreError::Backup { path: file.into(), cause: error.to_string() };
        if file.symlink_metadata().is_ok() {
            return Err(unwritable(io::Error::other("it exists already; choose another name")));
        }
        let mut journal = self.database(Opening::Existing)?;
        let partial = file.with_added_extension(format!("{}.partial", std::process::id()));
        create_private(&partial).map_err(unwritable)?;
        let outcome = Sqlite::create_backup(&partial)
            .and_then(|backup| copy(&mut journal, &mut Database::Sqlite(backup)))
            .map_err(|error| match error {
                StoreError::Full => unwritable(io::ErrorKind::StorageFull.into()),
                other => other,
            })
            .and_then(|count| publish(&partial, file).map(|()| count).map_err(unwritable));
        outcome.inspect_err(|_| drop(fs::remove_file(&partial)))
    }

    /// Fills an empty journal from a backup, in one transaction, and says how many datasets it holds.
    pub fn restore(&self, file: &Path) -> Result<u64, StoreError> {
        let backup = Sqlite::open(file, Opening::Existing)
            .map_err(|error| StoreError::Backup { path: file.into(), cause: error.to_string() })?;
        copy(&mut Database::Sqlite(backup), &mut self.database(Opening::Create)?)
    }
}

fn create_private(file: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(file).map(drop)
}

fn publish(partial: &Path, file: &Path) -> io::Result<()> {
    OpenOptions::new().write(true).open(partial)?.sync_all()?;
    fs::rename(partial, file)?;
    match std::path::absolute(file)?.parent().filter(|_| cfg!(unix)) {
        Some(folder) => File::open(folder)?.sync_all(),
        None => Ok(()),
    }
}

/// They are read from the schema, so that none can be left out.
pub(super) fn tables() -> impl Iterator<Item = &'static str> {
    SCHEMA.lines().filter_map(|line| line.strip_prefix("CREATE TABLE IF NOT EXISTS ")?.split(' ').next())
}

/// After an error the transactions end with their connections.
fn copy(from: &mut Database, to: &mut Database) -> Result<u64, StoreError> {
    to.begin_write()?;
    for table in tables() {
        if to.number(&format!("SELECT count(*) FROM {table}"), &[])? > 0 {
            return Err(StoreError::NotEmpty);
        }
    }
    from.begin_read()?;
    let mut datasets = 0;
    for table in tables() {
        let mut insert = None;
        from.for_each(&format!("SELECT * FROM {table}"), &[], |row| {
            let cells = row.cells();
            if table == "changes" {
                // Reading a row checks it, so that damage is not passed on.
                datasets += u64::from(ChangeRow::read(row)?.content.is_some());
            }
            to.execute(insert.get_or_insert_with(|| insertion(table, cells.len())), cells)
        })?;
    }
    from.roll_back();
    to.commit(true).map(|()| datasets)
}

fn insertion(table: &str, columns: usize) -> String {
    let slots: Vec<_> = (1..=columns).map(|number| format!("?{number}")).collect();
    format!("INSERT INTO {table} VALUES ({})", slots.join(", "))
}
