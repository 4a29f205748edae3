//! A read transaction.

use super::database::Database;
use crate::error::StoreError;

/// The journal as it stands at one moment.
///
/// [`Store::read`](crate::Store::read) gives one that takes no lock, and
/// [`Transaction::reader`](crate::Transaction::reader) one that sees the transaction's own changes.
/// So a function that takes a `Reader` serves both.
pub struct Reader<'a> {
    pub(super) database: &'a mut Database,
}

impl Reader<'_> {
    /// The revision of the latest change, which this node's views may not show yet. Encrypt it
    /// before a client sees it.
    pub fn latest_revision(&mut self) -> Result<u64, StoreError> {
        Ok(self.database.latest_revision()?.cast_unsigned())
    }
}
