//! RSA keys in PEM form.

use aws_lc_rs::digest::Digest;
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{
    KeyPair, RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, UnparsedPublicKey,
};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use catbridge_base::pem;

use super::error::{ALGORITHM, SignatureError};
use super::payload::Style;
use crate::{Relation, rel};

/// A key that signatures are checked with.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PublicKey(Vec<u8>);

impl PublicKey {
    /// Reads a `PUBLIC KEY` or an `RSA PUBLIC KEY`.
    pub fn from_pem(text: &str) -> Result<Self, SignatureError> {
        let der = pem::decode(text, "PUBLIC KEY").ok_or(SignatureError::InvalidPublicKey)?;
        let key = rsa::PublicKey::from_der(&der).map_err(|_| SignatureError::InvalidPublicKey)?;
        let bits = key.modulus_len() * 8;
        if bits < 2048 {
            return Err(SignatureError::ShortKey(bits));
        }
        Ok(Self(key.as_ref().to_vec()))
    }

    pub(super) fn verifies(&self, digest: &Digest, signature: &[u8]) -> bool {
        UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, &self.0)
            .verify_digest(digest, signature)
            .is_ok()
    }
}

/// A key that signs.
#[derive(Debug)]
pub struct Signer(rsa::KeyPair);

impl Signer {
    /// Reads a `PRIVATE KEY` or an `RSA PRIVATE KEY`.
    pub fn from_pem(text: &str) -> Result<Self, SignatureError> {
        let der = pem::decode(text, "PRIVATE KEY").ok_or(SignatureError::InvalidPrivateKey)?;
        let pair = rsa::KeyPair::from_pkcs8(&der).or_else(|_| rsa::KeyPair::from_der(&der));
        pair.map(Self)
            .map_err(|_| SignatureError::InvalidPrivateKey)
    }

    /// The key that checks its signatures.
    pub fn public_key(&self) -> PublicKey {
        PublicKey(self.0.public_key().as_ref().to_vec())
    }

    pub(super) fn relations(
        &self,
        digest: &Digest,
        style: Style,
    ) -> Result<[Relation; 3], SignatureError> {
        let failed = |_| SignatureError::CannotSign;
        let mut signature = vec![0; self.0.public_modulus_len()];
        self.0
            .sign_digest(&RSA_PKCS1_SHA256, digest, &mut signature)
            .map_err(failed)?;
        let public = self.0.public_key();
        let (signature, key) = match style {
            Style::Pas212 => (
                BASE64_URL_SAFE_NO_PAD.encode(signature),
                pem::encode(public.as_ref(), "RSA PUBLIC KEY"),
            ),
            Style::Reference => (
                BASE64_STANDARD.encode(signature),
                pem::encode(public.as_der().map_err(failed)?.as_ref(), "PUBLIC KEY"),
            ),
        };
        Ok([
            (rel::JWS_SIGNATURE, &*signature),
            (rel::JWS_ALG, ALGORITHM),
            (rel::JWS_KEY, &key),
        ]
        .map(|(rel, val)| Relation::new(rel, val)))
    }
}
