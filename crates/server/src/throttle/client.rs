//! Who a request counts against, in rate limits and shares of costly work.

use std::net::{IpAddr, Ipv6Addr};

use axum::http::request::Parts;
use catbridge_trust::VerifiedIdentity;

use crate::settings::Proxy;

/// The address of the connection that a request came on.
#[derive(Clone, Copy)]
pub(crate) struct Peer(pub(crate) IpAddr);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Client {
    /// An authenticated caller.
    Principal(String),
    /// Anyone else at this address. One host commonly has a whole IPv6 /64, so that counts as one.
    Address(Option<IpAddr>),
}

impl Client {
    pub(crate) fn proved(identity: &VerifiedIdentity) -> Self {
        Self::Principal(identity.principal())
    }

    pub(crate) fn at(request: &Parts, proxy: &Proxy) -> Self {
        let peer = request.extensions.get::<Peer>();
        Self::Address(peer.map(
            |peer| match proxy.client_address(peer.0, &request.headers) {
                IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
                address => address,
            },
        ))
    }
}
