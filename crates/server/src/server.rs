//! What every handler shares.

use std::sync::Arc;

use arc_swap::ArcSwap;
use catbridge_contracts::Connector;
use catbridge_node::Node;
use tokio::sync::watch;

use crate::http::error::HttpError;
use crate::observe::RequestMetrics;
use crate::settings::HttpSettings;
use crate::throttle::client::Client;
use crate::throttle::rate::RateLimit;
use crate::throttle::work_queue::WorkQueues;

/// The HTTP server of a node.
pub struct Server {
    pub(crate) node: Arc<Node>,
    pub(crate) connector: Connector,
    settings: ArcSwap<HttpSettings>,
    pub(crate) stopping: watch::Sender<bool>,
    pub(crate) metrics: RequestMetrics,
    pub(crate) queues: WorkQueues,
    rate: RateLimit,
}

impl Server {
    /// A server that answers 503 until `node` has loaded its catalogue.
    pub fn new(node: Arc<Node>, settings: HttpSettings) -> Arc<Self> {
        Arc::new(Self {
            connector: Connector::new(Arc::clone(&node)),
            node,
            settings: ArcSwap::from_pointee(settings),
            stopping: watch::Sender::new(false),
            metrics: RequestMetrics::default(),
            queues: WorkQueues::default(),
            rate: RateLimit::default(),
        })
    }

    /// The node's part in negotiations and transfers, whose messages this server takes and sends.
    pub fn connector(&self) -> &Connector {
        &self.connector
    }

    /// Puts other settings in force, from the next request on.
    pub fn reload(&self, settings: HttpSettings) {
        self.settings.store(Arc::new(settings));
    }

    /// Makes [`Server::serve`] finish the requests in hand and return.
    pub fn stop(&self) {
        self.stopping.send_replace(true);
    }

    pub(crate) fn settings(&self) -> arc_swap::Guard<Arc<HttpSettings>> {
        self.settings.load()
    }

    /// Counts a request against `client`, and fails if it is one too many.
    pub(crate) fn check_rate(&self, client: &Client) -> Result<(), HttpError> {
        self.rate
            .check(client, self.settings().limits.requests_per_minute)
    }
}
