//! Revocation: StatusList2021 and the Bitstring Status List.

use std::io::Read;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use catbridge_model::expanded::members;
use catbridge_outbound::Call;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Verifier;
use super::credential::{Credential, enclosed};
use crate::caller::Statement;
use crate::error::VerifyError;
use crate::{PATIENCE, caller, jwt};

/// The most bytes in a list once it is unpacked.
const MAX_LIST: usize = 16 << 20;
const NO_PLACE: &str = "it has no place in its status list";
const UNAVAILABLE: &str = "a credential's status list cannot be had";

/// A credential's [place in a status list](https://www.w3.org/TR/vc-bitstring-status-list/#bitstringstatuslistentry).
/// It is stored in the journal, as part of a proof.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StatusEntry {
    list: String,
    purpose: String,
    index: usize,
    size: usize,
}

#[derive(Debug)]
pub(super) struct StatusList {
    purposes: Vec<Value>,
    bits: Vec<u8>,
}

impl StatusEntry {
    /// The entries of a `credentialStatus` that can take the credential out of force.
    pub(super) fn read_all(entries: &[Value]) -> Result<Vec<Self>, VerifyError> {
        let mut read = Vec::new();
        for entry in entries {
            let text = |name| jwt::text(entry, name);
            if !matches!(
                text("type"),
                Some("StatusList2021Entry" | "StatusList2021" | "BitstringStatusListEntry")
            ) {
                return Err("its kind of status is not one that is checked here".into());
            }
            let purpose = text("statusPurpose").unwrap_or("revocation");
            if matches!(purpose, "message" | "refresh") {
                continue;
            }
            let number = |value: &Value| caller::text(value).parse::<usize>().ok();
            read.push(Self {
                list: text("statusListCredential").unwrap_or_default().into(),
                purpose: purpose.into(),
                index: entry
                    .get("statusListIndex")
                    .and_then(number)
                    .ok_or(NO_PLACE)?,
                size: entry
                    .get("statusSize")
                    .map_or(Some(1), number)
                    .ok_or(NO_PLACE)?,
            });
        }
        Ok(read)
    }

    fn check(&self, list: &StatusList) -> Result<(), VerifyError> {
        if !list.purposes.is_empty() && !list.purposes.iter().any(|stated| *stated == self.purpose)
        {
            return Err("its status list has another purpose".into());
        }
        if list.is_set(self.index, self.size).ok_or(NO_PLACE)? {
            return Err(if self.purpose == "suspension" {
                "it is suspended"
            } else {
                "it is revoked"
            }
            .into());
        }
        Ok(())
    }
}

impl Verifier<'_> {
    /// Checks a credential that is being presented.
    pub(super) async fn check_status(
        &self,
        entries: &[StatusEntry],
        issuer: &str,
    ) -> Result<(), VerifyError> {
        for entry in entries {
            let list = self
                .status_list(&entry.list, issuer)
                .await
                .map_err(|error| error.within("its status list"))?;
            entry.check(&list)?;
        }
        Ok(())
    }

    /// Whether a credential that passed earlier is still neither revoked nor suspended. Its lists were good then, so
    /// whatever is wrong with one now is the issuer's to mend.
    pub(crate) async fn is_in_force(&self, statement: &Statement) -> Result<bool, VerifyError> {
        for entry in &statement.status {
            let list = self.status_list(&entry.list, &statement.issuer).await;
            let list = list.map_err(|_| VerifyError::Unavailable(UNAVAILABLE))?;
            if entry.check(&list).is_err() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    async fn status_list(&self, url: &str, issuer: &str) -> Result<Arc<StatusList>, VerifyError> {
        let fetch = || async {
            let fetched = self.fetch_status_list(url, issuer).await;
            if let Err(VerifyError::Invalid(cause)) = &fetched {
                tracing::warn!("a status list of {issuer} fails: {cause}");
            }
            fetched.map(Arc::new)
        };
        self.dcp
            .lists
            .get(
                (url.to_owned(), issuer.to_owned()),
                self.dcp.cache_for,
                fetch,
            )
            .await
    }

    async fn fetch_status_list(&self, url: &str, issuer: &str) -> Result<StatusList, VerifyError> {
        let call = Call::get(self.check_scheme(url.parse().map_err(|_| "it has no URL")?)?);
        // EDC's issuer service answers 415 to a list of media types, and leaves out the signature for JSON.
        let call = call.with(http::header::ACCEPT, "*/*");
        let body = self
            .outbound
            .read(call, PATIENCE)
            .await
            .map_err(|error| super::unavailable(UNAVAILABLE, &error))?;
        let body =
            [serde_json::from_slice(&body)
                .unwrap_or_else(|_| String::from_utf8_lossy(&body).into())];
        let credential = Credential::parse(enclosed(&body)?.first().unwrap_or(&""))?;
        if credential.issuer != issuer {
            return Err("it is another issuer's".into());
        }
        credential.verify(self).await?;
        let subject = credential
            .all("credentialSubject")
            .first()
            .unwrap_or(&Value::Null);
        let bits = jwt::text(subject, "encodedList")
            .and_then(unpack)
            .ok_or(format!("it is not gzip of at most {MAX_LIST} bytes"))?;
        Ok(StatusList {
            purposes: subject.get("statusPurpose").map_or(&[][..], members).into(),
            bits,
        })
    }
}

impl StatusList {
    /// Whether any of an entry's bits is set. Bit 0 is the most significant of the first byte.
    fn is_set(&self, index: usize, size: usize) -> Option<bool> {
        let start = index
            .checked_mul(size)
            .filter(|_| (1..=64).contains(&size))?;
        (start..start.checked_add(size)?).try_fold(false, |found, bit| {
            Some(found | (self.bits.get(bit / 8)? & (0x80 >> (bit % 8)) != 0))
        })
    }
}

/// Gzip in base64 always starts with `H`, so a `u` is the multibase mark. Both alphabets are in use.
fn unpack(encoded: &str) -> Option<Vec<u8>> {
    let text = encoded
        .strip_prefix('u')
        .unwrap_or(encoded)
        .trim_end_matches('=')
        .replace('+', "-")
        .replace('/', "_");
    let (packed, mut bits) = (BASE64_URL_SAFE_NO_PAD.decode(text).ok()?, Vec::new());
    flate2::read::GzDecoder::new(packed.as_slice())
        .take(MAX_LIST as u64 + 1)
        .read_to_end(&mut bits)
        .ok()?;
    (bits.len() <= MAX_LIST).then_some(bits)
}
