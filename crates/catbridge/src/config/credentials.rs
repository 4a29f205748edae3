//! The credentials that we send to upstreams and consumers.

mod client;

use anyhow::{Context, Result, bail};
use catbridge_outbound as outbound;
use catbridge_trust::API_KEY;

use super::Config;
use super::callers::{CredentialKind, Credentials};
use super::file::Profile;
use super::profile::DAPS_SCOPE;
pub(super) use client::ClientAuthentication;

impl Config {
    pub(super) fn credentials(&self, given: &Credentials) -> Result<outbound::Credentials> {
        let secret = || {
            self.secret(
                given.secret.as_ref(),
                given.secret_env.as_deref(),
                given.secret_file.as_deref(),
            )
        };
        let authentication = ClientAuthentication::from(given);
        if authentication.names_a_key() && !matches!(given.kind, CredentialKind::Oauth2) {
            bail!(
                "`key`, `key_id`, `certificate` and `assertion_aud` are for credentials of the kind oauth2"
            );
        }
        // A DAPS takes only assertions, so a client with a secret is some other service's.
        let is_daps = self.file.profile == Some(Profile::Mds) && given.key.is_some();
        let credentials = match given.kind {
            CredentialKind::ApiKey => outbound::Credentials::api_key(
                given.header.as_deref().unwrap_or(API_KEY),
                secret()?,
            )
            .context("`header` is not a header's name")?,
            CredentialKind::Token => outbound::Credentials::token(secret()?),
            CredentialKind::Oauth2 => {
                let (url, id) = given
                    .token_url
                    .clone()
                    .zip(given.client_id.clone())
                    .context("oauth2 needs `token_url` and `client_id`")?;
                let scope = given
                    .scope
                    .clone()
                    .or_else(|| is_daps.then(|| DAPS_SCOPE.into()));
                let mut parameters = Vec::new();
                parameters.extend(scope.map(|scope| ("scope", scope)));
                parameters.extend(
                    given
                        .audience
                        .clone()
                        .map(|audience| ("audience", audience)),
                );
                outbound::Credentials::oauth2(
                    self.oauth_client(url.0, id, &authentication, is_daps)?,
                    parameters,
                )
            }
            CredentialKind::Dcp => {
                let wallet = self
                    .wallet()?
                    .context("credentials of the kind dcp need a [dcp] table with the wallet")?;
                let other = given
                    .audience
                    .as_deref()
                    .context("dcp needs `audience`, the other participant's DID")?;
                let scope = given.scope.clone().filter(|scope| !scope.trim().is_empty());
                outbound::Credentials::wallet(
                    wallet,
                    other,
                    &scope.unwrap_or_else(|| self.own_scope()),
                )
            }
        };
        Ok(if given.bearer.unwrap_or(!is_daps) {
            credentials
        } else {
            credentials.bare()
        })
    }
}
