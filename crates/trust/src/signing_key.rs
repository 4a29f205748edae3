//! The participant's own private key, which signs its JWTs.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING as P256, EcdsaKeyPair, Ed25519KeyPair, KeyPair,
};
use catbridge_base::pem;
use jsonwebtoken::jwk::{Jwk, ThumbprintHash};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::Value;

/// The bytes before the PKCS #1 key in an RSA [`PrivateKeyInfo`] as aws-lc writes it. Both DER
/// lengths in them take two bytes for every key size that it accepts.
///
/// [`PrivateKeyInfo`]: https://www.rfc-editor.org/rfc/rfc5208#section-5
const RSA_PKCS8_PREFIX: usize = 26;

/// An RSA, P-256 or Ed25519 private key.
pub struct SigningKey {
    key: EncodingKey,
    algorithm: Algorithm,
    /// The public key, as in a certificate's `subjectPublicKey`.
    pub(crate) public_key: Vec<u8>,
    /// The public key, with only the required members of a JWK.
    pub(crate) jwk: Value,
    /// The [thumbprint](https://www.rfc-editor.org/rfc/rfc7638#section-3) of `jwk`, by SHA-256.
    pub(crate) thumbprint: String,
}

/// A text that holds no [`SigningKey`].
#[derive(Debug, thiserror::Error)]
#[error("{}", Self::MESSAGE)]
#[non_exhaustive]
pub struct InvalidSigningKey;

impl InvalidSigningKey {
    pub(crate) const MESSAGE: &str =
        "the key is not an unencrypted RSA, P-256 or Ed25519 private key in PEM form";
}

impl SigningKey {
    /// A new P-256 key, in PKCS #8.
    pub fn generate() -> Option<Vec<u8>> {
        let document = EcdsaKeyPair::generate_pkcs8(&P256, &SystemRandom::new()).ok()?;
        Some(document.as_ref().into())
    }

    /// A new RSA key in PEM form. Hypercat signatures take no other kind.
    pub fn generate_rsa_pem() -> Option<String> {
        let pair = rsa::KeyPair::generate(rsa::KeySize::Rsa3072).ok()?;
        Some(pem::encode(pair.as_der().ok()?.as_ref(), "PRIVATE KEY"))
    }

    /// Reads the first private key in a PEM text.
    pub fn parse_pem(text: &str) -> Result<Self, InvalidSigningKey> {
        let der = pem::decode(text, "PRIVATE KEY").ok_or(InvalidSigningKey)?;
        Self::from_pkcs8(&der).ok_or(InvalidSigningKey)
    }

    /// Reads a key in PKCS #8, or in PKCS #1 for RSA or SEC 1 for P-256.
    pub fn from_pkcs8(der: &[u8]) -> Option<Self> {
        // jsonwebtoken takes one encoding for each algorithm, so aws-lc converts to that.
        if let Ok(pair) = EcdsaKeyPair::from_private_key_der(&P256, der) {
            let key = EncodingKey::from_ec_der(pair.to_pkcs8v1().ok()?.as_ref());
            return Self::new(key, Algorithm::ES256, pair.public_key().as_ref());
        }
        if let Ok(pair) = Ed25519KeyPair::from_pkcs8(der) {
            let key = EncodingKey::from_ed_der(pair.to_pkcs8v1().ok()?.as_ref());
            return Self::new(key, Algorithm::EdDSA, pair.public_key().as_ref());
        }
        let pair = rsa::KeyPair::from_pkcs8(der)
            .or_else(|_| rsa::KeyPair::from_der(der))
            .ok()?;
        let pkcs8 = pair.as_der().ok()?;
        let key = EncodingKey::from_rsa_der(pkcs8.as_ref().get(RSA_PKCS8_PREFIX..)?);
        Self::new(key, Algorithm::RS256, pair.public_key().as_ref())
    }

    fn new(key: EncodingKey, algorithm: Algorithm, public_key: &[u8]) -> Option<Self> {
        let jwk = Jwk::from_encoding_key(&key, algorithm).ok()?;
        Some(Self {
            key,
            algorithm,
            public_key: public_key.into(),
            jwk: serde_json::to_value(&jwk.algorithm).ok()?,
            thumbprint: jwk.thumbprint(ThumbprintHash::SHA256).ok()?,
        })
    }

    /// A JOSE header with `typ` and this key's `alg`.
    pub(crate) fn header(&self) -> Header {
        Header::new(self.algorithm)
    }

    pub(crate) fn sign(&self, header: &Header, claims: &Value) -> Option<String> {
        jsonwebtoken::encode(header, claims, &self.key).ok()
    }
}

#[cfg(test)]
mod tests {
    use aws_lc_rs::digest::{SHA256, digest};
    use aws_lc_rs::encoding::EcPrivateKeyRfc5915Der;
    use base64::Engine;
    use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
    use serde_json::json;

    use super::*;
    use crate::jwt::Jwt;
    use crate::public_key::PublicKey;

    /// Each of `encodings` gives `jwk` and its thumbprint, and signs tokens that `jwk` verifies.
    #[track_caller]
    fn check(encodings: &[&[u8]], jwk: &Value) {
        let thumbprint = BASE64.encode(digest(&SHA256, jwk.to_string().as_bytes()));
        let public_key = PublicKey::from_jwk(jwk).unwrap();
        for der in encodings {
            let key = SigningKey::from_pkcs8(der).unwrap();
            assert_eq!(key.jwk.to_string(), jwk.to_string());
            assert_eq!(key.thumbprint, thumbprint);
            let token = key.sign(&key.header(), &json!({"sub": "a"})).unwrap();
            Jwt::parse(&token).unwrap().verify(&public_key).unwrap();
        }
    }

    #[test]
    fn a_p256_key_is_read_from_pkcs8_and_sec1() {
        let pair = EcdsaKeyPair::generate(&P256).unwrap();
        let sec1: EcPrivateKeyRfc5915Der<'_> = pair.private_key().as_der().unwrap();
        let point = pair.public_key().as_ref();
        let x = BASE64.encode(&point[1..33]);
        let y = BASE64.encode(&point[33..]);
        let jwk = json!({"crv": "P-256", "kty": "EC", "x": x, "y": y});
        check(&[pair.to_pkcs8v1().unwrap().as_ref(), sec1.as_ref()], &jwk);
    }

    #[test]
    fn an_ed25519_key_is_read_from_both_versions_of_pkcs8() {
        let pair = Ed25519KeyPair::generate().unwrap();
        let v1 = pair.to_pkcs8v1().unwrap();
        let v2 = pair.to_pkcs8().unwrap();
        let jwk = json!({"crv": "Ed25519", "kty": "OKP", "x": BASE64.encode(pair.public_key())});
        check(&[v1.as_ref(), v2.as_ref()], &jwk);
    }

    #[test]
    fn an_rsa_key_is_read_from_pkcs8_and_pkcs1() {
        let pair = rsa::KeyPair::generate(rsa::KeySize::Rsa2048).unwrap();
        let pkcs8 = pair.as_der().unwrap();
        let pkcs1 = &pkcs8.as_ref()[RSA_PKCS8_PREFIX..];
        let parts = rsa::PublicKeyComponents::<Vec<u8>>::from(pair.public_key());
        let jwk = json!({"e": BASE64.encode(parts.e), "kty": "RSA", "n": BASE64.encode(parts.n)});
        check(&[pkcs8.as_ref(), pkcs1], &jwk);
    }
}
