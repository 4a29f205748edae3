//! What the server knows of a reverse proxy in front of it.

use std::net::{IpAddr, SocketAddr};

use axum::http::HeaderMap;
use ipnet::IpNet;

/// A reverse proxy.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Proxy {
    /// The addresses whose `X-Forwarded-For` is believed.
    pub addresses: Vec<IpNet>,
    /// Whether it takes the base URL's path off a request. If that is not known, both forms are served.
    pub strips_path: Option<bool>,
}

impl Proxy {
    /// The last address on the way here that is not a proxy's. Those before it are the client's own word.
    pub(crate) fn client_address(&self, peer: IpAddr, headers: &HeaderMap) -> IpAddr {
        let lines = headers
            .get_all("x-forwarded-for")
            .into_iter()
            .filter_map(|line| line.to_str().ok());
        let mut hops = lines.flat_map(|line| line.split(',')).rev().map(str::trim);
        let mut address = peer.to_canonical();
        while self.addresses.iter().any(|range| range.contains(&address)) {
            let parse = |hop: &str| {
                hop.parse()
                    .ok()
                    .or_else(|| hop.parse::<SocketAddr>().ok().map(|at| at.ip()))
            };
            let Some(previous) = hops.next().and_then(parse) else {
                break;
            };
            address = previous.to_canonical();
        }
        address
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_proxys_word_on_the_client_is_believed() {
        let proxy = Proxy {
            addresses: vec!["10.0.0.0/8".parse().unwrap()],
            strips_path: None,
        };
        for (peer, forwarded, expected) in [
            ("192.0.2.1", "192.0.2.2", "192.0.2.1"),
            ("10.0.0.1", "192.0.2.9, 192.0.2.2", "192.0.2.2"),
            ("::ffff:10.0.0.1", "192.0.2.2:4711, 10.0.0.2", "192.0.2.2"),
            ("10.0.0.1", "192.0.2.9, unknown", "10.0.0.1"),
        ] {
            let headers = [(
                "x-forwarded-for".parse().unwrap(),
                forwarded.parse().unwrap(),
            )]
            .into_iter()
            .collect();
            assert_eq!(
                proxy
                    .client_address(peer.parse().unwrap(), &headers)
                    .to_string(),
                expected
            );
        }
    }
}
