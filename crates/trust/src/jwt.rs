//! Parses a signed [JWT](https://www.rfc-editor.org/rfc/rfc7519), and checks its signature and its
//! registered claims.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jiff::Timestamp;
use serde_json::Value;

use crate::json::{list, text};
use crate::public_key::{PublicKey, parse_algorithm};
use crate::verify_error::JwtError;

/// How far ahead of ours the signer's clock may be.
pub(crate) const CLOCK_SKEW_SECONDS: i64 = 60;

/// A parsed token. Its claims are not to be trusted until [`Jwt::verify`] passes.
pub(crate) struct Jwt<'a> {
    signing_input: &'a str,
    signature: &'a str,
    header: Value,
    pub(crate) claims: Value,
}

impl<'a> Jwt<'a> {
    pub(crate) fn parse(text: &'a str) -> Result<Self, JwtError> {
        let (signing_input, signature) = text.trim().rsplit_once('.').ok_or(JwtError::Malformed)?;
        let (header, claims) = signing_input.split_once('.').ok_or(JwtError::Malformed)?;
        let header = decode_object(header).ok_or(JwtError::Malformed)?;
        let claims = decode_object(claims).ok_or(JwtError::Malformed)?;
        // No extension is supported: https://www.rfc-editor.org/rfc/rfc7515#section-4.1.11
        if header.get("crit").is_some() {
            return Err(JwtError::CriticalHeaders);
        }
        Ok(Self {
            signing_input,
            signature,
            header,
            claims,
        })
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

    /// Checks the signature. The header only chooses among the algorithms that the key allows, as
    /// [RFC 8725](https://www.rfc-editor.org/rfc/rfc8725#section-3.1) requires.
    pub(crate) fn verify(&self, key: &PublicKey) -> Result<(), JwtError> {
        let algorithm = text(&self.header, "alg")
            .and_then(parse_algorithm)
            .filter(|algorithm| key.algorithms.contains(algorithm))
            .ok_or(JwtError::WrongAlgorithm)?;
        let message = self.signing_input.as_bytes();
        match jsonwebtoken::crypto::verify(self.signature, message, &key.key, algorithm) {
            Ok(true) => Ok(()),
            Ok(false) | Err(_) => Err(JwtError::WrongSignature),
        }
    }

    /// Checks that `aud` has one of the `accepted` values.
    pub(crate) fn check_audience(&self, accepted: &[&str]) -> Result<(), JwtError> {
        let mut audiences = list(&self.claims, "aud").iter().filter_map(Value::as_str);
        if audiences.any(|audience| accepted.contains(&audience)) {
            return Ok(());
        }
        Err(JwtError::WrongAudience {
            expected: accepted.join(" or "),
        })
    }

    /// Checks those of `nbf`, `iat` and `exp` that it has, and gives `exp`.
    pub(crate) fn check_times(&self) -> Result<Option<i64>, JwtError> {
        let nbf = self.numeric_date("nbf")?;
        let iat = self.numeric_date("iat")?;
        let exp = self.numeric_date("exp")?;
        check_period(nbf.max(iat), exp)?;
        Ok(exp)
    }

    fn numeric_date(&self, claim: &'static str) -> Result<Option<i64>, JwtError> {
        let Some(value) = self.claims.get(claim) else {
            return Ok(None);
        };
        let seconds = value.as_f64().ok_or(JwtError::NotANumericDate(claim))?;
        Ok(Some(seconds as i64))
    }
}

fn decode_object(base64url: &str) -> Option<Value> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(base64url).ok()?;
    serde_json::from_slice(&bytes).ok().filter(Value::is_object)
}

/// Checks that now lies between two times, in seconds since 1970.
pub(crate) fn check_period(start: Option<i64>, end: Option<i64>) -> Result<(), JwtError> {
    let now = Timestamp::now().as_second();
    if end.is_some_and(|end| end <= now) {
        return Err(JwtError::Expired);
    }
    if start.is_some_and(|start| start > now + CLOCK_SKEW_SECONDS) {
        return Err(JwtError::NotYetValid);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::signing_key::SigningKey;

    fn check(token: &str, jwk: &Value) -> Result<(), JwtError> {
        Jwt::parse(token)?.verify(&PublicKey::from_jwk(jwk).unwrap())
    }

    #[test]
    fn a_token_cannot_choose_its_algorithm() {
        let key = SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap();
        let token = key.sign(&key.header(), &json!({"sub": "a"})).unwrap();
        let (_, rest) = token.split_once('.').unwrap();
        for name in ["none", "HS256", "RS256", "ES384"] {
            let forged = format!(
                "{}.{rest}",
                BASE64_URL_SAFE_NO_PAD.encode(json!({"alg": name}).to_string())
            );
            assert_eq!(
                check(&forged, &key.jwk).unwrap_err().to_string(),
                "its algorithm is not that of its key"
            );
        }
        assert!(PublicKey::from_jwk(&json!({"kty": "oct", "k": "c2VjcmV0"})).is_none());
    }

    proptest! {
        #![proptest_config(catbridge_testing::seeded(512))]
        #[test]
        fn no_edit_of_a_token_verifies(at in 0usize..400, cut in 0usize..4, text in "[!-~é]{0,3}") {
            let key = SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap();
            let token = key.sign(&key.header(), &json!({"sub": "a"})).unwrap();
            let at = at % token.len();
            let end = (at + cut).min(token.len());
            let edited = format!("{}{text}{}", &token[..at], &token[end..]);
            prop_assert_eq!(check(&edited, &key.jwk).is_ok(), edited == token);
        }
    }
}
