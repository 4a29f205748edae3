//! Values that the config and the command line share, each checked as it is read.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::time::Duration;

use catbridge_model::Site;
use ipnet::IpNet;
use jiff::{Span, SpanRelativeTo};
use serde::Deserialize;
use url::Url;

/// Text that is not a value of the kind that its key or flag takes.
#[derive(Debug, thiserror::Error)]
pub(crate) enum InvalidValue {
    #[error("{0:?} is not an address and port, such as 127.0.0.1:8080")]
    Address(String),
    /// The text is not repeated, since it may have a password in it.
    #[error("this must be an http or https URL, with no user name, query or fragment")]
    WebUrl,
    #[error(r#"{0:?} is not a time from 50ms to 366d, such as "30s", "5m" or "1d""#)]
    Interval(String),
    #[error("{0:?} is not a name; use 1 to 200 printable characters")]
    Name(String),
    #[error("{0:?} is not an absolute URL or URN")]
    Iri(String),
    #[error("{0:?} is not an IP address or a CIDR range")]
    Network(String),
}

macro_rules! from_text {
    ($($name:ident),*) => {$(
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                String::json_schema(generator)
            }
        }
    )*};
}

from_text!(Address, WebUrl, Interval, Iri, Name, Network);

/// An address and port to listen on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Address(pub(crate) SocketAddr);

impl FromStr for Address {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let found = text
            .to_socket_addrs()
            .ok()
            .and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
        found
            .map(Self)
            .ok_or_else(|| InvalidValue::Address(text.into()))
    }
}

/// An HTTP or HTTPS URL that links can be built on.
#[derive(Clone, Debug)]
pub(crate) struct WebUrl(pub(crate) Url);

impl FromStr for WebUrl {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url = Url::parse(text)
            .ok()
            .filter(|url| Site::new(url, String::new()).is_ok());
        url.map(Self).ok_or(InvalidValue::WebUrl)
    }
}

/// A length of time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval(pub(crate) Duration);

impl FromStr for Interval {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let length = text
            .parse::<Span>()
            .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
        let allowed = Duration::from_millis(50)..=Duration::from_secs(366 * 24 * 3600);
        let length = length
            .ok()
            .and_then(|length| length.try_into().ok())
            .filter(|length| allowed.contains(length));
        length
            .map(Self)
            .ok_or_else(|| InvalidValue::Interval(text.into()))
    }
}

/// The name of a source, offer or audience.
#[derive(Clone, Debug)]
pub(crate) struct Name(pub(crate) String);

impl FromStr for Name {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_valid = (1..=200).contains(&text.len())
            && !text.contains(char::is_control)
            && !text.trim_matches('.').is_empty();
        if is_valid {
            Ok(Self(text.into()))
        } else {
            Err(InvalidValue::Name(text.into()))
        }
    }
}

/// An absolute IRI.
#[derive(Clone, Debug)]
pub(crate) struct Iri(pub(crate) String);

impl FromStr for Iri {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let iri = catbridge_model::iri::resolve(text, None);
        iri.map(|iri| Self(iri.into_string()))
            .ok_or_else(|| InvalidValue::Iri(text.into()))
    }
}

/// An IP address, or a range of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Network(pub(crate) IpNet);

impl FromStr for Network {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let range = text
            .parse()
            .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        range
            .map(Self)
            .map_err(|_| InvalidValue::Network(text.into()))
    }
}
