//! What we show others to be let in.

use catbridge_model::Secret;
use reqwest::header::{AUTHORIZATION, HeaderName};
use url::Url;

use crate::oauth::CachedToken;
use crate::{Call, OAuthClient, Outbound, OutboundError, Response};

/// A header, and where its value comes from.
#[derive(Debug)]
pub struct Credentials {
    header: HeaderName,
    prefix: &'static str,
    supply: Supply,
}

#[derive(Debug)]
enum Supply {
    Fixed(Secret),
    OAuth {
        client: OAuthClient,
        parameters: Vec<(&'static str, String)>,
        cached: CachedToken,
    },
    Wallet {
        client: OAuthClient,
        audience: String,
        scope: String,
    },
}

impl Credentials {
    /// A key in a header of its own.
    pub fn api_key(header: &str, key: Secret) -> Option<Self> {
        Some(Self {
            header: header.parse().ok()?,
            prefix: "",
            supply: Supply::Fixed(key),
        })
    }

    /// A token that never changes.
    pub fn token(token: Secret) -> Self {
        Self {
            header: AUTHORIZATION,
            prefix: "Bearer ",
            supply: Supply::Fixed(token),
        }
    }

    /// A token from `client`, used until it nearly expires.
    pub fn oauth2(client: OAuthClient, parameters: Vec<(&'static str, String)>) -> Self {
        let supply = Supply::OAuth {
            client,
            parameters,
            cached: CachedToken::default(),
        };
        Self {
            header: AUTHORIZATION,
            prefix: "Bearer ",
            supply,
        }
    }

    /// A new token from a participant's wallet for each request, as DCP needs. It is meant for `audience`, and lets
    /// it read the credentials in `scope`, or our `MembershipCredential` if that is empty.
    pub fn wallet(client: OAuthClient, audience: &str, scope: &str) -> Self {
        let supply = Supply::Wallet {
            client,
            audience: audience.into(),
            scope: scope.into(),
        };
        Self {
            header: AUTHORIZATION,
            prefix: "Bearer ",
            supply,
        }
    }

    /// Leaves out the word `Bearer`, as EDC before 0.14 wants.
    pub fn bare(self) -> Self {
        Self { prefix: "", ..self }
    }

    /// The URL of the token service, if there is one.
    pub fn token_url(&self) -> Option<&Url> {
        match &self.supply {
            Supply::Fixed(_) => None,
            Supply::OAuth { client, .. } | Supply::Wallet { client, .. } => Some(client.url()),
        }
    }

    /// Adds the header to `call`, for the origin of `owner` alone.
    pub async fn sign(
        &self,
        outbound: &Outbound,
        owner: &Url,
        call: Call,
    ) -> Result<Call, OutboundError> {
        if call.url.origin() != owner.origin() {
            return Ok(call);
        }
        let value = format!("{}{}", self.prefix, self.value(outbound).await?.expose());
        Ok(call.with_secret(owner, self.header.clone(), &value))
    }

    /// Sends `call` with these credentials if it goes to the origin of `owner`. If a cached token gets 401, the call
    /// is sent once more with a new one.
    pub async fn send(
        &self,
        outbound: &Outbound,
        owner: &Url,
        call: Call,
    ) -> Result<Response, OutboundError> {
        let response = outbound
            .send(self.sign(outbound, owner, call.clone()).await?)
            .await?;
        if response.status() == 401 && self.forget() {
            return outbound.send(self.sign(outbound, owner, call).await?).await;
        }
        Ok(response)
    }

    /// Drops a token that was refused, and says whether there was one.
    pub fn forget(&self) -> bool {
        let Supply::OAuth { cached, .. } = &self.supply else {
            return false;
        };
        cached.forget()
    }

    async fn value(&self, outbound: &Outbound) -> Result<Secret, OutboundError> {
        match &self.supply {
            Supply::Fixed(secret) => Ok(secret.clone()),
            Supply::OAuth {
                client,
                parameters,
                cached,
            } => {
                let parameters: Vec<_> = parameters
                    .iter()
                    .map(|(name, value)| (*name, value.as_str()))
                    .collect();
                cached.get(client, outbound, &parameters).await
            }
            Supply::Wallet {
                client,
                audience,
                scope,
            } => client.granting_token(outbound, audience, scope).await,
        }
    }
}
