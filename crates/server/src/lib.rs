//! The HTTP faces of a catbridge node: DSP, Hypercat, DCAT and DCIP, the web pages, and the operator's endpoints.
//!
//! ```
//! use std::sync::Arc;
//!
//! use catbridge_node::Node;
//! use catbridge_server::{HttpSettings, Server};
//!
//! let mut settings = HttpSettings::default();
//! settings.page_size = 500;
//! settings.limits.requests_per_minute = Some(600);
//!
//! /// Serves until another task calls `stop`.
//! async fn serve(node: Arc<Node>, settings: HttpSettings) -> std::io::Result<()> {
//!     let listener = tokio::net::TcpListener::bind("127.0.0.1:8080").await?;
//!     Server::new(node, settings).serve(listener).await;
//!     Ok(())
//! }
//! ```
//!
//! A request comes in through `net` and `router`, and finds its handler in the table in `routes`. `context` reads its
//! body and authenticates it. The handler, in its face's folder, parses it, calls the node, the store or the contracts,
//! and renders the result.

mod base_path;
mod compat;
mod context;
mod dcat;
mod dsp;
mod etag;
mod http;
mod hypercat;
mod net;
mod observe;
mod operations;
mod page_token;
mod pages;
mod route;
mod router;
mod routes;
mod server;
mod settings;
mod throttle;

pub use base_path::{AmbiguousBasePath, check_base_path};
#[allow(deprecated)]
pub use compat::{App, Deal, Settings, serve};
pub use server::Server;
pub use settings::{HttpSettings, Limits, MapTiles, Proxy, Tls, TlsError};
