//! The HTTP faces, one module for each, over one store.

mod app;
mod base_path;
mod body;
mod call;
mod client;
mod cors;
mod dcat;
mod dsp;
mod etag;
mod failure;
mod health;
mod hypercat;
mod joined;
mod lane;
mod negotiate;
mod net;
mod observe;
mod openapi;
mod pages;
mod provider;
mod proxy;
mod rate;
mod routes;
mod sources;

pub use app::{App, Settings};
pub use base_path::{AmbiguousBasePath, check_base_path};
pub use net::{Limits, Tls, TlsError, serve};
pub use pages::MapTiles;
pub use provider::Deal;
pub use proxy::Proxy;
