//! Checks a `credentialStatus` against its issuer's status lists, which are fetched and cached.

use std::sync::Arc;

use catbridge_outbound::OutboundRequest;
use http::header::ACCEPT;
use serde_json::Value;

use super::credential::{Credential, jwt_in};
use super::verifier::{Verifier, log_outage};
use crate::fetch::FETCH_TIMEOUT;
use crate::identity::ClaimSet;
use crate::status_list::{StatusEntry, StatusList};
use crate::verify_error::{Outage, StatusError, VerifyError};

impl Verifier<'_> {
    /// Checks a credential that is being presented.
    pub(super) async fn check_status(
        &self,
        entries: &[StatusEntry],
        issuer: &str,
    ) -> Result<(), VerifyError> {
        for entry in entries {
            let list = self.status_list(&entry.list, issuer).await;
            let list = list.map_err(|error| error.within("its status list"))?;
            list.check(entry)?;
        }
        Ok(())
    }

    /// Whether a credential that was verified earlier is still neither revoked nor suspended. Its
    /// lists were valid then, so any fault in one now counts as the issuer's outage.
    pub(crate) async fn is_still_active(&self, credential: &ClaimSet) -> Result<bool, VerifyError> {
        for entry in &credential.status {
            let list = self.status_list(&entry.list, &credential.issuer).await;
            let list = list.map_err(|_| Outage::StatusList)?;
            if list.check(entry).is_err() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    async fn status_list(&self, url: &str, issuer: &str) -> Result<Arc<StatusList>, VerifyError> {
        let fetch = || async {
            let fetched = self.fetch_status_list(url, issuer).await;
            if let Err(cause) = &fetched
                && !cause.is_outage()
            {
                tracing::warn!("a status list of {issuer} fails: {cause}");
            }
            fetched.map(Arc::new)
        };
        let key = (url.to_owned(), issuer.to_owned());
        self.dcp
            .status_lists
            .get(&key, self.dcp.cache_for, fetch)
            .await
    }

    async fn fetch_status_list(&self, url: &str, issuer: &str) -> Result<StatusList, VerifyError> {
        let url = url.parse().map_err(|_| VerifyError::NoUrl)?;
        self.check_scheme(&url)?;
        // EDC's issuer service answers 415 to a list of media types, and leaves out the signature
        // for JSON.
        let request = OutboundRequest::get(url).with_header(ACCEPT, "*/*");
        let body = self.outbound.read(request, FETCH_TIMEOUT).await;
        let body = body.map_err(|error| log_outage(Outage::StatusList, &error))?;
        // The JWT comes bare, as a JSON string, or in an envelope.
        let body: Value =
            serde_json::from_slice(&body).unwrap_or_else(|_| String::from_utf8_lossy(&body).into());
        let credential = Credential::parse(jwt_in(&body)?)?;
        if credential.issuer != issuer {
            return Err(StatusError::WrongIssuer.into());
        }
        self.verify_credential(&credential).await?;
        let subject = credential.values("credentialSubject").first();
        Ok(StatusList::read(subject.unwrap_or(&Value::Null))?)
    }
}
