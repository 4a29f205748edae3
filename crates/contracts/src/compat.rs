//! Names of release 0.1.0, which nothing in catbridge uses.

use catbridge_dsp::provider::ProcessKind;
use catbridge_store::{StoreError, Transaction};

use crate::stored::StoredProcess;

impl StoredProcess {
    /// Every negotiation or every transfer, oldest first.
    #[deprecated(note = "use StoredProcess::list, which takes no write lock")]
    pub fn all(tx: &mut Transaction<'_>, kind: ProcessKind) -> Result<Vec<Self>, StoreError> {
        Self::list(&mut tx.reader(), kind)
    }
}
