//! How a request authenticates to another server.

use catbridge_base::Secret;
use reqwest::Response;
use reqwest::header::{AUTHORIZATION, HeaderName};
use url::Url;

use crate::client::Outbound;
use crate::error::OutboundError;
use crate::oauth_client::OAuthClient;
use crate::request::OutboundRequest;
use crate::token_cache::{BEARER, TokenCache};

/// An authentication header, and where its value comes from.
#[derive(Debug)]
pub struct Credentials {
    header: HeaderName,
    prefix: &'static str,
    source: TokenSource,
}

#[derive(Debug)]
enum TokenSource {
    Static(Secret),
    OAuth(TokenCache),
    Wallet {
        client: OAuthClient,
        audience: String,
        scope: String,
    },
}

impl Credentials {
    /// An API key in the header of this name. `None` if the name is invalid.
    pub fn api_key(header: &str, key: Secret) -> Option<Self> {
        Some(Self {
            header: header.parse().ok()?,
            prefix: "",
            source: TokenSource::Static(key),
        })
    }

    /// A static bearer token.
    pub fn token(token: Secret) -> Self {
        Self::bearer(TokenSource::Static(token))
    }

    /// An access token from `client`, cached until it nearly expires.
    pub fn oauth2(client: OAuthClient, parameters: Vec<(&'static str, String)>) -> Self {
        let cache = TokenCache::new(client.endpoint, parameters);
        Self::bearer(TokenSource::OAuth(cache))
    }

    /// A new self-issued ID token from our wallet for each request, as DCP needs. It lets
    /// `audience` read our credentials in `scope`, or our `MembershipCredential` if that is empty.
    pub fn wallet(client: OAuthClient, audience: &str, scope: &str) -> Self {
        Self::bearer(TokenSource::Wallet {
            client,
            audience: audience.into(),
            scope: scope.into(),
        })
    }

    fn bearer(source: TokenSource) -> Self {
        Self {
            header: AUTHORIZATION,
            prefix: BEARER,
            source,
        }
    }

    /// Leaves out the word `Bearer`, as EDC before 0.14 wants.
    pub fn bare(self) -> Self {
        Self { prefix: "", ..self }
    }

    /// The URL of the token endpoint, if there is one.
    pub fn token_url(&self) -> Option<&Url> {
        match &self.source {
            TokenSource::Static(_) => None,
            TokenSource::OAuth(cache) => Some(cache.token_url()),
            TokenSource::Wallet { client, .. } => Some(client.url()),
        }
    }

    /// Sends `request`, with these credentials if it goes to the origin of `owner`. If a cached
    /// token gets 401, the request is sent once more with a new one.
    pub async fn send(
        &self,
        outbound: &Outbound,
        owner: &Url,
        request: OutboundRequest,
    ) -> Result<Response, OutboundError> {
        if let TokenSource::OAuth(cache) = &self.source {
            return cache.send(outbound, owner, self.prefix, request).await;
        }
        let request = self.authorize(outbound, owner, request).await?;
        outbound.send(request).await
    }

    /// Adds the header if `request` goes to the origin of `owner`. Unlike [`Credentials::send`],
    /// it leaves a 401 to the caller.
    pub async fn authorize(
        &self,
        outbound: &Outbound,
        owner: &Url,
        request: OutboundRequest,
    ) -> Result<OutboundRequest, OutboundError> {
        if !request.goes_to_origin_of(owner) {
            return Ok(request);
        }
        let value = format!("{}{}", self.prefix, self.secret(outbound).await?.expose());
        Ok(request.with_secret_header(owner, self.header.clone(), &value))
    }

    /// `text` without the key or token that is being sent, for when a server repeats it. A wallet's
    /// tokens are not kept, so those are the caller's to find.
    pub fn redact(&self, text: &str) -> String {
        let secret = match &self.source {
            TokenSource::Static(secret) => Some(secret.clone()),
            TokenSource::OAuth(cache) => cache.peek(),
            TokenSource::Wallet { .. } => None,
        };
        match secret.filter(|secret| !secret.expose().is_empty()) {
            Some(secret) => text.replace(secret.expose(), "…"),
            None => text.into(),
        }
    }

    /// Drops the cached access token, and says whether there was one.
    pub fn invalidate_token(&self) -> bool {
        match &self.source {
            TokenSource::OAuth(cache) => cache.invalidate(),
            TokenSource::Static(_) | TokenSource::Wallet { .. } => false,
        }
    }

    async fn secret(&self, outbound: &Outbound) -> Result<Secret, OutboundError> {
        match &self.source {
            TokenSource::Static(secret) => Ok(secret.clone()),
            TokenSource::OAuth(cache) => cache.get(outbound).await,
            TokenSource::Wallet {
                client,
                audience,
                scope,
            } => client.self_issued_token(outbound, audience, scope).await,
        }
    }
}
