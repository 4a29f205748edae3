//! Sends a request to the other party, with the credentials that it should get.

use catbridge_dsp::provider::Role;
use catbridge_node::Settings;
use catbridge_outbound::{Credentials, FailureCause, OutboundError, OutboundRequest, Response};
use catbridge_trust::VerifiedIdentity;
use http::header::AUTHORIZATION;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use url::Url;

use crate::id::new_id;

/// What is escaped in an id. Connectors route on their ids as they wrote them, so a colon is left.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~')
    .remove(b':');

/// An id as a segment of a path.
pub(crate) fn segment(id: &str) -> String {
    utf8_percent_encode(id, ESCAPED).to_string()
}

/// Whom a request is for.
#[derive(Clone, Copy)]
pub(crate) struct Recipient<'a> {
    pub(crate) role: Role,
    /// Its participant id, if that is known.
    pub(crate) id: Option<&'a str>,
    /// How it authenticated, if it was that party which opened the process and so chose the address.
    pub(crate) opener: Option<&'a VerifiedIdentity>,
}

impl Recipient<'_> {
    /// Sends `request` with the first there is of: the config's credentials for this party at this origin, a token
    /// from our wallet, and our own token from its issuer. An error status is still `Ok`.
    ///
    /// With none of those, `signs` says whether it bears a JWT signed with our key, or nothing.
    pub(crate) async fn send(
        self,
        settings: &Settings,
        mut request: OutboundRequest,
        signs: bool,
    ) -> Result<Response, OutboundError> {
        request.may_leave_origin = false;
        let url = request.url.clone();
        let wallet = self.wallet(settings);
        let configured = self.configured(settings, &url);
        // A consumer that came by DCP expects it of us too.
        let credentials = match (self.role, self.opener) {
            (Role::Consumer, Some(_)) => wallet.as_ref().or(configured),
            _ => configured.or(wallet.as_ref()),
        };
        if let Some(credentials) = credentials.or_else(|| self.of_issuer(settings)) {
            return credentials.send(&settings.outbound, &url, request).await;
        }
        if let (true, Some(id)) = (signs, self.id) {
            let sign = |jti: String| settings.own_key.self_issued_token(&settings.site, id, &jti);
            let token = new_id().ok().and_then(sign).ok_or_else(|| {
                OutboundError::with_cause(
                    &url,
                    FailureCause::Other("no token can be signed".into()),
                )
            })?;
            request = request.with_secret_header(&url, AUTHORIZATION, &format!("Bearer {token}"));
        }
        settings.outbound.send(request).await
    }

    fn wallet(self, settings: &Settings) -> Option<Credentials> {
        let id = self.id?;
        let uses_dcp = self
            .opener
            .map_or(id.starts_with("did:"), VerifiedIdentity::is_dcp);
        let dcp = settings.trust.dcp.as_ref().filter(|_| uses_dcp)?;
        Some(Credentials::wallet(
            dcp.wallet.clone(),
            id,
            &settings.own_scope,
        ))
    }

    fn configured<'a>(self, settings: &'a Settings, url: &Url) -> Option<&'a Credentials> {
        if self.role == Role::Consumer {
            let mut entries = settings.callback_credentials.iter();
            return entries.find_map(|entry| entry.matching(self.id?, url));
        }
        let is_at_origin = |other: &Url| other.origin() == url.origin();
        let of_provider = settings.provider_credentials.iter().find(|entry| {
            let is_other = matches!((&entry.id, self.id), (Some(one), Some(other)) if one != other);
            is_at_origin(&entry.url) && !is_other
        });
        if let Some(entry) = of_provider {
            return Some(&entry.credentials);
        }
        // A source has no participant id, so its credentials go only to an address that we chose.
        if self.opener.is_some() {
            return None;
        }
        let mut sources = settings.harvester.sources();
        sources.find_map(|source| {
            let credentials = source.credentials.as_deref();
            credentials.filter(|_| source.url().is_some_and(is_at_origin))
        })
    }

    /// Our credentials from the issuer that the party came with, or else from the only issuer that gives us any.
    fn of_issuer(self, settings: &Settings) -> Option<&Credentials> {
        if let Some(opener) = self.opener {
            return settings.trust.callback_credentials(opener);
        }
        let issuers = settings.trust.issuers.iter();
        let mut all = issuers.filter_map(|issuer| issuer.callback_credentials.as_ref());
        all.next().filter(|_| all.next().is_none())
    }
}

/// The body of a response as JSON, or null if it is not JSON. It fails past `limit` bytes.
pub(crate) async fn read_json(
    response: &mut Response,
    limit: usize,
) -> Result<Value, OutboundError> {
    let url = response.url().clone();
    let mut body = Vec::new();
    let failed = |error| OutboundError::transport(&url, error);
    while let Some(chunk) = response.chunk().await.map_err(failed)? {
        body.extend_from_slice(&chunk);
        if body.len() > limit {
            return Err(OutboundError::with_cause(
                &url,
                FailureCause::BodyTooLarge(limit),
            ));
        }
    }
    Ok(serde_json::from_slice(&body).unwrap_or_default())
}
