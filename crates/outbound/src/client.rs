//! Sends requests, and follows redirects itself so that the address policy sees each one.

use std::net::IpAddr;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use reqwest::header::LOCATION;
use reqwest::{Client, Method, Response, StatusCode, redirect};
use url::{Host, Origin, Url};

use crate::body;
use crate::error::{FailureCause, OutboundError};
use crate::policy::{self, AllowlistEntry, FilteringResolver};
use crate::request::OutboundRequest;
use crate::upload::Upload;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The longest wait for the next bytes of a response.
const READ_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 5;
const USER_AGENT: &str = concat!("catbridge/", env!("CARGO_PKG_VERSION"));

/// Built at first use, since a node that serves only files may have no root certificates.
type LazyClient = OnceLock<Result<Client, FailureCause>>;

/// The HTTP client.
#[derive(Debug, Default)]
pub struct Outbound {
    allowlist: Arc<[AllowlistEntry]>,
    trusted_origins: Vec<Origin>,
    clients: Clients,
    /// These have no read timeout, which would run while the request is still being sent.
    upload_clients: Clients,
}

#[derive(Debug, Default)]
struct Clients {
    /// Has its own pool, so that no unchecked connection is reused for an untrusted origin.
    trusted: LazyClient,
    filtered: LazyClient,
}

impl Outbound {
    /// A client that trusts the origins of the URLs that the operator `configured`.
    pub fn new<'a>(
        allowlist: &[AllowlistEntry],
        configured: impl IntoIterator<Item = &'a Url>,
    ) -> Self {
        Self {
            allowlist: allowlist.into(),
            trusted_origins: configured.into_iter().map(Url::origin).collect(),
            ..Self::default()
        }
    }

    /// Sends a request and follows its redirects. An error status is still `Ok`.
    pub async fn send(&self, mut request: OutboundRequest) -> Result<Response, OutboundError> {
        let deadline = request.timeout.map(|timeout| Instant::now() + timeout);
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send_once(&request, deadline).await?;
            let Some(target) = redirect_target(&request.url, &response) else {
                return Ok(response);
            };
            if !request.may_leave_origin && !request.goes_to_origin_of(&target) {
                let cause = FailureCause::CrossOriginRedirect;
                return Err(OutboundError::with_cause(&request.url, cause));
            }
            // https://www.rfc-editor.org/rfc/rfc9110#section-15.4.4
            if response.status() == StatusCode::SEE_OTHER {
                request.method = Method::GET;
                request.body = Vec::new();
            }
            request.url = target;
        }
        let cause = FailureCause::TooManyRedirects(MAX_REDIRECTS);
        Err(OutboundError::with_cause(&request.url, cause))
    }

    /// The body of a 2xx response, if it has at most 2 MiB and arrives within `timeout`.
    pub async fn read(
        &self,
        request: OutboundRequest,
        timeout: Duration,
    ) -> Result<Vec<u8>, OutboundError> {
        let url = request.url.clone();
        let reading = async { body::read(&url, self.send(request).await?).await };
        tokio::time::timeout(timeout, reading)
            .await
            .map_err(|_| OutboundError::with_cause(&url, FailureCause::Timeout))?
    }

    /// Like [`Outbound::read`], for a body in JSON.
    pub async fn read_json(
        &self,
        request: OutboundRequest,
        timeout: Duration,
    ) -> Result<serde_json::Value, OutboundError> {
        let url = request.url.clone();
        let bytes = self.read(request, timeout).await?;
        body::parse_json(&url, &bytes)
    }

    /// Applies as much of the address policy as needs no DNS look-up.
    pub fn check(&self, url: &Url) -> Result<(), OutboundError> {
        self.client_for(url).map(drop)
    }

    async fn send_once(
        &self,
        request: &OutboundRequest,
        deadline: Option<Instant>,
    ) -> Result<Response, OutboundError> {
        let mut builder = self
            .client_for(&request.url)?
            .request(request.method.clone(), request.url.clone())
            .headers(request.headers_to_send());
        if !request.body.is_empty() {
            builder = builder.body(request.body.clone());
        }
        if let Some(deadline) = deadline {
            builder = builder.timeout(deadline.saturating_duration_since(Instant::now()));
        }
        let sent = builder.send().await;
        sent.map_err(|error| OutboundError::transport(&request.url, error))
    }

    /// Starts `request`, whose body is then given to the [`Upload`] piece by piece. A body can be
    /// sent only once, so a redirect is a failure.
    pub fn upload(&self, request: &OutboundRequest) -> Result<Upload, OutboundError> {
        let builder = self
            .select(&self.upload_clients, None, &request.url)?
            .request(request.method.clone(), request.url.clone())
            .headers(request.headers_to_send());
        Ok(Upload::start(request.url.clone(), builder, READ_TIMEOUT))
    }

    fn client_for(&self, url: &Url) -> Result<&Client, OutboundError> {
        self.select(&self.clients, Some(READ_TIMEOUT), url)
    }

    fn select<'a>(
        &self,
        clients: &'a Clients,
        read_timeout: Option<Duration>,
        url: &Url,
    ) -> Result<&'a Client, OutboundError> {
        let failed = |cause| OutboundError::with_cause(url, cause);
        let has_userinfo = !url.username().is_empty() || url.password().is_some();
        if !matches!(url.scheme(), "http" | "https") || has_userinfo {
            return Err(failed(FailureCause::UnsupportedUrl));
        }
        let client = if self.trusted_origins.contains(&url.origin()) {
            clients
                .trusted
                .get_or_init(|| build_client(None, read_timeout))
        } else {
            // An IP literal never reaches the resolver.
            if let Some(address) = ip_literal(url)
                && !policy::permits(&self.allowlist, "", address)
            {
                return Err(failed(FailureCause::PrivateAddress));
            }
            let resolver = || FilteringResolver::new(&self.allowlist);
            clients
                .filtered
                .get_or_init(|| build_client(Some(resolver()), read_timeout))
        };
        client.as_ref().map_err(|cause| failed(cause.clone()))
    }
}

fn build_client(
    resolver: Option<FilteringResolver>,
    read_timeout: Option<Duration>,
) -> Result<Client, FailureCause> {
    let mut builder = Client::builder()
        // A proxy would resolve names where the policy cannot check them.
        .no_proxy()
        .redirect(redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT)
        .user_agent(USER_AGENT);
    if let Some(timeout) = read_timeout {
        builder = builder.read_timeout(timeout);
    }
    if let Some(resolver) = resolver {
        builder = builder.dns_resolver(resolver);
    }
    builder
        .build()
        .map_err(|error| FailureCause::ClientSetup(format!("{error:?}")))
}

fn ip_literal(url: &Url) -> Option<IpAddr> {
    match url.host()? {
        Host::Ipv4(address) => Some(address.into()),
        Host::Ipv6(address) => Some(address.into()),
        Host::Domain(_) => None,
    }
}

fn redirect_target(url: &Url, response: &Response) -> Option<Url> {
    if !response.status().is_redirection() {
        return None;
    }
    let location = response.headers().get(LOCATION)?.to_str().ok()?;
    url.join(location).ok()
}
