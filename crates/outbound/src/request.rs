//! A request before it is sent.

use std::time::Duration;

use reqwest::Method;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use url::{Origin, Url};

/// An HTTP request for [`Outbound`](crate::Outbound) to send.
#[derive(Clone)]
#[non_exhaustive]
pub struct OutboundRequest {
    /// The method.
    pub method: Method,
    /// The URL.
    pub url: Url,
    /// Headers that follow a redirect to any origin.
    pub headers: HeaderMap,
    /// The body.
    pub body: Vec<u8>,
    /// A header with a secret, and the only origin that is sent it.
    pub credential: Option<(Origin, HeaderName, HeaderValue)>,
    /// Whether a redirect may lead to another origin.
    pub may_leave_origin: bool,
    /// The limit for the whole exchange, redirects and response body included.
    pub(crate) timeout: Option<Duration>,
}

impl OutboundRequest {
    /// A GET with no headers.
    pub fn get(url: Url) -> Self {
        Self {
            method: Method::GET,
            url,
            headers: HeaderMap::new(),
            body: Vec::new(),
            credential: None,
            may_leave_origin: true,
            timeout: None,
        }
    }

    /// A POST of JSON.
    pub fn post(url: Url, json: &serde_json::Value) -> Self {
        let request = Self {
            method: Method::POST,
            body: json.to_string().into(),
            ..Self::get(url)
        };
        request.with_header(CONTENT_TYPE, "application/json")
    }

    /// Sets a header. An invalid `value` is left out.
    pub fn with_header(mut self, name: HeaderName, value: &str) -> Self {
        if let Ok(value) = HeaderValue::from_str(value) {
            self.headers.insert(name, value);
        }
        self
    }

    /// Sets the header that only the origin of `owner` is sent. An invalid `value` is left out.
    pub fn with_secret_header(mut self, owner: &Url, name: HeaderName, value: &str) -> Self {
        self.credential = HeaderValue::from_str(value).ok().map(|mut value| {
            value.set_sensitive(true);
            (owner.origin(), name, value)
        });
        self
    }

    pub(crate) fn goes_to_origin_of(&self, owner: &Url) -> bool {
        self.url.origin() == owner.origin()
    }

    /// The headers for the URL that the request has now.
    pub(crate) fn headers_to_send(&self) -> HeaderMap {
        let mut headers = self.headers.clone();
        if let Some((origin, name, value)) = &self.credential
            && *origin == self.url.origin()
        {
            headers.insert(name, value.clone());
        }
        headers
    }
}
