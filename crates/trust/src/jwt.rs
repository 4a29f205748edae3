//! Signed tokens, and the public keys that check them. A failure is a phrase that can follow "the token is refused:".

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use catbridge_model::expanded::members;
use jiff::Timestamp;
use jsonwebtoken::{Algorithm, DecodingKey};
use serde_json::Value;

/// How far ahead of ours the signer's clock may be, in seconds.
pub(crate) const SKEW: i64 = 60;

/// A token that has been read, and is not to be believed until [`Jwt::verify`] passes.
pub(crate) struct Jwt<'a> {
    signed: &'a str,
    signature: &'a str,
    header: Value,
    pub(crate) claims: Value,
}

impl<'a> Jwt<'a> {
    pub(crate) fn parse(text: &'a str) -> Result<Self, String> {
        let object = |part: &str| {
            serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(part).ok()?)
                .ok()
                .filter(Value::is_object)
        };
        let read = || {
            let (signed, signature) = text.trim().rsplit_once('.')?;
            let (header, claims) = signed.split_once('.')?;
            Some(Self {
                signed,
                signature,
                header: object(header)?,
                claims: object(claims)?,
            })
        };
        let jwt = read().ok_or("it is not a signed JWT")?;
        if jwt.header.get("crit").is_some() {
            Err("it has critical headers".into())
        } else {
            Ok(jwt)
        }
    }

    pub(crate) fn kid(&self) -> Option<&str> {
        text(&self.header, "kid")
    }

    pub(crate) fn typ(&self) -> Option<&str> {
        text(&self.header, "typ")
    }

    pub(crate) fn text(&self, claim: &str) -> Option<&str> {
        text(&self.claims, claim)
    }

    /// Checks the signature. The header only chooses among the algorithms that the key allows.
    pub(crate) fn verify(&self, key: &PublicKey) -> Result<(), String> {
        let named = text(&self.header, "alg")
            .and_then(algorithm)
            .filter(|named| key.algorithms.contains(named));
        let named = named.ok_or("its algorithm is not that of its key")?;
        match jsonwebtoken::crypto::verify(self.signature, self.signed.as_bytes(), &key.key, named)
        {
            Ok(true) => Ok(()),
            _ => Err("its signature is wrong".into()),
        }
    }

    pub(crate) fn check_audience(&self, own_id: &str) -> Result<(), String> {
        if self.is_for(own_id) {
            Ok(())
        } else {
            Err(format!("its aud is not {own_id}"))
        }
    }

    pub(crate) fn is_for(&self, audience: &str) -> bool {
        self.claims
            .get("aud")
            .into_iter()
            .flat_map(members)
            .any(|named| named == audience)
    }

    /// Checks the times that it has, and gives `exp` in seconds since 1970.
    pub(crate) fn check_times(&self) -> Result<Option<i64>, String> {
        let time = |name: &str| {
            let seconds = |value: &Value| {
                value
                    .as_f64()
                    .map(|at| at as i64)
                    .ok_or(format!("its {name} is not a number"))
            };
            self.claims.get(name).map(seconds).transpose()
        };
        check_period(time("nbf")?.max(time("iat")?), time("exp")?)
    }
}

/// Checks that now lies between two times, and gives the second.
pub(crate) fn check_period(from: Option<i64>, until: Option<i64>) -> Result<Option<i64>, String> {
    let now = Timestamp::now().as_second();
    if until.is_some_and(|until| until <= now) {
        Err("it has expired".into())
    } else if from.is_some_and(|from| from > now + SKEW) {
        Err("it is not valid yet".into())
    } else {
        Ok(until)
    }
}

pub(crate) fn text<'a>(object: &'a Value, name: &str) -> Option<&'a str> {
    object.get(name)?.as_str().filter(|text| !text.is_empty())
}

fn algorithm(name: &str) -> Option<Algorithm> {
    if name == "Ed25519" {
        Some(Algorithm::EdDSA)
    } else {
        name.parse().ok()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PublicKey {
    key: DecodingKey,
    algorithms: Vec<Algorithm>,
}

impl PublicKey {
    /// Reads a JWK for signatures. A shared secret is never one.
    pub(crate) fn from_jwk(jwk: &Value) -> Option<Self> {
        use Algorithm::{ES256, ES384, EdDSA, PS256, PS384, PS512, RS256, RS384, RS512};
        let part = |name| text(jwk, name).map(|text| text.trim_end_matches('='));
        let point = |size| {
            Some(DecodingKey::from_ec_components(
                &coordinate(part("x")?, size)?,
                &coordinate(part("y")?, size)?,
            ))
        };
        let (key, mut algorithms) = match (part("kty")?, part("crv")) {
            ("RSA", _) => (
                Ok(DecodingKey::from_rsa_raw_components(
                    &integer(part("n")?)?,
                    &integer(part("e")?)?,
                )),
                vec![RS256, RS384, RS512, PS256, PS384, PS512],
            ),
            ("EC", Some("P-256")) => (point(32)?, vec![ES256]),
            ("EC", Some("P-384")) => (point(48)?, vec![ES384]),
            ("OKP", Some("Ed25519")) => (
                DecodingKey::from_ed_components(part("x").filter(|x| x.len() == 43)?),
                vec![EdDSA],
            ),
            _ => return None,
        };
        algorithms
            .retain(|allowed| part("alg").is_none_or(|named| algorithm(named) == Some(*allowed)));
        let is_for_signing =
            part("use").is_none_or(|purpose| purpose == "sig") && !algorithms.is_empty();
        is_for_signing.then_some(Self {
            key: key.ok()?,
            algorithms,
        })
    }
}

/// An unsigned integer with no leading zeros. Java's `BigInteger` writes one for the sign, which
/// [RFC 7518](https://www.rfc-editor.org/rfc/rfc7518#section-6.3.1.1) warns of.
fn integer(encoded: &str) -> Option<Vec<u8>> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(encoded).ok()?;
    Some(bytes.into_iter().skip_while(|byte| *byte == 0).collect())
}

/// A coordinate at the `size` of its curve. The same libraries write one a byte too long, or too short.
fn coordinate(encoded: &str, size: usize) -> Option<String> {
    let digits = integer(encoded)?;
    let mut bytes = vec![0; size.checked_sub(digits.len())?];
    bytes.extend(digits);
    Some(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::OwnKey;

    fn check(token: &str, jwk: &Value) -> Result<(), String> {
        Jwt::parse(token)?.verify(&PublicKey::from_jwk(jwk).ok_or("no key")?)
    }

    #[test]
    fn a_token_cannot_choose_its_algorithm() {
        let key = OwnKey::from_pkcs8(&OwnKey::generate().unwrap()).unwrap();
        let token = key.sign("k", &json!({"sub": "a"})).unwrap();
        let (_, rest) = token.split_once('.').unwrap();
        for name in ["none", "HS256", "RS256", "ES384"] {
            let forged = format!(
                "{}.{rest}",
                BASE64_URL_SAFE_NO_PAD.encode(json!({"alg": name}).to_string())
            );
            assert_eq!(
                check(&forged, key.jwk()).unwrap_err(),
                "its algorithm is not that of its key"
            );
        }
        assert!(PublicKey::from_jwk(&json!({"kty": "oct", "k": "c2VjcmV0"})).is_none());
    }

    proptest! {
        #![proptest_config(catbridge_testing::seeded(512))]
        #[test]
        fn a_coordinate_is_the_same_with_any_leading_zeros(digits in prop::collection::vec(any::<u8>(), 30..=32), zeros in 0usize..4) {
            let padded = |zeros: usize| BASE64_URL_SAFE_NO_PAD.encode([vec![0; zeros], digits.clone()].concat());
            prop_assert_eq!(coordinate(&padded(zeros), 32), Some(padded(32 - digits.len())));
        }

        #[test]
        fn no_edit_of_a_token_verifies(at in 0usize..400, cut in 0usize..4, text in "[!-~é]{0,3}") {
            let key = OwnKey::from_pkcs8(&OwnKey::generate().unwrap()).unwrap();
            let token = key.sign("k", &json!({"sub": "a"})).unwrap();
            let at = at % token.len();
            let edited = format!("{}{text}{}", &token[..at], &token[(at + cut).min(token.len())..]);
            prop_assert_eq!(check(&edited, key.jwk()).is_ok(), edited == token);
        }
    }
}
