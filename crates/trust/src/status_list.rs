//! Revocation and suspension, by StatusList2021 and the
//! [Bitstring Status List](https://www.w3.org/TR/vc-bitstring-status-list/).

use std::io::Read;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use flate2::read::GzDecoder;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::json::{list, text, to_text};
use crate::verify_error::StatusError;

/// The most bytes in a list once it is decompressed.
const MAX_LIST_BYTES: usize = 16 << 20;
const MAX_STATUS_BITS: usize = 64;
const ENTRY_TYPES: [&str; 3] = [
    "StatusList2021Entry",
    "StatusList2021",
    "BitstringStatusListEntry",
];

/// A credential's [entry](https://www.w3.org/TR/vc-bitstring-status-list/#bitstringstatuslistentry)
/// in a status list. The journal stores it as part of an identity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StatusEntry {
    /// The URL of the status list credential.
    pub(crate) list: String,
    purpose: String,
    index: usize,
    size: usize,
}

impl StatusEntry {
    /// The entries of a `credentialStatus` that can invalidate the credential.
    pub(crate) fn read_all(entries: &[Value]) -> Result<Vec<Self>, StatusError> {
        let mut read = Vec::new();
        for entry in entries {
            if !text(entry, "type").is_some_and(|kind| ENTRY_TYPES.contains(&kind)) {
                return Err(StatusError::UnsupportedType);
            }
            let purpose = text(entry, "statusPurpose").unwrap_or("revocation");
            if matches!(purpose, "message" | "refresh") {
                continue;
            }
            let index = entry.get("statusListIndex").and_then(number);
            let size = entry.get("statusSize").map_or(Some(1), number);
            read.push(Self {
                list: text(entry, "statusListCredential")
                    .unwrap_or_default()
                    .into(),
                purpose: purpose.into(),
                index: index.ok_or(StatusError::InvalidIndex)?,
                size: size.ok_or(StatusError::InvalidIndex)?,
            });
        }
        Ok(read)
    }
}

/// Issuers write a number either bare or as a string.
fn number(value: &Value) -> Option<usize> {
    to_text(value).parse().ok()
}

#[derive(Debug)]
pub(crate) struct StatusList {
    purposes: Vec<Value>,
    bits: Vec<u8>,
}

impl StatusList {
    /// Reads the `credentialSubject` of a status list credential.
    pub(crate) fn read(subject: &Value) -> Result<Self, StatusError> {
        let bits = text(subject, "encodedList").and_then(decompress);
        Ok(Self {
            purposes: list(subject, "statusPurpose").into(),
            bits: bits.ok_or(StatusError::InvalidEncodedList(MAX_LIST_BYTES))?,
        })
    }

    /// Fails if the credential that has `entry` is revoked or suspended.
    pub(crate) fn check(&self, entry: &StatusEntry) -> Result<(), StatusError> {
        let has_purpose = self
            .purposes
            .iter()
            .any(|purpose| *purpose == entry.purpose);
        if !self.purposes.is_empty() && !has_purpose {
            return Err(StatusError::WrongPurpose);
        }
        let is_set = self.is_set(entry).ok_or(StatusError::InvalidIndex)?;
        if !is_set {
            Ok(())
        } else if entry.purpose == "suspension" {
            Err(StatusError::Suspended)
        } else {
            Err(StatusError::Revoked)
        }
    }

    /// Whether any of an entry's bits is set. Bit 0 is the most significant of the first byte.
    fn is_set(&self, entry: &StatusEntry) -> Option<bool> {
        if !(1..=MAX_STATUS_BITS).contains(&entry.size) {
            return None;
        }
        let start = entry.index.checked_mul(entry.size)?;
        let end = start.checked_add(entry.size)?;
        let mut is_set = false;
        for bit in start..end {
            let byte = self.bits.get(bit / 8)?;
            is_set |= byte & (0x80 >> (bit % 8)) != 0;
        }
        Some(is_set)
    }
}

/// Gzip in base64 starts with `H`, so a `u` is the multibase prefix. Both alphabets are in use.
fn decompress(encoded: &str) -> Option<Vec<u8>> {
    let base64 = encoded.strip_prefix('u').unwrap_or(encoded);
    let base64url = base64
        .trim_end_matches('=')
        .replace('+', "-")
        .replace('/', "_");
    let gzip = BASE64_URL_SAFE_NO_PAD.decode(base64url).ok()?;
    let mut bits = Vec::new();
    let mut decoder = GzDecoder::new(gzip.as_slice()).take(MAX_LIST_BYTES as u64 + 1);
    decoder.read_to_end(&mut bits).ok()?;
    (bits.len() <= MAX_LIST_BYTES).then_some(bits)
}
