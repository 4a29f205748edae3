//! The OAuth2 [client credentials grant](https://www.rfc-editor.org/rfc/rfc6749#section-4.4).

use std::fmt::Debug;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use catbridge_model::Secret;
use reqwest::Method;
use reqwest::header::CONTENT_TYPE;
use serde_json::Value;
use url::Url;

use crate::wallet::Div;
use crate::{Call, Outbound, OutboundError};

/// How long one request for a token may take.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(10);
const JWT_BEARER: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

/// Signs [client assertions](https://www.rfc-editor.org/rfc/rfc7523#section-2.2), so that this crate holds no key.
pub trait AssertionSigner: Debug + Send + Sync {
    /// A new assertion that we are `client_id`, for the service at `token_url`. `None` if signing fails.
    fn sign(&self, client_id: &str, token_url: &Url) -> Option<Secret>;
}

/// A client of an OAuth2 token service, such as a participant's wallet.
#[derive(Clone, Debug)]
pub struct OAuthClient {
    url: Url,
    id: String,
    authentication: Authentication,
    /// The wallet that this client's tokens open, if the token service is not the wallet itself.
    pub(crate) div: Option<Arc<Div>>,
}

#[derive(Clone, Debug)]
enum Authentication {
    Secret(Secret),
    Assertion(Arc<dyn AssertionSigner>),
}

impl OAuthClient {
    /// The client `id` of the service at `url`.
    pub fn new(url: Url, id: String, secret: Secret) -> Self {
        Self {
            url,
            id,
            authentication: Authentication::Secret(secret),
            div: None,
        }
    }

    /// The same for a client that proves itself with a signed assertion (`private_key_jwt`).
    pub fn with_assertion(url: Url, id: String, signer: Arc<dyn AssertionSigner>) -> Self {
        Self {
            url,
            id,
            authentication: Authentication::Assertion(signer),
            div: None,
        }
    }

    /// The service's URL.
    pub fn url(&self) -> &Url {
        &self.url
    }

    /// Gets a token by the client credentials grant, and how long it lasts.
    pub async fn token(
        &self,
        outbound: &Outbound,
        parameters: &[(&str, &str)],
    ) -> Result<(Secret, Duration), OutboundError> {
        let body = self.form(parameters)?.into();
        let call = Call {
            method: Method::POST,
            body,
            may_leave_origin: false,
            ..Call::get(self.url.clone())
        };
        let answer = outbound
            .read_json(
                call.with(CONTENT_TYPE, "application/x-www-form-urlencoded"),
                TIMEOUT,
            )
            .await;
        let answer = answer.map_err(OutboundError::without_status)?;
        let token = answer.get("access_token").and_then(Value::as_str);
        let token =
            token.ok_or_else(|| OutboundError::new(&self.url, "it gave no access_token"))?;
        let seconds = answer
            .get("expires_in")
            .and_then(Value::as_u64)
            .unwrap_or(60);
        Ok((Secret::new(token), Duration::from_secs(seconds.min(86_400))))
    }

    fn form(&self, parameters: &[(&str, &str)]) -> Result<String, OutboundError> {
        let mut form = url::form_urlencoded::Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials")
            .append_pair("client_id", &self.id);
        match &self.authentication {
            Authentication::Secret(secret) => {
                form.append_pair("client_secret", secret.expose());
            }
            Authentication::Assertion(signer) => {
                let assertion = signer.sign(&self.id, &self.url);
                let assertion = assertion.ok_or_else(|| {
                    OutboundError::new(&self.url, "no client assertion can be signed")
                })?;
                form.append_pair("client_assertion_type", JWT_BEARER);
                form.append_pair("client_assertion", assertion.expose());
            }
        }
        Ok(form.extend_pairs(parameters).finish())
    }
}

/// An access token that is used until it nearly expires.
#[derive(Debug, Default)]
pub(crate) struct CachedToken(Mutex<Option<(Secret, Instant)>>);

impl CachedToken {
    pub(crate) async fn get(
        &self,
        client: &OAuthClient,
        outbound: &Outbound,
        parameters: &[(&str, &str)],
    ) -> Result<Secret, OutboundError> {
        let cached = self.lock().clone();
        if let Some((token, until)) = cached
            && Instant::now() < until
        {
            return Ok(token);
        }
        let (token, life) = client.token(outbound, parameters).await?;
        *self.lock() = Some((token.clone(), Instant::now() + life.mul_f32(0.8)));
        Ok(token)
    }

    /// Drops the token, and says whether there was one.
    pub(crate) fn forget(&self) -> bool {
        self.lock().take().is_some()
    }

    fn lock(&self) -> MutexGuard<'_, Option<(Secret, Instant)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
