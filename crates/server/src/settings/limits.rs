//! Limits on clients.

use std::time::Duration;

/// Limits on clients.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// How long a client may take over its headers or its body, or leave a response unread.
    pub client_timeout: Duration,
    /// How long a connection stays open with no request on it. A load balancer must give up its end sooner, or it may
    /// send a request just as ours closes; most wait 60 seconds.
    pub idle_timeout: Duration,
    /// The most open connections; further ones wait to be accepted.
    pub connections: usize,
    /// How long a SPARQL query may take.
    pub sparql_timeout: Duration,
    /// The most requests that one client may make under `/rest` in a minute.
    pub dcip_per_minute: Option<u32>,
    /// The most requests that one client may make in a minute, on all faces together.
    pub requests_per_minute: Option<u32>,
    /// How long a filter or a search may take.
    pub query_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            client_timeout: Duration::from_secs(20),
            idle_timeout: Duration::from_secs(75),
            connections: 10_000,
            sparql_timeout: Duration::from_secs(10),
            dcip_per_minute: None,
            requests_per_minute: None,
            query_timeout: Duration::from_secs(10),
        }
    }
}
