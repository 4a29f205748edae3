//! Released names that have been replaced.

#![allow(deprecated)]

use reqwest::Response;
use reqwest::header::HeaderName;
use url::Url;

use crate::{
    AllowlistEntry, Credentials, FailureCause, Outbound, OutboundError, OutboundRequest, redacted,
};

/// The old name of [`OutboundRequest`].
#[deprecated(note = "use `OutboundRequest`")]
pub type Call = OutboundRequest;

/// The old name of [`AllowlistEntry`].
#[deprecated(note = "use `AllowlistEntry`")]
pub type Allowed = AllowlistEntry;

/// The old name of [`redacted`].
#[deprecated(note = "use `redacted`")]
pub fn shown(url: &Url) -> Url {
    redacted(url)
}

/// Use [`str::parse`], whose error is typed.
impl TryFrom<String> for AllowlistEntry {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse::<Self>().map_err(|error| error.to_string())
    }
}

impl OutboundRequest {
    /// The old name of [`OutboundRequest::with_header`].
    #[deprecated(note = "use `with_header`")]
    pub fn with(self, name: HeaderName, value: &str) -> Self {
        self.with_header(name, value)
    }

    /// The old name of [`OutboundRequest::with_secret_header`].
    #[deprecated(note = "use `with_secret_header`")]
    pub fn with_secret(self, owner: &Url, name: HeaderName, value: &str) -> Self {
        self.with_secret_header(owner, name, value)
    }
}

impl OutboundError {
    /// [`OutboundError::with_cause`] with [`FailureCause::Other`].
    #[deprecated(note = "use `OutboundError::with_cause(url, FailureCause::Other(text))`")]
    pub fn new(url: &Url, cause: impl Into<String>) -> Self {
        Self::with_cause(url, FailureCause::Other(cause.into()))
    }

    /// The old name of [`OutboundError::check_status`].
    #[deprecated(note = "use `OutboundError::check_status`")]
    pub fn check(response: Response) -> Result<Response, Self> {
        Self::check_status(response)
    }

    /// The old name of [`OutboundError::transport`].
    #[deprecated(note = "use `OutboundError::transport`")]
    pub fn of(url: &Url, error: reqwest::Error) -> Self {
        Self::transport(url, error)
    }
}

impl Credentials {
    /// The old name of [`Credentials::authorize`].
    #[deprecated(note = "use `authorize`, or `send` to retry on 401 as well")]
    pub async fn sign(
        &self,
        outbound: &Outbound,
        owner: &Url,
        call: OutboundRequest,
    ) -> Result<OutboundRequest, OutboundError> {
        self.authorize(outbound, owner, call).await
    }

    /// The old name of [`Credentials::invalidate_token`].
    #[deprecated(note = "use `invalidate_token`, or `send` to retry on 401")]
    pub fn forget(&self) -> bool {
        self.invalidate_token()
    }
}
