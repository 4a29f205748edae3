//! Self-issued ID tokens for DCP, from either kind of wallet: a secure token service such as IdentityHub's, or the
//! DIV (formerly DIM) wallet of Catena-X.

use std::sync::Arc;

use catbridge_model::Secret;
use reqwest::header::AUTHORIZATION;
use serde_json::{Value, json};
use url::Url;

use crate::oauth::{CachedToken, TIMEOUT};
use crate::{Call, OAuthClient, Outbound, OutboundError};

/// The scope that is granted when none is given. A token with no scope has no `token` claim, and EDC refuses it.
const DEFAULT_SCOPE: &str = "org.eclipse.dspace.dcp.vc.type:MembershipCredential:read";

/// A DIV wallet, which takes JSON from the bearer of an OAuth2 token.
#[derive(Debug)]
pub(crate) struct Div {
    url: Url,
    own_did: String,
    login: CachedToken,
}

impl OAuthClient {
    /// Makes this the client that logs in to the DIV wallet at `url`, which speaks for `own_did`.
    pub fn for_div_wallet(mut self, url: Url, own_did: String) -> Self {
        self.div = Some(Arc::new(Div {
            url,
            own_did,
            login: CachedToken::default(),
        }));
        self
    }

    /// Whether [`Self::presentation_query_token`] needs the holder's access token.
    pub fn needs_access_token(&self) -> bool {
        self.div.is_some()
    }

    /// A token for the credential service of `holder`, which carries the access token that `holder` gave us.
    pub async fn presentation_query_token(
        &self,
        outbound: &Outbound,
        holder: &str,
        access_token: Option<&str>,
    ) -> Result<Secret, OutboundError> {
        if let Some(div) = &self.div {
            let claims = json!({"issuer": div.own_did, "subject": div.own_did, "audience": holder, "token": access_token});
            return div
                .request(self, outbound, &json!({"signToken": claims}))
                .await;
        }
        let mut parameters = vec![("audience", holder)];
        parameters.extend(access_token.map(|token| ("token", token)));
        Ok(self.token(outbound, &parameters).await?.0)
    }

    /// A token that lets `audience` read our credentials in `scope`.
    pub(crate) async fn granting_token(
        &self,
        outbound: &Outbound,
        audience: &str,
        scope: &str,
    ) -> Result<Secret, OutboundError> {
        let scope = if scope.trim().is_empty() {
            DEFAULT_SCOPE
        } else {
            scope
        };
        let Some(div) = &self.div else {
            return Ok(self
                .token(
                    outbound,
                    &[("audience", audience), ("bearer_access_scope", scope)],
                )
                .await?
                .0);
        };
        let types = credential_types(scope).ok_or_else(|| {
            OutboundError::new(
                &div.url,
                format!("{scope:?} is not a list of scopes of the form alias:Type:read"),
            )
        })?;
        // DIV calls whoever sends the token the consumer, even in a provider's callback.
        let grant = json!({"scope": "read", "credentialTypes": types, "consumerDid": div.own_did, "providerDid": audience});
        div.request(self, outbound, &json!({"grantAccess": grant}))
            .await
    }
}

impl Div {
    async fn request(
        &self,
        client: &OAuthClient,
        outbound: &Outbound,
        body: &Value,
    ) -> Result<Secret, OutboundError> {
        let mut answer = self.post(client, outbound, body).await;
        // The login may have ended before its time.
        if answer
            .as_ref()
            .is_err_and(|error| error.status() == Some(401))
        {
            self.login.forget();
            answer = self.post(client, outbound, body).await;
        }
        let answer = answer.map_err(OutboundError::without_status)?;
        let token = answer.get("jwt").and_then(Value::as_str);
        token
            .map(Secret::new)
            .ok_or_else(|| OutboundError::new(&self.url, "it gave no jwt"))
    }

    async fn post(
        &self,
        client: &OAuthClient,
        outbound: &Outbound,
        body: &Value,
    ) -> Result<Value, OutboundError> {
        let login = self.login.get(client, outbound, &[]).await?;
        let header = format!("Bearer {}", login.expose());
        let mut call =
            Call::post(self.url.clone(), body).with_secret(&self.url, AUTHORIZATION, &header);
        call.may_leave_origin = false;
        outbound.read_json(call, TIMEOUT).await
    }
}

/// The credential type in each of a list of scopes. A type may be an IRI, and so have colons of its own.
fn credential_types(scopes: &str) -> Option<Vec<&str>> {
    let mut types = Vec::new();
    for scope in scopes.split_whitespace() {
        let (_alias, rest) = scope.split_once(':')?;
        let (kind, _operation) = rest.rsplit_once(':')?;
        types.push(kind);
    }
    Some(types)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scope_names_its_credential_type() {
        assert_eq!(
            credential_types("a:One:read  a:https://x.test/v#Two:read").unwrap(),
            ["One", "https://x.test/v#Two"]
        );
        assert_eq!(credential_types("a:One:read a:Two"), None);
    }
}
