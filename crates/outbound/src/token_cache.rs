//! Reuses an OAuth2 access token, and renews it when it nearly expires or gets 401.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use catbridge_base::Secret;
use reqwest::header::AUTHORIZATION;
use reqwest::{Response, StatusCode};
use url::Url;

use crate::client::Outbound;
use crate::error::OutboundError;
use crate::request::OutboundRequest;
use crate::token_endpoint::TokenEndpoint;

/// <https://www.rfc-editor.org/rfc/rfc6750#section-2.1>
pub(crate) const BEARER: &str = "Bearer ";
/// The part of its lifetime after which a token is renewed.
const RENEW_AFTER: f32 = 0.8;

#[derive(Debug)]
pub(crate) struct TokenCache {
    endpoint: TokenEndpoint,
    parameters: Vec<(&'static str, String)>,
    current: Mutex<Option<CachedToken>>,
}

#[derive(Clone, Debug)]
struct CachedToken {
    token: Secret,
    renew_at: Instant,
}

impl TokenCache {
    pub(crate) fn new(endpoint: TokenEndpoint, parameters: Vec<(&'static str, String)>) -> Self {
        Self {
            endpoint,
            parameters,
            current: Mutex::default(),
        }
    }

    pub(crate) fn token_url(&self) -> &Url {
        &self.endpoint.url
    }

    pub(crate) async fn get(&self, outbound: &Outbound) -> Result<Secret, OutboundError> {
        let cached = self.lock().clone();
        if let Some(cached) = cached
            && Instant::now() < cached.renew_at
        {
            return Ok(cached.token);
        }
        let parameters: Vec<_> = self
            .parameters
            .iter()
            .map(|(name, value)| (*name, value.as_str()))
            .collect();
        let (token, lifetime) = self.endpoint.request_token(outbound, &parameters).await?;
        *self.lock() = Some(CachedToken {
            token: token.clone(),
            renew_at: Instant::now() + lifetime.mul_f32(RENEW_AFTER),
        });
        Ok(token)
    }

    pub(crate) fn peek(&self) -> Option<Secret> {
        self.lock().as_ref().map(|cached| cached.token.clone())
    }

    /// Drops the token, and says whether there was one.
    pub(crate) fn invalidate(&self) -> bool {
        self.lock().take().is_some()
    }

    /// Sends `request`, with the token after `prefix` if it goes to the origin of `owner`. A token
    /// can be revoked before it expires, so [401] is retried once with a new one.
    ///
    /// [401]: https://www.rfc-editor.org/rfc/rfc6750#section-3.1
    pub(crate) async fn send(
        &self,
        outbound: &Outbound,
        owner: &Url,
        prefix: &str,
        request: OutboundRequest,
    ) -> Result<Response, OutboundError> {
        let bears_token = request.goes_to_origin_of(owner);
        let attempt = |mut request: OutboundRequest| async move {
            if bears_token {
                let value = format!("{prefix}{}", self.get(outbound).await?.expose());
                request = request.with_secret_header(owner, AUTHORIZATION, &value);
            }
            outbound.send(request).await
        };
        let response = attempt(request.clone()).await?;
        if response.status() != StatusCode::UNAUTHORIZED {
            return Ok(response);
        }
        // A concurrent request may have dropped the token that this one bore.
        if self.invalidate() || bears_token {
            return attempt(request).await;
        }
        Ok(response)
    }

    fn lock(&self) -> MutexGuard<'_, Option<CachedToken>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
