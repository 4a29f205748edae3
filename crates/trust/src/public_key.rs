//! Reads a [JWK](https://www.rfc-editor.org/rfc/rfc7518#section-6) as a key for verifying
//! signatures.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::Algorithm::{ES256, ES384, EdDSA, PS256, PS384, PS512, RS256, RS384, RS512};
use jsonwebtoken::{Algorithm, DecodingKey};
use serde_json::Value;

use crate::json::text;

/// The length of 32 bytes in base64url.
const ED25519_CHARS: usize = 43;

#[derive(Clone, Debug)]
pub(crate) struct PublicKey {
    pub(crate) key: DecodingKey,
    /// The values of `alg` that it may verify.
    pub(crate) algorithms: Vec<Algorithm>,
}

impl PublicKey {
    /// `None` for a symmetric key, a key for encryption, or an unsupported one.
    pub(crate) fn from_jwk(jwk: &Value) -> Option<Self> {
        if member(jwk, "use").is_some_and(|purpose| purpose != "sig") {
            return None;
        }
        let (key, mut algorithms) = match (member(jwk, "kty")?, member(jwk, "crv")) {
            ("RSA", _) => (
                rsa_key(jwk)?,
                vec![RS256, RS384, RS512, PS256, PS384, PS512],
            ),
            ("EC", Some("P-256")) => (ec_key(jwk, 32)?, vec![ES256]),
            ("EC", Some("P-384")) => (ec_key(jwk, 48)?, vec![ES384]),
            ("OKP", Some("Ed25519")) => (ed25519_key(jwk)?, vec![EdDSA]),
            _ => return None,
        };
        if let Some(name) = member(jwk, "alg") {
            algorithms.retain(|allowed| parse_algorithm(name) == Some(*allowed));
        }
        if algorithms.is_empty() {
            return None;
        }
        Some(Self { key, algorithms })
    }
}

/// Takes the fully specified name `Ed25519` too.
pub(crate) fn parse_algorithm(name: &str) -> Option<Algorithm> {
    if name == "Ed25519" {
        return Some(EdDSA);
    }
    name.parse().ok()
}

/// A member without any base64 padding.
fn member<'a>(jwk: &'a Value, name: &str) -> Option<&'a str> {
    Some(text(jwk, name)?.trim_end_matches('='))
}

fn rsa_key(jwk: &Value) -> Option<DecodingKey> {
    let modulus = integer(member(jwk, "n")?)?;
    let exponent = integer(member(jwk, "e")?)?;
    Some(DecodingKey::from_rsa_raw_components(&modulus, &exponent))
}

fn ec_key(jwk: &Value, size: usize) -> Option<DecodingKey> {
    let x = coordinate(member(jwk, "x")?, size)?;
    let y = coordinate(member(jwk, "y")?, size)?;
    DecodingKey::from_ec_components(&x, &y).ok()
}

fn ed25519_key(jwk: &Value) -> Option<DecodingKey> {
    let x = member(jwk, "x").filter(|x| x.len() == ED25519_CHARS)?;
    DecodingKey::from_ed_components(x).ok()
}

/// An unsigned integer with no leading zeros. Java's `BigInteger` writes one for the sign, which
/// [RFC 7518](https://www.rfc-editor.org/rfc/rfc7518#section-6.3.1.1) warns of.
fn integer(encoded: &str) -> Option<Vec<u8>> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(encoded).ok()?;
    Some(bytes.into_iter().skip_while(|byte| *byte == 0).collect())
}

/// A coordinate padded to the `size` of its curve. Java libraries write one a byte too long, or
/// too short.
fn coordinate(encoded: &str, size: usize) -> Option<String> {
    let digits = integer(encoded)?;
    let mut bytes = vec![0; size.checked_sub(digits.len())?];
    bytes.extend(digits);
    Some(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(catbridge_testing::seeded(512))]
        #[test]
        fn a_coordinate_is_the_same_with_any_leading_zeros(
            digits in prop::collection::vec(any::<u8>(), 30..=32),
            zeros in 0usize..4,
        ) {
            let padded = |zeros: usize| {
                BASE64_URL_SAFE_NO_PAD.encode([vec![0; zeros], digits.clone()].concat())
            };
            prop_assert_eq!(coordinate(&padded(zeros), 32), Some(padded(32 - digits.len())));
        }
    }
}
