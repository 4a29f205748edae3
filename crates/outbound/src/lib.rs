//! All outbound HTTP. A URL on an origin that the operator wrote is trusted; any other must lead to a public
//! address or an allowed one, which is checked on the address connected to and again at each redirect.

mod credentials;
mod oauth;
mod policy;
mod wallet;

use std::error::Error;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use catbridge_model::date::When;
pub use reqwest::Response;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue, LOCATION, RETRY_AFTER};
use reqwest::{Client, Method, StatusCode};
use url::{Host, Origin, Url};

pub use credentials::Credentials;
pub use oauth::{AssertionSigner, OAuthClient};
pub use policy::Allowed;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest silence within a response.
const READ_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 5;
/// The most bytes in an answer that is held in memory.
const MAX_SMALL: usize = 2 << 20;

/// Why a request gave no usable response.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{url}: {cause}")]
pub struct OutboundError {
    url: String,
    cause: String,
    status: Option<StatusCode>,
    retry_after: Option<Duration>,
}

impl OutboundError {
    /// A failure of the request to `url`.
    pub fn new(url: &Url, cause: impl Into<String>) -> Self {
        Self {
            url: shown(url).into(),
            cause: cause.into(),
            status: None,
            retry_after: None,
        }
    }

    /// The response, if its status is one of success.
    pub fn check(response: Response) -> Result<Response, Self> {
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let retry_after = response
            .headers()
            .get(RETRY_AFTER)
            .and_then(|value| value.to_str().ok())
            .and_then(|text| {
                let until = || {
                    When::parse(text)
                        .ok()?
                        .start()
                        .duration_since(jiff::Timestamp::now())
                        .try_into()
                        .ok()
                };
                text.trim()
                    .parse()
                    .ok()
                    .map(Duration::from_secs)
                    .or_else(until)
            });
        Err(Self {
            status: Some(status),
            retry_after,
            ..Self::new(response.url(), format!("it answered {status}"))
        })
    }

    /// The status, if the failure was one.
    pub fn status(&self) -> Option<u16> {
        self.status.map(|status| status.as_u16())
    }

    /// For a failure of a token service, whose status must not pass for that of whoever the token is for.
    fn without_status(self) -> Self {
        Self {
            status: None,
            ..self
        }
    }

    /// How long the server asked to be left alone.
    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after
    }

    /// A failure of the connection to `url`.
    pub fn of(url: &Url, error: reqwest::Error) -> Self {
        if error.is_timeout() {
            return Self::new(url, "it did not answer in time");
        }
        let error = error.without_url();
        let root =
            std::iter::successors(Some(&error as &dyn Error), |error| (*error).source()).last();
        Self::new(url, root.map(ToString::to_string).unwrap_or_default())
    }
}

/// A request to make.
#[derive(Clone)]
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
    /// A header with a secret, and the one origin that may be sent it.
    pub credential: Option<(Origin, HeaderName, HeaderValue)>,
    /// Whether a redirect may lead to another origin.
    pub may_leave_origin: bool,
}

impl Call {
    /// A GET with no headers.
    pub fn get(url: Url) -> Self {
        Self {
            method: Method::GET,
            url,
            headers: HeaderMap::new(),
            body: Vec::new(),
            credential: None,
            may_leave_origin: true,
        }
    }

    /// A POST of JSON.
    pub fn post(url: Url, json: &serde_json::Value) -> Self {
        Self {
            method: Method::POST,
            body: json.to_string().into(),
            ..Self::get(url)
        }
        .with(CONTENT_TYPE, "application/json")
    }

    /// Adds a header, unless `value` cannot be one.
    pub fn with(mut self, name: HeaderName, value: &str) -> Self {
        self.headers
            .extend(HeaderValue::from_str(value).map(|value| (name, value)));
        self
    }

    /// Adds a header that is sent to the origin of `owner` alone.
    pub fn with_secret(mut self, owner: &Url, name: HeaderName, value: &str) -> Self {
        self.credential = HeaderValue::from_str(value).ok().map(|mut value| {
            value.set_sensitive(true);
            (owner.origin(), name, value)
        });
        self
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
            let request = self
                .client_for(&call.url)?
                .request(call.method.clone(), call.url.clone());
            let request = if call.body.is_empty() {
                request
            } else {
                request.body(call.body.clone())
            };
            let mut headers = call.headers.clone();
            headers.extend(
                call.credential
                    .clone()
                    .filter(|(owner, ..)| *owner == call.url.origin())
                    .map(|(_, name, value)| (name, value)),
            );
            let response = request
                .headers(headers)
                .send()
                .await
                .map_err(|e| OutboundError::of(&call.url, e))?;
            let location = response
                .headers()
                .get(LOCATION)
                .filter(|_| response.status().is_redirection());
            let Some(next) =
                location.and_then(|location| call.url.join(location.to_str().ok()?).ok())
            else {
                return Ok(response);
            };
            if !call.may_leave_origin && next.origin() != call.url.origin() {
                return Err(OutboundError::new(
                    &call.url,
                    "it redirects to another origin",
                ));
            } else if response.status() == StatusCode::SEE_OTHER {
                (call.method, call.body) = (Method::GET, Vec::new());
            }
            call.url = next;
        }
        Err(OutboundError::new(
            &call.url,
            format!("it redirects more than {MAX_REDIRECTS} times"),
        ))
    }

    /// Makes a request whose answer is small, and gives its body if it succeeds within `patience`.
    pub async fn read(&self, call: Call, patience: Duration) -> Result<Vec<u8>, OutboundError> {
        let url = call.url.clone();
        let read = async {
            let (mut response, mut body) =
                (OutboundError::check(self.send(call).await?)?, Vec::new());
            while let Some(chunk) = response
                .chunk()
                .await
                .map_err(|error| OutboundError::of(&url, error))?
            {
                body.extend_from_slice(&chunk);
                if body.len() > MAX_SMALL {
                    return Err(OutboundError::new(
                        &url,
                        format!("its answer is over {MAX_SMALL} bytes"),
                    ));
                }
            }
            Ok(body)
        };
        tokio::time::timeout(patience, read)
            .await
            .map_err(|_| OutboundError::new(&url, "it did not answer in time"))?
    }

    /// The same for an answer in JSON.
    pub async fn read_json(
        &self,
        call: Call,
        patience: Duration,
    ) -> Result<serde_json::Value, OutboundError> {
        let url = call.url.clone();
        serde_json::from_slice(&self.read(call, patience).await?)
            .map_err(|_| OutboundError::new(&url, "its answer is not JSON"))
    }

    /// Fails for a URL that would be refused whatever its host's name resolves to.
    pub fn check(&self, url: &Url) -> Result<(), OutboundError> {
        self.client_for(url).map(drop)
    }

    fn client_for(&self, url: &Url) -> Result<&Client, OutboundError> {
        if !matches!(url.scheme(), "http" | "https")
            || !url.username().is_empty()
            || url.password().is_some()
        {
            return Err(OutboundError::new(
                url,
                "only http and https URLs with no user name are followed",
            ));
        }
        let is_trusted = self.trusted.contains(&url.origin());
        let literal: Option<IpAddr> = match url.host() {
            Some(Host::Ipv4(address)) => Some(address.into()),
            Some(Host::Ipv6(address)) => Some(address.into()),
            _ => None,
        };
        if !is_trusted
            && literal.is_some_and(|address| !policy::permits(&self.allowed, "", address))
        {
            return Err(OutboundError::new(url, REFUSED));
        }
        let [trusting, guarded] = &self.clients;
        let client = if is_trusted { trusting } else { guarded }.get_or_init(|| {
            // A proxy would resolve names out of our sight.
            let builder = Client::builder()
                .no_proxy()
                .redirect(reqwest::redirect::Policy::none());
            let builder = builder
                .connect_timeout(CONNECT_TIMEOUT)
                .read_timeout(READ_TIMEOUT);
            let builder = if is_trusted {
                builder
            } else {
                builder.dns_resolver(Guard(Arc::clone(&self.allowed)))
            };
            builder
                .user_agent(concat!("catbridge/", env!("CARGO_PKG_VERSION")))
                .build()
                .map_err(|error| format!("{error:?}"))
        });
        client
            .as_ref()
            .map_err(|cause| OutboundError::new(url, cause))
    }
}

const REFUSED: &str =
    "its address is not public; add it to `outbound.allow` if it should be called";

/// Resolves names, and gives only the addresses that the policy permits.
struct Guard(Arc<[Allowed]>);

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let allowed = Arc::clone(&self.0);
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let permitted: Vec<SocketAddr> = found
                .filter(|at| policy::permits(&allowed, name.as_str(), at.ip()))
                .collect();
            if permitted.is_empty() {
                Err(REFUSED.into())
            } else {
                Ok(Box::new(permitted.into_iter()) as Addrs)
            }
        })
    }
}

/// `url` without the parts that may hold a secret.
pub fn shown(url: &Url) -> Url {
    let mut url = url.clone();
    url.set_query(None);
    url.set_fragment(None);
    let _ = (url.set_username(""), url.set_password(None));
    url
}
