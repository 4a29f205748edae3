//! Connections that read the journal without its write lock.

use super::address::JournalAddress;
use super::database::Database;
use super::open_mode::OpenMode;
use super::reader::Reader;
use crate::error::StoreError;

impl JournalAddress {
    /// Reads an existing journal once, on a connection of its own. It takes no write lock and
    /// migrates nothing.
    pub fn read<T>(
        &self,
        work: impl FnOnce(&mut Reader<'_>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let mut database = self.connect(OpenMode::Existing)?;
        database.begin_read()?;
        work(&mut Reader {
            database: &mut database,
        })
    }
}

/// A read-only connection, which is made when it is first needed and again after it is lost.
pub(crate) struct ReadConnection {
    address: JournalAddress,
    database: Option<Database>,
}

impl ReadConnection {
    pub(crate) fn new(address: JournalAddress) -> Self {
        Self {
            address,
            database: None,
        }
    }

    /// Starts a read transaction, which lasts until [`ReadConnection::end`].
    pub(crate) fn begin(&mut self) -> Result<Reader<'_>, StoreError> {
        let database = match self.database.take() {
            Some(database) => database,
            None => self.address.connect(OpenMode::ReadOnly)?,
        };
        let database = self.database.insert(database);
        database.begin_read()?;
        Ok(Reader { database })
    }

    pub(crate) fn end(&mut self) {
        if let Some(database) = &mut self.database {
            database.roll_back();
        }
    }
}
