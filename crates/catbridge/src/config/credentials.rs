//! The credentials that we send to upstreams and consumers.

use std::path::PathBuf;

use anyhow::{Context, Result};
use catbridge_model::Secret;
use catbridge_outbound::{self as outbound, OAuthClient};
use catbridge_trust::API_KEY;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Config;
use super::values::WebUrl;

/// What we show another server.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Credentials {
    pub(super) kind: CredentialKind,
    #[schemars(with = "Option<String>")]
    pub(super) secret: Option<Secret>,
    pub(super) secret_env: Option<String>,
    pub(super) secret_file: Option<PathBuf>,
    /// The header of an API key.
    pub(super) header: Option<String>,
    /// Whether a token has the word `Bearer` before it.
    pub(super) bearer: Option<bool>,
    pub(super) token_url: Option<WebUrl>,
    pub(super) client_id: Option<String>,
    pub(super) scope: Option<String>,
    /// Whom the token is for. Under DCP it is the other participant's DID.
    pub(super) audience: Option<String>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum CredentialKind {
    ApiKey,
    Token,
    Oauth2,
    Dcp,
}

impl Config {
    pub(super) fn credentials(&self, given: &Credentials) -> Result<outbound::Credentials> {
        let secret = || self.secret(given.secret.as_ref(), given.secret_env.as_deref(), given.secret_file.as_deref());
        let credentials = match given.kind {
            CredentialKind::ApiKey => {
                outbound::Credentials::api_key(given.header.as_deref().unwrap_or(API_KEY), secret()?)
                    .context("`header` is not a header's name")?
            }
            CredentialKind::Token => outbound::Credentials::token(secret()?),
            CredentialKind::Oauth2 => {
                let (url, id) = given
                    .token_url
                    .clone()
                    .zip(given.client_id.clone())
                    .context("oauth2 needs `token_url` and `client_id`")?;
                let parameters = [("scope", &given.scope), ("audience", &given.audience)]
                    .into_iter()
                    .filter_map(|(name, value)| Some((name, value.clone()?)));
                outbound::Credentials::oauth2(OAuthClient::new(url.0, id, secret()?), parameters.collect())
            }
            CredentialKind::Dcp => {
                let wallet =
                    self.wallet()?.context("credentials of the kind dcp need a [dcp] table with the wallet")?;
                let other = given.audience.as_deref().context("dcp needs `audience`, the other participant's DID")?;
                outbound::Credentials::wallet(wallet, other, &given.scope.clone().unwrap_or_else(|| self.own_scope()))
            }
        };
        Ok(if given.bearer == Some(false) { credentials.bare() } else { credentials })
    }
}
