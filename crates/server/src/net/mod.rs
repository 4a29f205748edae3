//! Accepts connections, and bounds what a slow or greedy client can hold.

mod stall;
mod tls;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tower::ServiceExt;

use crate::{App, routes};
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
    /// How long a client may take over its headers or its body, stay idle, or leave a response unread.
    pub client_timeout: Duration,
    /// The most open connections; further ones wait to be accepted.
    pub connections: usize,
    /// How long a SPARQL query may take.
    pub sparql_timeout: Duration,
    /// The most requests that one client may make under `/rest` in a minute.
    pub dcip_per_minute: Option<u32>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            client_timeout: Duration::from_secs(20),
            connections: 10_000,
            sparql_timeout: Duration::from_secs(10),
            dcip_per_minute: None,
        }
    }
}

/// Serves until [`App::stop`].
pub async fn serve(listener: TcpListener, app: Arc<App>) {
    let (router, graceful) = (routes::router(&app), GracefulShutdown::new());
    let places = Arc::new(Semaphore::new(app.settings().limits.connections));
    let accept = async {
        while let Ok(place) = Arc::clone(&places).acquire_owned().await {
            match listener.accept().await {
                Ok((stream, _)) => {
                    let connection = connect(stream, Arc::clone(&app), router.clone(), graceful.watcher());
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
    if tokio::time::timeout(GRACE, graceful.shutdown()).await.is_err() {
        tracing::warn!("stopped with requests unfinished after {GRACE:?}");
    }
}

async fn connect(stream: TcpStream, app: Arc<App>, router: Router, watcher: Watcher) {
    let (patience, acceptor) = (app.settings().limits.client_timeout, app.settings().tls.as_ref().map(Tls::acceptor));
    let _ = stream.set_nodelay(true);
    let peer = stream.peer_addr().map(|address| Peer(address.ip())).ok();
    let stream = StallGuard::new(stream, patience);
    match acceptor {
        None => speak_http(stream, peer, patience, router, watcher).await,
        Some(acceptor) => {
            if let Ok(Ok(stream)) = tokio::time::timeout(patience, acceptor.accept(stream)).await {
                speak_http(stream, peer, patience, router, watcher).await;
            }
        }
    }
}

async fn speak_http<S>(stream: S, peer: Option<Peer>, patience: Duration, router: Router, watcher: Watcher)
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(patience).max_buf_size(MAX_HEAD);
    let router = router.map_request(move |mut request: hyper::Request<hyper::body::Incoming>| {
        peer.map(|peer| request.extensions_mut().insert(peer));
        request
    });
    // What fails here is the client's connection, which is no news to the operator.
    let _ = watcher.watch(builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))).await;
}
