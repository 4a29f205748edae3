//! Client assertions, which authenticate us to a token service with a key in place of a secret.

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use catbridge_base::{Secret, pem};
use catbridge_outbound::AssertionSigner;
use jiff::Timestamp;
use jsonwebtoken::Header;
use serde_json::{Map, Value};
use url::Url;

use crate::signing_key::SigningKey;

const LIFETIME_SECONDS: i64 = 300;

/// A private key that signs the assertions of
/// [RFC 7523](https://www.rfc-editor.org/rfc/rfc7523#section-3).
#[non_exhaustive]
pub struct AssertionKey {
    /// The `kid` under which the token service knows the key.
    pub key_id: Option<String>,
    /// The `aud` of each assertion, if not the token URL.
    pub audience: Option<String>,
    /// Further claims that the token service wants.
    pub claims: Map<String, Value>,
    key: SigningKey,
    /// Has the certificate's thumbprints, once those are set.
    header: Header,
}

/// Why a certificate cannot name an [`AssertionKey`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CertificateError {
    /// The text has no certificate.
    #[error("it is not a certificate in PEM form")]
    NotPem,
    /// The first certificate is for another key.
    #[error("its first certificate is not that of the key")]
    OtherKey,
}

impl AssertionKey {
    /// Signs with `key`, with no `kid` or certificate in the header.
    pub fn new(key: SigningKey) -> Self {
        Self {
            key_id: None,
            audience: None,
            claims: Map::new(),
            header: key.header(),
            key,
        }
    }

    /// Names the key by the thumbprints of its certificate, as Entra ID and a DAPS expect.
    pub fn set_certificate(&mut self, text: &str) -> Result<(), CertificateError> {
        let der = pem::decode(text, "CERTIFICATE").ok_or(CertificateError::NotPem)?;
        let public_key = self.key.public_key.as_slice();
        if !der.windows(public_key.len()).any(|part| part == public_key) {
            return Err(CertificateError::OtherKey);
        }
        self.header.x5t = Some(BASE64.encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, &der)));
        self.header.x5t_s256 = Some(BASE64.encode(digest(&SHA256, &der)));
        Ok(())
    }
}

impl AssertionSigner for AssertionKey {
    fn sign(&self, client_id: &str, token_url: &Url) -> Option<Secret> {
        let mut header = self.header.clone();
        header.kid = self.key_id.clone();
        let audience = self.audience.as_deref().unwrap_or(token_url.as_str());
        let mut jti = [0; 16];
        aws_lc_rs::rand::fill(&mut jti).ok()?;
        let now = Timestamp::now().as_second();
        let mut claims = self.claims.clone();
        claims.insert("iss".into(), client_id.into());
        claims.insert("sub".into(), client_id.into());
        claims.insert("aud".into(), audience.into());
        claims.insert("jti".into(), BASE64.encode(jti).into());
        claims.insert("iat".into(), now.into());
        claims.insert("nbf".into(), now.into());
        claims.insert("exp".into(), (now + LIFETIME_SECONDS).into());
        self.key.sign(&header, &claims.into()).map(Secret::new)
    }
}

impl std::fmt::Debug for AssertionKey {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AssertionKey")
            .field("key_id", &self.key_id)
            .finish_non_exhaustive()
    }
}
