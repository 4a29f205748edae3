//! Records as they were received, which the views do not hold.

use catbridge_model::DatasetId;

use super::Transaction;
use super::sql::Cell;
use crate::StoreError;

impl Transaction<'_> {
    /// The body of the record that gave a dataset this revision, unless the dataset has changed since.
    pub fn record_body(&mut self, id: DatasetId, revision: u64) -> Result<Option<String>, StoreError> {
        let sql = "SELECT record FROM changes WHERE revision = ?1 AND dataset = ?2 AND record IS NOT NULL";
        let parameters = [revision.cast_signed().into(), Cell::Bytes(id.as_bytes())];
        Ok(self.database.all(sql, &parameters, |mut row| Ok(row.text()?.to_owned()))?.pop())
    }
}
