//! Why a request failed.

use std::error::Error;
use std::time::Duration;

use catbridge_model::date::Temporal;
use jiff::Timestamp;
use reqwest::header::RETRY_AFTER;
use reqwest::{Response, StatusCode};
use url::Url;

/// A request that gave no usable response. Its text has the [`redacted`] URL and the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{url}: {cause}{}", reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default())]
pub struct OutboundError {
    url: String,
    cause: FailureCause,
    retry_after: Option<Duration>,
    /// Whether no connection could be made.
    is_connect: bool,
    reason: Option<String>,
}

/// The cause of an [`OutboundError`].
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FailureCause {
    /// The URL has another scheme, or userinfo.
    #[error("only http and https URLs with no user name are followed")]
    UnsupportedUrl,
    /// The address policy refuses the host.
    #[error("its address is not public; add it to `outbound.allow` if it should be called")]
    PrivateAddress,
    /// The HTTP client cannot be built, as when the system has no root certificates.
    #[error("{0}")]
    ClientSetup(String),
    /// DNS, TCP, TLS or HTTP failed. The text is that of the innermost error.
    #[error("{0}")]
    Transport(String),
    /// A time limit ran out.
    #[error("it did not answer in time")]
    Timeout,
    /// A request that must stay on its origin was redirected away from it.
    #[error("it redirects to another origin")]
    CrossOriginRedirect,
    /// There were more redirects than this limit.
    #[error("it redirects more than {0} times")]
    TooManyRedirects(usize),
    /// The status is not 2xx.
    #[error("it answered {0}")]
    Status(StatusCode),
    /// The status of a token service or wallet is not 2xx, so the request itself was not sent.
    #[error("it answered {0}")]
    TokenServiceStatus(StatusCode),
    /// The body has more bytes than this limit.
    #[error("its answer is over {0} bytes")]
    BodyTooLarge(usize),
    /// The body is not JSON.
    #[error("its answer is not JSON")]
    NotJson,
    /// The response of a token service or wallet lacks this member.
    #[error("it gave no {0}")]
    MissingToken(&'static str),
    /// The [`AssertionSigner`](crate::AssertionSigner) failed.
    #[error("no client assertion can be signed")]
    AssertionNotSigned,
    /// These DCP scopes do not name credential types.
    #[error("{0:?} is not a list of scopes of the form alias:Type:read")]
    InvalidScopes(String),
    /// A fault that the caller found in the response.
    #[error("{0}")]
    Other(String),
}

impl OutboundError {
    /// A failure of the request to `url`.
    pub fn with_cause(url: &Url, cause: FailureCause) -> Self {
        Self {
            url: redacted(url).into(),
            cause,
            retry_after: None,
            is_connect: false,
            reason: None,
        }
    }

    /// A failure while connecting to `url` or reading its response.
    pub fn transport(url: &Url, error: reqwest::Error) -> Self {
        Self {
            is_connect: error.is_connect(),
            ..Self::with_cause(url, Self::transport_cause(error))
        }
    }

    fn transport_cause(error: reqwest::Error) -> FailureCause {
        if error.is_timeout() {
            return FailureCause::Timeout;
        }
        let error = error.without_url();
        let mut innermost: &(dyn Error + 'static) = &error;
        while let Some(source) = innermost.source() {
            innermost = source;
        }
        // The address policy fails inside the DNS resolver.
        match innermost.downcast_ref::<FailureCause>() {
            Some(cause) => cause.clone(),
            None => FailureCause::Transport(innermost.to_string()),
        }
    }

    /// Passes a 2xx response, and turns any other into an error.
    pub fn check_status(response: Response) -> Result<Response, Self> {
        Self::of_status(&response).map_or(Ok(response), Err)
    }

    /// The error that a response is, unless it is 2xx.
    pub fn of_status(response: &Response) -> Option<Self> {
        let status = response.status();
        (!status.is_success()).then(|| Self {
            retry_after: retry_after(response),
            ..Self::with_cause(response.url(), FailureCause::Status(status))
        })
    }

    /// Adds the reason that the server gave, which must be fit for a log.
    pub fn with_reason(self, reason: Option<String>) -> Self {
        Self { reason, ..self }
    }

    /// The reason that the server gave.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// What went wrong.
    pub fn cause(&self) -> &FailureCause {
        &self.cause
    }

    /// The HTTP status, if the cause is [`FailureCause::Status`].
    pub fn status(&self) -> Option<u16> {
        match self.cause {
            FailureCause::Status(status) => Some(status.as_u16()),
            _ => None,
        }
    }

    /// Whether the server may have acted on the request all the same: it was sent and no answer
    /// came, or a gateway says so of the server behind it.
    pub fn may_have_arrived(&self) -> bool {
        match self.cause {
            FailureCause::Transport(_) | FailureCause::Timeout => !self.is_connect,
            _ => matches!(self.status(), Some(502 | 504)),
        }
    }

    /// The delay in the response's `Retry-After`.
    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after
    }

    /// Keeps a token service's status from being taken for that of the resource server.
    pub(crate) fn at_token_service(mut self) -> Self {
        if let FailureCause::Status(status) = self.cause {
            self.cause = FailureCause::TokenServiceStatus(status);
        }
        self
    }
}

/// [`Retry-After`](https://www.rfc-editor.org/rfc/rfc9110#section-10.2.3) is seconds or a date.
fn retry_after(response: &Response) -> Option<Duration> {
    let text = response.headers().get(RETRY_AFTER)?.to_str().ok()?;
    if let Ok(seconds) = text.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    let date = Temporal::parse(text).ok()?.start();
    date.duration_since(Timestamp::now()).try_into().ok()
}

/// `url` without its userinfo, query and fragment, which may hold a secret.
pub fn redacted(url: &Url) -> Url {
    let mut url = url.clone();
    url.set_query(None);
    url.set_fragment(None);
    // These fail only for a URL that can have no userinfo.
    let _ = url.set_username("");
    let _ = url.set_password(None);
    url
}
