//! What the operator decided about serving HTTP.

mod limits;
mod map_tiles;
mod proxy;
mod tls;

use catbridge_hypercat::Relation;
use catbridge_hypercat::signature::Signer;

pub use limits::Limits;
pub use map_tiles::MapTiles;
pub use proxy::Proxy;
pub use tls::{Tls, TlsError};

/// A server's settings. A reload replaces them whole.
#[non_exhaustive]
pub struct HttpSettings {
    /// Datasets on a page.
    pub page_size: usize,
    /// Limits on clients.
    pub limits: Limits,
    /// The certificate, to serve HTTPS.
    pub tls: Option<Tls>,
    /// What is known of a reverse proxy.
    pub proxy: Proxy,
    /// What `/cat` says of itself, beyond its description and capabilities.
    pub catalogue_metadata: Vec<Relation>,
    /// The key that signs `/cat`.
    pub signer: Option<Signer>,
    /// The content of `/robots.txt`.
    pub robots: String,
    /// The map under the home page's plot.
    pub map_tiles: Option<MapTiles>,
    /// Whether it has no routes but those of negotiations and transfers that exist. A reload does not change this.
    pub only_callbacks: bool,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            page_size: 100,
            limits: Limits::default(),
            tls: None,
            proxy: Proxy::default(),
            catalogue_metadata: Vec::new(),
            signer: None,
            robots: "User-agent: *\nDisallow:\n".into(),
            map_tiles: None,
            only_callbacks: false,
        }
    }
}
