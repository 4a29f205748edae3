//! What negotiations, transfers, callbacks and pulls share.

use std::sync::Arc;

use catbridge_dsp::provider::DataAddress;
use catbridge_node::Node;
use catbridge_store::Transaction;
use tokio::sync::watch;

use crate::error::ContractError;

const TOKEN_PURPOSE: &str = "transfer";

/// A node in the role of DSP provider. Clones are handles to the same one.
#[derive(Clone)]
pub struct Provider {
    pub(crate) node: Arc<Node>,
    /// Changes when this node has changed a process. Other nodes' changes are found by polling.
    pub(crate) changes: watch::Sender<()>,
}

impl Provider {
    /// The provider of the node's own datasets. Run [`Provider::deliver_callbacks`] beside it.
    pub fn new(node: Arc<Node>) -> Self {
        Self {
            node,
            changes: watch::Sender::new(()),
        }
    }

    /// Runs `work` in a transaction, and then wakes the outbox and the running pulls.
    ///
    /// `work` must refuse before it writes, since only a journal error rolls the transaction back.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, ContractError> + Send + 'static,
    ) -> Result<T, ContractError> {
        let transaction = self.node.store().write(move |tx| match work(tx) {
            Err(ContractError::JournalWrite(error)) => Err(error),
            outcome => Ok(outcome),
        });
        let result = transaction.await??;
        self.changes.send_replace(());
        Ok(result)
    }

    /// Where the data of the transfer with this id is pulled.
    pub(crate) fn data_address(&self, provider_pid: &str) -> DataAddress {
        let endpoint = format!(
            "{}/data/{}",
            self.node.settings().site.base_url(),
            path_segment(provider_pid)
        );
        DataAddress::new(endpoint, self.node.seal_token(TOKEN_PURPOSE, &provider_pid))
    }

    /// The id of the transfer that `token` is for, if its endpoint ends in `segment`.
    pub(crate) fn transfer_of(&self, token: &str, segment: &str) -> Option<String> {
        let provider_pid: String = self.node.open_token(TOKEN_PURPOSE, token)?;
        (path_segment(&provider_pid) == segment).then_some(provider_pid)
    }
}

fn path_segment(provider_pid: &str) -> &str {
    provider_pid.trim_start_matches("urn:uuid:")
}

/// A random UUID, as a URN.
pub(crate) fn new_id() -> Result<String, ContractError> {
    let mut bytes = [0; 16];
    aws_lc_rs::rand::fill(&mut bytes).map_err(|_| ContractError::NoRandomness)?;
    Ok(uuid::Builder::from_random_bytes(bytes)
        .into_uuid()
        .urn()
        .to_string())
}
