//! What we show others to be let in.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use catbridge_model::Secret;
use reqwest::Method;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderName};
use serde_json::Value;
use url::Url;

use crate::{Call, Outbound, OutboundError};

const PATIENCE: Duration = Duration::from_secs(10);

/// A client of an OAuth2 token service, such as a participant's wallet.
#[derive(Clone, Debug)]
pub struct OAuthClient {
    url: Url,
    id: String,
    secret: Secret,
}

impl OAuthClient {
    /// The client `id` of the service at `url`.
    pub fn new(url: Url, id: String, secret: Secret) -> Self {
        Self { url, id, secret }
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
        let own =
            [("grant_type", "client_credentials"), ("client_id", &self.id), ("client_secret", self.secret.expose())];
        let form =
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(own.iter().chain(parameters)).finish();
        let call =
            Call { method: Method::POST, body: form.into(), may_leave_origin: false, ..Call::get(self.url.clone()) };
        let answer = outbound.read_json(call.with(CONTENT_TYPE, "application/x-www-form-urlencoded"), PATIENCE).await;
        // The status is the token service's, and must not pass for that of whoever the token is for.
        let answer = answer.map_err(|error| OutboundError { status: None, ..error })?;
        let token = answer
            .get("access_token")
            .and_then(Value::as_str)
            .ok_or_else(|| OutboundError::new(&self.url, "it gave no access_token"))?;
        Ok((
            Secret::new(token),
            Duration::from_secs(answer.get("expires_in").and_then(Value::as_u64).unwrap_or(60).min(86_400)),
        ))
    }
}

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
    Service {
        client: OAuthClient,
        parameters: Vec<(&'static str, String)>,
        held: Option<Mutex<Option<(Secret, Instant)>>>,
    },
}

impl Credentials {
    /// A key in a header of its own.
    pub fn api_key(header: &str, key: Secret) -> Option<Self> {
        Some(Self { header: header.parse().ok()?, prefix: "", supply: Supply::Fixed(key) })
    }

    /// A token that never changes.
    pub fn token(token: Secret) -> Self {
        Self { header: AUTHORIZATION, prefix: "Bearer ", supply: Supply::Fixed(token) }
    }

    /// A token from `client`, used until it nearly expires.
    pub fn oauth2(client: OAuthClient, parameters: Vec<(&'static str, String)>) -> Self {
        Self {
            header: AUTHORIZATION,
            prefix: "Bearer ",
            supply: Supply::Service { client, parameters, held: Some(Mutex::default()) },
        }
    }

    /// A new token from a participant's wallet for each request, as DCP needs. It is meant for `audience`, and lets
    /// it read the credentials in `scope`.
    pub fn wallet(client: OAuthClient, audience: &str, scope: &str) -> Self {
        let parameters =
            [("audience", audience), ("bearer_access_scope", scope)].into_iter().filter(|(_, value)| !value.is_empty());
        let parameters = parameters.map(|(name, value)| (name, value.into())).collect();
        Self { header: AUTHORIZATION, prefix: "Bearer ", supply: Supply::Service { client, parameters, held: None } }
    }

    /// Leaves out the word `Bearer`, as EDC before 0.14 wants.
    pub fn bare(self) -> Self {
        Self { prefix: "", ..self }
    }

    /// The URL of the token service, if there is one.
    pub fn token_url(&self) -> Option<&Url> {
        if let Supply::Service { client, .. } = &self.supply { Some(client.url()) } else { None }
    }

    /// Adds the header to `call`, for the origin of `owner` alone.
    pub async fn sign(&self, outbound: &Outbound, owner: &Url, call: Call) -> Result<Call, OutboundError> {
        if call.url.origin() != owner.origin() {
            return Ok(call);
        }
        let value = format!("{}{}", self.prefix, self.value(outbound).await?.expose());
        Ok(call.with_secret(owner, self.header.clone(), &value))
    }

    /// Drops a token that was refused, and says whether there was one.
    pub fn forget(&self) -> bool {
        let Supply::Service { held: Some(held), .. } = &self.supply else { return false };
        held.lock().unwrap_or_else(PoisonError::into_inner).take().is_some()
    }

    async fn value(&self, outbound: &Outbound) -> Result<Secret, OutboundError> {
        let (client, parameters, held) = match &self.supply {
            Supply::Fixed(secret) => return Ok(secret.clone()),
            Supply::Service { client, parameters, held } => (client, parameters, held),
        };
        let lock = || held.as_ref().map(|held| held.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some((token, _)) = lock().and_then(|held| held.clone()).filter(|(_, until)| Instant::now() < *until) {
            return Ok(token);
        }
        let parameters: Vec<(&str, &str)> = parameters.iter().map(|(name, value)| (*name, value.as_str())).collect();
        let (token, life) = client.token(outbound, &parameters).await?;
        lock().into_iter().for_each(|mut held| *held = Some((token.clone(), Instant::now() + life.mul_f32(0.8))));
        Ok(token)
    }
}
