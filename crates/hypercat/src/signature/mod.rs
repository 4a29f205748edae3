//! Signatures of items and whole catalogues (PAS 212, 7.2): RSA PKCS #1 v1.5 and SHA-256 over compact JSON with
//! sorted keys, leaving out the signed object's own `jws:` relations.

mod keys;
mod payload;

use std::fmt;

use aws_lc_rs::digest::{Context, SHA256};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use catbridge_model::quoted;
use serde_json::{Value, json};

use crate::{CATALOGUE_END, Item, Relation, catalogue_start, rel};
pub use keys::{PublicKey, Signer};
use payload::{Payload, metadata_key, signature_rel};

const ALGORITHM: &str = "RS256";

/// The two ways in which signatures are made. Both are verified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Keys ascending, base64url, and an `RSA PUBLIC KEY`.
    Pas212,
    /// As the reference tool does: keys descending, padded base64, and a `PUBLIC KEY`.
    Reference,
}

/// Why something could not be signed, or does not verify.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SignatureError(String);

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

impl Signer {
    /// Signs a catalogue or an item in place of any signature that it had, and with `each_item` its items first.
    pub fn sign(
        &self,
        document: &mut Value,
        style: Style,
        each_item: bool,
    ) -> Result<(), SignatureError> {
        for item in document
            .get_mut("items")
            .and_then(Value::as_array_mut)
            .filter(|_| each_item)
            .into_iter()
            .flatten()
        {
            self.sign(item, style, false)?;
        }
        let relations = self.relations(
            &Payload {
                style,
                covers_inner: true,
            }
            .digest(document),
            style,
        )?;
        let metadata = metadata_key(document).and_then(|key| document.get_mut(key)?.as_array_mut());
        let metadata = metadata
            .ok_or_else(|| SignatureError("a catalogue or item has no metadata to sign".into()))?;
        metadata.retain(|relation| signature_rel(relation).is_none());
        metadata.extend(relations.iter().map(|relation| json!(relation)));
        Ok(())
    }

    /// The relations that sign a catalogue which is written with [`catalogue_start`] and [`Item::write`].
    pub fn sign_listing<'a>(
        &self,
        metadata: &[Relation],
        items: impl Iterator<Item = &'a Item>,
    ) -> Result<[Relation; 3], SignatureError> {
        let (mut hash, mut bytes) = (Context::new(&SHA256), catalogue_start(metadata));
        for (number, item) in items.enumerate() {
            bytes.extend((number > 0).then_some(b','));
            item.write(&mut bytes);
            hash.update(&bytes);
            bytes.clear();
        }
        hash.update(&[&bytes, CATALOGUE_END].concat());
        self.relations(&hash.finish(), Style::Pas212)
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
        return verify_item(document, pinned, true).map(|items| Verified {
            catalogue: false,
            items,
        });
    };
    let catalogue = verify_one(document, pinned, "the catalogue")?;
    // A reader takes "Items" for "items", and nothing would cover those.
    let lists = document
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, _)| key.trim().eq_ignore_ascii_case("items"));
    if !catalogue && (items.is_empty() || lists.count() > 1) {
        return Err(SignatureError("the catalogue is not signed".into()));
    }
    // Under the catalogue's signature, items may be signed by their own devices.
    let counts = items
        .iter()
        .map(|item| verify_item(item, pinned.filter(|_| !catalogue), !catalogue));
    Ok(Verified {
        catalogue,
        items: counts.sum::<Result<_, _>>()?,
    })
}

fn verify_item(
    item: &Value,
    pinned: Option<&PublicKey>,
    is_required: bool,
) -> Result<usize, SignatureError> {
    let name = format!(
        "the item {}",
        quoted(item.get("href").and_then(Value::as_str).unwrap_or_default())
    );
    match verify_one(item, pinned, &name)? {
        false if is_required => Err(SignatureError(format!(
            "{name} is not signed, by itself or with a catalogue"
        ))),
        is_signed => Ok(is_signed.into()),
    }
}

/// Says whether `object` is signed, and fails if it is signed wrongly.
fn verify_one(
    object: &Value,
    pinned: Option<&PublicKey>,
    name: &str,
) -> Result<bool, SignatureError> {
    let fail = |flaw: &str| SignatureError(format!("the signature of {name} {flaw}"));
    let metadata = metadata_key(object).and_then(|key| object.get(key)?.as_array());
    let val = |wanted: &str| {
        let relation = metadata?
            .iter()
            .find(|relation| signature_rel(relation).is_some_and(|rel| rel == wanted))?;
        Some(
            relation
                .get("val")
                .and_then(Value::as_str)
                .unwrap_or_default(),
        )
    };
    let Some(signature) = val(rel::JWS_SIGNATURE) else {
        return Ok(false);
    };
    if let Some(other) = val(rel::JWS_ALG).filter(|algorithm| *algorithm != ALGORITHM) {
        return Err(fail(&format!(
            "uses {}, and only {ALGORITHM} is known",
            quoted(other)
        )));
    }
    let embedded =
        || PublicKey::from_pem(val(rel::JWS_KEY).ok_or_else(|| fail("has no key beside it"))?);
    let key = pinned.cloned().map_or_else(embedded, Ok)?;
    let signature = signature
        .replace('+', "-")
        .replace('/', "_")
        .replace(|c: char| c == '=' || c.is_whitespace(), "");
    let signature = BASE64_URL_SAFE_NO_PAD
        .decode(signature)
        .map_err(|_| fail("is not base64"))?;
    // 7.2.4 can be read to leave out the items' signatures too.
    let payloads = [
        (Style::Pas212, true),
        (Style::Reference, true),
        (Style::Pas212, false),
    ];
    if payloads.into_iter().any(|(style, covers_inner)| {
        key.verifies(
            &Payload {
                style,
                covers_inner,
            }
            .digest(object),
            &signature,
        )
    }) {
        return Ok(true);
    }
    Err(fail(if pinned.is_some() {
        "does not match its content and the pinned key"
    } else {
        "does not match its content"
    }))
}
