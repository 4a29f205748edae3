//! All outbound HTTP. A URL on an origin that the operator wrote is trusted; any other must lead to a public
//! address or an allowed one, which is checked on the address connected to and again at each redirect.

mod policy;

use std::error::Error;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header::{HeaderMap, LOCATION};
use reqwest::{Client, Method, Response, StatusCode};
use url::{Host, Origin, Url};

pub use policy::Allowed;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest silence within a response.
const READ_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 5;

/// Why a request gave no usable response.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{url}: {cause}")]
pub struct OutboundError {
    url: String,
    cause: String,
}

impl OutboundError {
    /// A failure of the request to `url`.
    pub fn new(url: &Url, cause: impl Into<String>) -> Self {
        Self { url: shown(url).into(), cause: cause.into() }
    }

    pub(crate) fn of(url: &Url, error: reqwest::Error) -> Self {
        if error.is_timeout() {
            return Self::new(url, "it did not answer in time");
        }
        let error = error.without_url();
        let root = std::iter::successors(Some(&error as &dyn Error), |error| (*error).source()).last();
        Self::new(url, root.map(ToString::to_string).unwrap_or_default())
    }
}

/// A request to make.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Call {
    /// The method.
    pub method: Method,
    /// The URL.
    pub url: Url,
    /// Headers for any origin.
    pub headers: HeaderMap,
    /// The body.
    pub body: Vec<u8>,
}

impl Call {
    /// A GET with no headers.
    pub fn get(url: Url) -> Self {
        Self { method: Method::GET, url, headers: HeaderMap::new(), body: Vec::new() }
    }
}

/// The HTTP client.
#[derive(Debug, Default)]
pub struct Outbound {
    allowed: Arc<[Allowed]>,
    trusted: Vec<Origin>,
    /// One pool for trusted origins and one for the rest, so that no connection passes from the first to the second.
    /// They are made at first use, since a server of files may have no root certificates.
    clients: [OnceLock<Result<Client, String>>; 2],
}

impl Outbound {
    /// A client that trusts the origins of the URLs that the operator `wrote`.
    pub fn new<'a>(allowed: &[Allowed], wrote: impl IntoIterator<Item = &'a Url>) -> Self {
        Self {
            allowed: allowed.into(),
            trusted: wrote.into_iter().map(Url::origin).collect(),
            clients: Default::default(),
        }
    }

    /// Makes a request and follows its redirects. Any status is a response.
    pub async fn send(&self, mut call: Call) -> Result<Response, OutboundError> {
        for _ in 0..=MAX_REDIRECTS {
            let request = self.client_for(&call.url)?.request(call.method.clone(), call.url.clone());
            let request = if call.body.is_empty() { request } else { request.body(call.body.clone()) };
            let response =
                request.headers(call.headers.clone()).send().await.map_err(|e| OutboundError::of(&call.url, e))?;
            let location = response.headers().get(LOCATION).filter(|_| response.status().is_redirection());
            let Some(next) = location.and_then(|location| call.url.join(location.to_str().ok()?).ok()) else {
                return Ok(response);
            };
            if response.status() == StatusCode::SEE_OTHER {
                (call.method, call.body) = (Method::GET, Vec::new());
            }
            call.url = next;
        }
        Err(OutboundError::new(&call.url, format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    fn client_for(&self, url: &Url) -> Result<&Client, OutboundError> {
        if !matches!(url.scheme(), "http" | "https") || !url.username().is_empty() || url.password().is_some() {
            return Err(OutboundError::new(url, "only http and https URLs with no user name are followed"));
        }
        let is_trusted = self.trusted.contains(&url.origin());
        let literal: Option<IpAddr> = match url.host() {
            Some(Host::Ipv4(address)) => Some(address.into()),
            Some(Host::Ipv6(address)) => Some(address.into()),
            _ => None,
        };
        if !is_trusted && literal.is_some_and(|address| !policy::permits(&self.allowed, "", address)) {
            return Err(OutboundError::new(url, REFUSED));
        }
        let [trusting, guarded] = &self.clients;
        let client = if is_trusted { trusting } else { guarded }.get_or_init(|| {
            // A proxy would resolve names out of our sight.
            let builder = Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
            let builder = builder.connect_timeout(CONNECT_TIMEOUT).read_timeout(READ_TIMEOUT);
            let builder = if is_trusted { builder } else { builder.dns_resolver(Guard(Arc::clone(&self.allowed))) };
            builder
                .user_agent(concat!("catbridge/", env!("CARGO_PKG_VERSION")))
                .build()
                .map_err(|error| format!("{error:?}"))
        });
        client.as_ref().map_err(|cause| OutboundError::new(url, cause))
    }
}

const REFUSED: &str = "its address is not public; add it to `outbound.allow` if it should be called";

/// Resolves names, and gives only the addresses that the policy permits.
struct Guard(Arc<[Allowed]>);

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let allowed = Arc::clone(&self.0);
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let permitted: Vec<SocketAddr> =
                found.filter(|at| policy::permits(&allowed, name.as_str(), at.ip())).collect();
            if permitted.is_empty() { Err(REFUSED.into()) } else { Ok(Box::new(permitted.into_iter()) as Addrs) }
        })
    }
}

/// `url` without the parts that may hold a secret.
pub(crate) fn shown(url: &Url) -> Url {
    let mut url = url.clone();
    url.set_query(None);
    url.set_fragment(None);
    let _ = (url.set_username(""), url.set_password(None));
    url
}
