//! Accepts connections, and bounds what a slow or greedy client can hold.

mod head_timer;
mod stall;
#[cfg(test)]
mod tests;
mod tls;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::Router;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_rustls::TlsAcceptor;
use tower::ServiceExt;

use crate::{App, base_path, routes};
use head_timer::HeadTimer;
use stall::StallGuard;
pub use tls::{Tls, TlsError};

/// How long a stop waits for the requests in hand.
const GRACE: Duration = Duration::from_secs(5);
/// The most bytes in a request's line and headers.
const MAX_HEAD: usize = 128 * 1024;

/// The address that a request came from.
#[derive(Clone, Copy)]
pub(crate) struct Peer(pub(crate) std::net::IpAddr);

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
    /// How long after its request a transfer gives access.
    pub transfer_lifetime: Option<Duration>,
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
            transfer_lifetime: None,
        }
    }
}

/// Serves until [`App::stop`].
pub async fn serve(listener: TcpListener, app: Arc<App>) {
    let (router, graceful) = (
        base_path::around(routes::router(&app), Arc::clone(&app)),
        GracefulShutdown::new(),
    );
    let places = Arc::new(Semaphore::new(app.settings().limits.connections));
    let accept = async {
        while let Ok(place) = Arc::clone(&places).acquire_owned().await {
            match listener.accept().await {
                Ok((stream, _)) => {
                    let settings = app.settings();
                    let acceptor = settings.tls.as_ref().map(Tls::acceptor);
                    let connection = connect(
                        stream,
                        settings.limits,
                        acceptor,
                        router.clone(),
                        graceful.watcher(),
                    );
                    tokio::spawn(async move { (connection.await, place).0 });
                }
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(250)).await;
                }
            }
        }
    };
    let mut stopping = app.stopping.subscribe();
    tokio::select! {
        () = accept => {}
        () = crate::provider::outbox::run(Arc::clone(&app)) => {}
        _ = stopping.wait_for(|stop| *stop) => {}
    }
    drop(listener);
    if tokio::time::timeout(GRACE, graceful.shutdown())
        .await
        .is_err()
    {
        tracing::warn!("stopped with requests unfinished after {GRACE:?}");
    }
}

async fn connect(
    stream: TcpStream,
    limits: Limits,
    acceptor: Option<TlsAcceptor>,
    router: Router,
    watcher: Watcher,
) {
    let _ = stream.set_nodelay(true);
    let peer = stream.peer_addr().map(|address| Peer(address.ip())).ok();
    let stream = StallGuard::new(stream, limits.client_timeout);
    let timer = HeadTimer {
        head_timeout: limits.client_timeout,
        has_read: Arc::clone(&stream.has_read),
    };
    let mut builder = http1::Builder::new();
    builder
        .timer(timer)
        .header_read_timeout(limits.idle_timeout)
        .max_buf_size(MAX_HEAD);

    let is_http_1_0 = Arc::clone(&stream.is_http_1_0);
    let service = TowerToHyperService::new(router.map_request(
        move |mut request: hyper::Request<Incoming>| {
            if let Some(peer) = peer {
                request.extensions_mut().insert(peer);
            }
            if request.version() == hyper::Version::HTTP_10 {
                is_http_1_0.store(true, Ordering::Relaxed);
            }
            request
        },
    ));
    // What fails here is the client's connection, which is no news to the operator.
    let Some(acceptor) = acceptor else {
        let _ = watcher
            .watch(builder.serve_connection(TokioIo::new(stream), service))
            .await;
        return;
    };
    if let Ok(Ok(stream)) =
        tokio::time::timeout(limits.client_timeout, acceptor.accept(stream)).await
    {
        let _ = watcher
            .watch(builder.serve_connection(TokioIo::new(stream), service))
            .await;
    }
}
