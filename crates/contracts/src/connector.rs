//! What negotiations, transfers, the outbox and pulls share.

use std::sync::Arc;

use catbridge_dsp::Version;
use catbridge_dsp::provider::DataAddress;
use catbridge_node::Node;
use catbridge_store::Transaction;
use tokio::sync::watch;
use url::Url;

use crate::error::{ContractError, separate_journal_failure};

const TOKEN_PURPOSE: &str = "transfer";

/// A node as a party to negotiations and transfers. Clones are handles to the same one.
#[derive(Clone)]
pub struct Connector {
    pub(crate) node: Arc<Node>,
    /// Changes when this node has changed a process. Other nodes' changes are found by polling.
    pub(crate) changes: watch::Sender<()>,
}

impl Connector {
    /// The connector of a node. Run [`Connector::run_outbox`] beside it.
    pub fn new(node: Arc<Node>) -> Self {
        Self {
            node,
            changes: watch::Sender::new(()),
        }
    }

    /// A signal that fires when this node has changed a process.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    /// Runs `work` in a transaction, and then wakes the outbox and the running pulls.
    ///
    /// `work` must refuse before it writes, since only a journal error rolls the transaction back.
    pub(crate) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, ContractError> + Send + 'static,
    ) -> Result<T, ContractError> {
        let store = self.node.store();
        let result = store
            .write(move |tx| separate_journal_failure(work(tx)))
            .await??;
        self.changes.send_replace(());
        Ok(result)
    }

    /// Our `callbackAddress`. Both roles have their endpoints under it, and a process's id tells which is meant.
    pub(crate) fn own_address(&self) -> String {
        let settings = self.node.settings();
        format!("{}/{}", settings.site.base_url(), Version::V2025_1.name())
    }

    /// Fails unless messages may be sent under another party's `address`, which an error calls `name`.
    pub(crate) fn check_address(
        &self,
        name: &'static str,
        address: &str,
    ) -> Result<(), ContractError> {
        let url = Url::parse(address).map_err(|_| ContractError::MalformedAddress(name))?;
        if url.query().is_some() || url.fragment().is_some() {
            return Err(ContractError::MalformedAddress(name));
        }
        let outcome = self.node.settings().outbound.check(&url);
        outcome.map_err(|error| ContractError::ForbiddenAddress(name, error))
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
