//! The OAuth2 [client credentials grant](https://www.rfc-editor.org/rfc/rfc6749#section-4.4).

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use catbridge_base::Secret;
use reqwest::Method;
use reqwest::header::CONTENT_TYPE;
use serde_json::Value;
use url::Url;

use crate::client::Outbound;
use crate::error::{FailureCause, OutboundError};
use crate::request::OutboundRequest;

/// How long one request for a token may take.
pub(crate) const TOKEN_TIMEOUT: Duration = Duration::from_secs(10);
const DEFAULT_LIFETIME_SECONDS: u64 = 60;
const MAX_LIFETIME_SECONDS: u64 = 86_400;
const JWT_BEARER: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

/// Signs [client assertions](https://www.rfc-editor.org/rfc/rfc7523#section-2.2), so that this
/// crate holds no private key.
pub trait AssertionSigner: Debug + Send + Sync {
    /// A new assertion that we are `client_id`, for the service at `token_url`. `None` if signing
    /// fails.
    fn sign(&self, client_id: &str, token_url: &Url) -> Option<Secret>;
}

/// A token endpoint, and our registration as its client.
#[derive(Clone, Debug)]
pub(crate) struct TokenEndpoint {
    pub(crate) url: Url,
    pub(crate) client_id: String,
    pub(crate) authentication: ClientAuthentication,
}

#[derive(Clone, Debug)]
pub(crate) enum ClientAuthentication {
    Secret(Secret),
    Assertion(Arc<dyn AssertionSigner>),
}

impl TokenEndpoint {
    /// A new access token, and its lifetime.
    pub(crate) async fn request_token(
        &self,
        outbound: &Outbound,
        parameters: &[(&str, &str)],
    ) -> Result<(Secret, Duration), OutboundError> {
        let request = OutboundRequest {
            method: Method::POST,
            body: self.form(parameters)?.into(),
            may_leave_origin: false,
            ..OutboundRequest::get(self.url.clone())
        };
        let request = request.with_header(CONTENT_TYPE, "application/x-www-form-urlencoded");
        let response = outbound
            .read_json(request, TOKEN_TIMEOUT)
            .await
            .map_err(OutboundError::at_token_service)?;
        // https://www.rfc-editor.org/rfc/rfc6749#section-5.1
        let token = token_in(&response, "access_token", &self.url)?;
        let seconds = response
            .get("expires_in")
            .and_then(Value::as_u64)
            .unwrap_or(DEFAULT_LIFETIME_SECONDS)
            .min(MAX_LIFETIME_SECONDS);
        Ok((token, Duration::from_secs(seconds)))
    }

    fn form(&self, parameters: &[(&str, &str)]) -> Result<String, OutboundError> {
        let mut form = url::form_urlencoded::Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials");
        form.append_pair("client_id", &self.client_id);
        match &self.authentication {
            ClientAuthentication::Secret(secret) => {
                form.append_pair("client_secret", secret.expose());
            }
            ClientAuthentication::Assertion(signer) => {
                let Some(assertion) = signer.sign(&self.client_id, &self.url) else {
                    let cause = FailureCause::AssertionNotSigned;
                    return Err(OutboundError::with_cause(&self.url, cause));
                };
                form.append_pair("client_assertion_type", JWT_BEARER);
                form.append_pair("client_assertion", assertion.expose());
            }
        }
        Ok(form.extend_pairs(parameters).finish())
    }
}

/// The token in one member of the response from `url`.
pub(crate) fn token_in(
    response: &Value,
    member: &'static str,
    url: &Url,
) -> Result<Secret, OutboundError> {
    let token = response.get(member).and_then(Value::as_str);
    token
        .map(Secret::new)
        .ok_or_else(|| OutboundError::with_cause(url, FailureCause::MissingToken(member)))
}
