//! Revocation: StatusList2021 and the Bitstring Status List.

use std::io::Read;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use catbridge_model::expanded::members;
use catbridge_outbound::Call;
use serde_json::Value;

use super::Verifier;
use super::credential::{Credential, enclosed};
use crate::{PATIENCE, caller, jwt};

/// The most bytes in a list once it is unpacked.
const MAX_LIST: usize = 16 << 20;

#[derive(Debug)]
pub(super) struct StatusList {
    purposes: Vec<Value>,
    bits: Vec<u8>,
}

impl Verifier<'_> {
    pub(super) async fn check_status(&self, credential: &Credential<'_>) -> Result<(), String> {
        for entry in credential.all("credentialStatus") {
            let text = |name| jwt::text(entry, name);
            if !matches!(text("type"), Some("StatusList2021Entry" | "StatusList2021" | "BitstringStatusListEntry")) {
                return Err("its kind of status is not one that is checked here".into());
            }
            let purpose = text("statusPurpose").unwrap_or("revocation");
            if matches!(purpose, "message" | "refresh") {
                continue;
            }
            let number = |name: &str| entry.get(name).map(|value| caller::text(value).parse::<usize>().ok());
            let place = number("statusListIndex").flatten().zip(number("statusSize").unwrap_or(Some(1)));
            let list = self.status_list(text("statusListCredential").unwrap_or_default(), &credential.issuer).await;
            let list = list.map_err(|cause| format!("its status list fails: {cause}"))?;
            if !list.purposes.is_empty() && !list.purposes.iter().any(|stated| stated == purpose) {
                return Err("its status list has another purpose".into());
            }
            if place.and_then(|(index, size)| list.is_set(index, size)).ok_or("it has no place in its status list")? {
                return Err(if purpose == "suspension" { "it is suspended" } else { "it is revoked" }.into());
            }
        }
        Ok(())
    }

    async fn status_list(&self, url: &str, issuer: &str) -> Result<Arc<StatusList>, String> {
        let key = (url.to_owned(), issuer.to_owned());
        if let Some(list) = self.dcp.lists.get(&key) {
            return Ok(list);
        }
        let call = Call::get(self.check_scheme(url.parse().map_err(|_| "it has no URL")?)?);
        let call = call.with(http::header::ACCEPT, "application/vc+jwt, application/jwt, */*;q=0.1");
        let body = self.outbound.read(call, PATIENCE).await.map_err(|error| super::unreachable("it", &error))?;
        let body = [serde_json::from_slice(&body).unwrap_or_else(|_| String::from_utf8_lossy(&body).into())];
        let credential = Credential::parse(enclosed(&body)?.first().unwrap_or(&""))?;
        if credential.issuer != issuer {
            return Err("it is another issuer's".into());
        }
        credential.verify(self).await?;
        let subject = credential.all("credentialSubject").first().unwrap_or(&Value::Null);
        let bits = jwt::text(subject, "encodedList")
            .and_then(unpack)
            .ok_or(format!("it is not gzip of at most {MAX_LIST} bytes"))?;
        let list = StatusList { purposes: subject.get("statusPurpose").map_or(&[][..], members).into(), bits };
        Ok(self.dcp.lists.put(key, Arc::new(list), self.dcp.cache_for))
    }
}

impl StatusList {
    /// Whether any of an entry's bits is set. Bit 0 is the most significant of the first byte.
    fn is_set(&self, index: usize, size: usize) -> Option<bool> {
        let start = index.checked_mul(size).filter(|_| (1..=64).contains(&size))?;
        (start..start.checked_add(size)?)
            .try_fold(false, |found, bit| Some(found | (self.bits.get(bit / 8)? & (0x80 >> (bit % 8)) != 0)))
    }
}

/// Gzip in base64 always starts with `H`, so a `u` is the multibase mark. Both alphabets are in use.
fn unpack(encoded: &str) -> Option<Vec<u8>> {
    let text = encoded.strip_prefix('u').unwrap_or(encoded).trim_end_matches('=').replace('+', "-").replace('/', "_");
    let (packed, mut bits) = (BASE64_URL_SAFE_NO_PAD.decode(text).ok()?, Vec::new());
    flate2::read::GzDecoder::new(packed.as_slice()).take(MAX_LIST as u64 + 1).read_to_end(&mut bits).ok()?;
    (bits.len() <= MAX_LIST).then_some(bits)
}
