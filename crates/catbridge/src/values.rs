//! Values that the config and the command line share, each checked as it is read.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::time::Duration;

use catbridge_model::Site;
use ipnet::IpNet;
use jiff::{Span, SpanRelativeTo};
use serde::Deserialize;
use url::Url;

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
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = text
            .to_socket_addrs()
            .ok()
            .and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
        found
            .map(Self)
            .ok_or_else(|| format!("{text:?} is not an address and port, such as 127.0.0.1:8080"))
    }
}

/// An HTTP or HTTPS URL that links can be built on.
#[derive(Clone, Debug)]
pub(crate) struct WebUrl(pub(crate) Url);

impl FromStr for WebUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let url = Url::parse(text)
            .ok()
            .filter(|url| Site::new(url, String::new()).is_ok());
        url.map(Self)
            .ok_or("this must be an http or https URL, with no user name, query or fragment")
    }
}

/// A length of time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval(pub(crate) Duration);

impl FromStr for Interval {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let length = text
            .parse::<Span>()
            .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
        let allowed = Duration::from_millis(50)..=Duration::from_secs(366 * 24 * 3600);
        let length = length
            .ok()
            .and_then(|length| length.try_into().ok())
            .filter(|length| allowed.contains(length));
        length.map(Self).ok_or_else(|| {
            format!("{text:?} is not a time from 50ms to 366d, such as \"30s\", \"5m\" or \"1d\"")
        })
    }
}

/// The name of a source, offer or audience.
#[derive(Clone, Debug)]
pub(crate) struct Name(pub(crate) String);

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (1..=200).contains(&text.len())
            && !text.contains(char::is_control)
            && !text.trim_matches('.').is_empty()
        {
            true => Ok(Self(text.into())),
            false => Err(format!(
                "{text:?} is not a name; use 1 to 200 printable characters"
            )),
        }
    }
}

/// An absolute IRI.
#[derive(Clone, Debug)]
pub(crate) struct Iri(pub(crate) String);

impl FromStr for Iri {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let iri = catbridge_model::iri::resolve(text, None);
        iri.map(|iri| Self(iri.into_string()))
            .ok_or_else(|| format!("{text:?} is not an absolute URL or URN"))
    }
}

/// An IP address, or a range of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Network(pub(crate) IpNet);

impl FromStr for Network {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let range = text
            .parse()
            .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        range
            .map(Self)
            .map_err(|_| format!("{text:?} is not an IP address or a CIDR range"))
    }
}
