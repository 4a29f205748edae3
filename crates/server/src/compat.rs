//! Names of release 0.1.0, which nothing in catbridge uses.
#![allow(deprecated)]

use std::sync::Arc;

use catbridge_contracts::{Actor, StoredProcess};
use catbridge_dsp::provider::{Process, ProcessKind, Role};
use catbridge_harvest::Harvester;
use catbridge_hypercat::Relation;
use catbridge_hypercat::signature::Signer;
use catbridge_model::Site;
use catbridge_node::{CallbackCredentials, Node};
use catbridge_outbound::{Credentials, Outbound};
use catbridge_store::{Store, StoreError, Transaction};
use catbridge_trust::{OwnKey, Trust, VerifiedIdentity};
use serde::{Deserialize, Serialize};
use tokio::net::TcpListener;
use url::Url;

use crate::server::Server;
use crate::settings::{HttpSettings, Limits, MapTiles, Tls};

/// A negotiation or a transfer, with its consumer.
#[deprecated(note = "use catbridge_contracts::StoredProcess")]
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Deal {
    /// The process, in the state that it has once its queued messages are acknowledged.
    pub process: Process,
    /// The consumer's identity.
    pub consumer: VerifiedIdentity,
    /// Whether the provider has revoked a finalized agreement.
    pub is_revoked: bool,
}

impl Deal {
    /// Every negotiation or every transfer in which we are the provider, oldest first.
    pub fn all(tx: &mut Transaction<'_>, kind: ProcessKind) -> Result<Vec<Self>, StoreError> {
        StoredProcess::list(&mut tx.reader(), kind).map(Self::of_provider)
    }

    /// Ends the process or the agreement that has this id, and gives what it changed.
    pub fn terminate(
        tx: &mut Transaction<'_>,
        id: &str,
        reason: &str,
    ) -> Result<Option<Vec<Self>>, StoreError> {
        let ended = StoredProcess::terminate(tx, id, Some(reason), &Actor::Automatic)?;
        Ok(ended.map(Self::of_provider))
    }

    fn of_provider(all: Vec<StoredProcess>) -> Vec<Self> {
        let deal = |mut stored: StoredProcess| {
            stored.process.state = stored.projected_state();
            Some(Self {
                consumer: stored
                    .counterparty
                    .filter(|_| stored.process.role == Role::Provider)?,
                process: stored.process,
                is_revoked: stored.is_revoked,
            })
        };
        all.into_iter().filter_map(deal).collect()
    }
}

/// The settings of a node and of its HTTP server, in one.
#[deprecated(note = "use catbridge_node::Settings and HttpSettings")]
#[non_exhaustive]
pub struct Settings {
    /// The publisher and address.
    pub site: Site,
    /// The sources.
    pub harvester: Arc<Harvester>,
    /// Datasets on a page.
    pub page_size: usize,
    /// Limits on clients.
    pub limits: Limits,
    /// The certificate, to serve HTTPS.
    pub tls: Option<Tls>,
    /// How callers are authenticated.
    pub trust: Trust,
    /// The key in our DID document.
    pub own_key: OwnKey,
    /// The scopes of our own credentials that a DCP consumer may read.
    pub own_scope: String,
    /// What callbacks bear for a consumer of this id, at the origin of this URL.
    pub consumers: Vec<(String, Url, Credentials)>,
    /// The client for callbacks and pulls.
    pub outbound: Arc<Outbound>,
    /// What `/cat` says of itself.
    pub catalogue_metadata: Vec<Relation>,
    /// The key that signs `/cat`.
    pub signer: Option<Signer>,
    /// The content of `/robots.txt`.
    pub robots: String,
    /// The map under the home page's plot.
    pub map_tiles: Option<MapTiles>,
}

impl Settings {
    /// The defaults.
    pub fn new(
        site: Site,
        harvester: Arc<Harvester>,
        outbound: Arc<Outbound>,
        own_key: OwnKey,
    ) -> Self {
        let node = catbridge_node::Settings::new(site, harvester, outbound, own_key);
        let http = HttpSettings::default();
        Self {
            site: node.site,
            harvester: node.harvester,
            trust: node.trust,
            own_key: node.own_key,
            own_scope: node.own_scope,
            consumers: Vec::new(),
            outbound: node.outbound,
            page_size: http.page_size,
            limits: http.limits,
            tls: http.tls,
            catalogue_metadata: http.catalogue_metadata,
            signer: http.signer,
            robots: http.robots,
            map_tiles: http.map_tiles,
        }
    }

    fn split(self) -> (catbridge_node::Settings, HttpSettings) {
        let mut node =
            catbridge_node::Settings::new(self.site, self.harvester, self.outbound, self.own_key);
        node.trust = self.trust;
        node.own_scope = self.own_scope;
        for (id, url, credentials) in self.consumers {
            node.callback_credentials
                .push(CallbackCredentials::new(id, &url, credentials));
        }
        let http = HttpSettings {
            page_size: self.page_size,
            limits: self.limits,
            tls: self.tls,
            catalogue_metadata: self.catalogue_metadata,
            signer: self.signer,
            robots: self.robots,
            map_tiles: self.map_tiles,
            ..HttpSettings::default()
        };
        (node, http)
    }
}

/// A node and its HTTP server, in one.
#[deprecated(note = "use catbridge_node::Node and Server")]
pub struct App(Arc<Server>);

impl App {
    /// A service that answers 503 until `store` has views and the sources are in.
    pub fn new(store: Store, settings: Settings) -> Arc<Self> {
        let (node, http) = settings.split();
        Arc::new(Self(Server::new(Node::new(store, node), http)))
    }

    /// Puts other settings in force. Call [`App::settle`] once the stored datasets have been mapped under them.
    pub fn reload(&self, settings: Settings) {
        let (node, http) = settings.split();
        self.0.node.begin_reload(node);
        self.0.reload(http);
    }

    /// Ends a reload.
    pub fn settle(&self) {
        self.0.node.finish_reload();
    }

    /// Makes [`serve`] finish the requests in hand and return.
    pub fn stop(&self) {
        self.0.stop();
    }
}

/// Serves until [`App::stop`].
#[deprecated(note = "use Server::serve")]
pub async fn serve(listener: TcpListener, app: Arc<App>) {
    Arc::clone(&app.0).serve(listener).await;
}
