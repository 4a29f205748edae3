//! Verifying (PAS 212, 7.2.4).

use std::fmt;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use catbridge_model::quoted;
use serde_json::Value;

use super::error::{ALGORITHM, SignatureError};
use super::payload::{Payload, metadata_key, signature_rel};
use super::{PublicKey, Style};
use crate::rel;

/// The forms that a signature may be over. 7.2.4 can be read to leave out the items' signatures too.
const PAYLOADS: [Payload; 3] = [
    Payload {
        style: Style::Pas212,
        covers_item_signatures: true,
    },
    Payload {
        style: Style::Reference,
        covers_item_signatures: true,
    },
    Payload {
        style: Style::Pas212,
        covers_item_signatures: false,
    },
];

/// What was found to be signed.
#[derive(Debug, PartialEq, Eq)]
pub struct Verified {
    catalogue: bool,
    items: usize,
}

impl fmt::Display for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.catalogue, self.items) {
            (true, 0) => f.write_str("the catalogue"),
            (true, items) => write!(f, "the catalogue and {items} of its items"),
            (false, 1) => f.write_str("1 item"),
            (false, items) => write!(f, "{items} items"),
        }
    }
}

/// Checks that all of `document` is signed, as a whole or item by item, and that no signature in it is wrong.
///
/// With `pinned`, the signature that covers each part must be that key's. Without it, each signature is checked with
/// the key beside it, which shows that nothing was damaged but not who signed.
pub fn verify(document: &Value, pinned: Option<&PublicKey>) -> Result<Verified, SignatureError> {
    let document = match document {
        Value::Array(wrapped) if wrapped.len() == 1 => wrapped.first().unwrap_or(document),
        _ => document,
    };
    let Some(items) = document.get("items").and_then(Value::as_array) else {
        verify_required_item(document, pinned)?;
        return Ok(Verified {
            catalogue: false,
            items: 1,
        });
    };
    if verify_if_signed(document, pinned, "the catalogue")? {
        // Under the catalogue's signature, items may be unsigned, or signed by their own devices.
        let mut signed = 0;
        for item in items {
            signed += usize::from(verify_if_signed(item, None, &item_subject(item))?);
        }
        return Ok(Verified {
            catalogue: true,
            items: signed,
        });
    }
    // The lenient reader also takes a key such as "Items", whose items no signature would cover.
    let keys = document
        .as_object()
        .into_iter()
        .flat_map(|members| members.keys());
    let item_arrays = keys
        .filter(|key| key.trim().eq_ignore_ascii_case("items"))
        .count();
    if items.is_empty() || item_arrays > 1 {
        return Err(SignatureError::UnsignedCatalogue);
    }
    for item in items {
        verify_required_item(item, pinned)?;
    }
    Ok(Verified {
        catalogue: false,
        items: items.len(),
    })
}

/// Verifies an item that no catalogue's signature covers.
fn verify_required_item(item: &Value, pinned: Option<&PublicKey>) -> Result<(), SignatureError> {
    let subject = item_subject(item);
    if !verify_if_signed(item, pinned, &subject)? {
        return Err(SignatureError::UnsignedItem { subject });
    }
    Ok(())
}

fn item_subject(item: &Value) -> String {
    let href = item.get("href").and_then(Value::as_str);
    format!("the item {}", quoted(href.unwrap_or_default()))
}

/// Returns whether `object` is signed, and fails if its signature is wrong.
fn verify_if_signed(
    object: &Value,
    pinned: Option<&PublicKey>,
    subject: &str,
) -> Result<bool, SignatureError> {
    let Some(signature) = jws_val(object, rel::JWS_SIGNATURE) else {
        return Ok(false);
    };
    let subject = subject.to_owned();
    if let Some(algorithm) = jws_val(object, rel::JWS_ALG)
        && algorithm != ALGORITHM
    {
        let algorithm = algorithm.into();
        return Err(SignatureError::UnknownAlgorithm { subject, algorithm });
    }
    let key = match (pinned, jws_val(object, rel::JWS_KEY)) {
        (Some(pinned), _) => pinned.clone(),
        (None, Some(pem)) => PublicKey::from_pem(pem)?,
        (None, None) => return Err(SignatureError::NoKey { subject }),
    };
    let Some(signature) = decode_any_base64(signature) else {
        return Err(SignatureError::NotBase64 { subject });
    };
    let verifies = |payload: &Payload| key.verifies(&payload.digest(object), &signature);
    if PAYLOADS.iter().any(verifies) {
        Ok(true)
    } else if pinned.is_some() {
        Err(SignatureError::PinnedKeyMismatch { subject })
    } else {
        Err(SignatureError::Mismatch { subject })
    }
}

/// The val of one of the `jws:` relations of `object`.
fn jws_val<'a>(object: &'a Value, rel: &str) -> Option<&'a str> {
    let metadata = object.get(metadata_key(object)?)?.as_array()?;
    let relation = metadata
        .iter()
        .find(|relation| signature_rel(relation).as_deref() == Some(rel))?;
    Some(
        relation
            .get("val")
            .and_then(Value::as_str)
            .unwrap_or_default(),
    )
}

/// Accepts either alphabet, with or without padding and white space.
fn decode_any_base64(text: &str) -> Option<Vec<u8>> {
    let url_safe = text.replace('+', "-").replace('/', "_");
    let unpadded = url_safe.replace(|c: char| c == '=' || c.is_whitespace(), "");
    BASE64_URL_SAFE_NO_PAD.decode(unpadded).ok()
}
