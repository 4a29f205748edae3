//! Our own signing key, and the DID under which it is published.

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING as P256, EcdsaKeyPair, Ed25519KeyPair, KeyPair,
    RSA_PKCS1_SHA256,
};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use catbridge_model::{Site, pem};
use jiff::Timestamp;
use serde_json::{Map, Value, json};

/// How long a token of ours lasts, in seconds.
const LIFE: i64 = 300;

/// The participant's private key.
pub struct OwnKey {
    pair: Pair,
    jwk: Value,
}

enum Pair {
    Rsa(rsa::KeyPair),
    Ec(EcdsaKeyPair),
    Ed(Ed25519KeyPair),
}

impl OwnKey {
    /// A new P-256 key, in PKCS #8.
    pub fn generate() -> Option<Vec<u8>> {
        Some(
            EcdsaKeyPair::generate_pkcs8(&P256, &SystemRandom::new())
                .ok()?
                .as_ref()
                .into(),
        )
    }

    /// A new RSA key in PEM form. Hypercat signatures take no other kind.
    pub fn generate_rsa_pem() -> Option<String> {
        Some(pem::encode(
            rsa::KeyPair::generate(rsa::KeySize::Rsa3072)
                .ok()?
                .as_der()
                .ok()?
                .as_ref(),
            "PRIVATE KEY",
        ))
    }

    /// Reads an RSA, P-256 or Ed25519 key.
    pub fn from_pem(text: &str) -> Result<Self, &'static str> {
        let key = pem::decode(text, "PRIVATE KEY").and_then(|der| Self::from_pkcs8(&der));
        key.ok_or("the key is not an unencrypted RSA, P-256 or Ed25519 private key in PEM form")
    }

    /// The same from PKCS #8, or from the older form of its kind.
    pub fn from_pkcs8(der: &[u8]) -> Option<Self> {
        let (pair, jwk) = if let Ok(pair) = EcdsaKeyPair::from_private_key_der(&P256, der) {
            let (x, y) = pair.public_key().as_ref().get(1..)?.split_at_checked(32)?;
            let jwk =
                json!({"crv": "P-256", "kty": "EC", "x": BASE64.encode(x), "y": BASE64.encode(y)});
            (Pair::Ec(pair), jwk)
        } else if let Ok(pair) = Ed25519KeyPair::from_pkcs8(der) {
            let jwk =
                json!({"crv": "Ed25519", "kty": "OKP", "x": BASE64.encode(pair.public_key())});
            (Pair::Ed(pair), jwk)
        } else {
            let pair = rsa::KeyPair::from_pkcs8(der)
                .or_else(|_| rsa::KeyPair::from_der(der))
                .ok()?;
            let parts = rsa::PublicKeyComponents::<Vec<u8>>::from(pair.public_key());
            (
                Pair::Rsa(pair),
                json!({"e": BASE64.encode(parts.e), "kty": "RSA", "n": BASE64.encode(parts.n)}),
            )
        };
        Some(Self { pair, jwk })
    }

    #[cfg(test)]
    pub(crate) fn jwk(&self) -> &Value {
        &self.jwk
    }

    /// The public half, as it stands in a certificate's `subjectPublicKey`.
    pub(crate) fn public_key(&self) -> &[u8] {
        match &self.pair {
            Pair::Rsa(pair) => pair.public_key().as_ref(),
            Pair::Ec(pair) => pair.public_key().as_ref(),
            Pair::Ed(pair) => pair.public_key().as_ref(),
        }
    }

    /// A JWT of `claims`.
    pub(crate) fn sign(&self, kid: &str, claims: &Value) -> Option<String> {
        self.sign_with_header(Map::from_iter([("kid".into(), kid.into())]), claims)
    }

    /// The same with any header, to which `alg` and `typ` are added.
    pub(crate) fn sign_with_header(
        &self,
        mut header: Map<String, Value>,
        claims: &Value,
    ) -> Option<String> {
        let algorithm = match self.pair {
            Pair::Rsa(_) => "RS256",
            Pair::Ec(_) => "ES256",
            Pair::Ed(_) => "EdDSA",
        };
        header.insert("alg".into(), algorithm.into());
        header.insert("typ".into(), "JWT".into());
        let signed = [&Value::Object(header), claims]
            .map(|part| BASE64.encode(part.to_string()))
            .join(".");
        let signature = match &self.pair {
            Pair::Ec(pair) => {
                BASE64.encode(pair.sign(&SystemRandom::new(), signed.as_bytes()).ok()?)
            }
            Pair::Ed(pair) => BASE64.encode(pair.try_sign(signed.as_bytes()).ok()?),
            Pair::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(
                    &RSA_PKCS1_SHA256,
                    &SystemRandom::new(),
                    signed.as_bytes(),
                    &mut signature,
                )
                .ok()?;
                BASE64.encode(signature)
            }
        };
        Some(format!("{signed}.{signature}"))
    }

    /// A token that tells `audience` who we are.
    pub fn token(&self, site: &Site, audience: &str, jti: &str) -> Option<String> {
        let (id, now) = (&site.participant_id, Timestamp::now().as_second());
        self.sign(
            &self.id(site),
            &json!({"iss": id, "sub": id, "aud": audience, "jti": jti, "iat": now, "exp": now + LIFE}),
        )
    }

    /// The DID document, with the key and our services.
    pub fn document(&self, site: &Site) -> Value {
        let (did, key, base) = (did(site), self.id(site), site.base_url());
        let service = |name: &str, kind: &str, url: String| json!({"id": format!("{did}#{name}"), "type": kind, "serviceEndpoint": url});
        let versions = format!(
            "{}/.well-known/dspace-version",
            site.connector_url.as_deref().unwrap_or(base)
        );
        json!({
            "@context": ["https://www.w3.org/ns/did/v1", "https://w3id.org/security/suites/jws-2020/v1"],
            "id": did,
            "verificationMethod": [{"id": key, "type": "JsonWebKey2020", "controller": did, "publicKeyJwk": self.jwk}],
            "authentication": [key],
            "assertionMethod": [key],
            "capabilityInvocation": [key],
            "service": [
                service("catalog", "CatalogService", format!("{base}/2025-1/catalog")),
                service("dsp", "DataService", versions),
            ],
        })
    }

    /// The key's DID URL. Its fragment is the thumbprint of RFC 7638, so a new key has a new id.
    fn id(&self, site: &Site) -> String {
        format!(
            "{}#{}",
            did(site),
            BASE64.encode(digest(&SHA256, self.jwk.to_string().as_bytes()))
        )
    }
}

/// The participant's id if that is a `did:web`, and else the one that leads to this server.
fn did(site: &Site) -> String {
    if site.participant_id.starts_with("did:web:") {
        return site.participant_id.clone();
    }
    let address = site
        .base_url()
        .split_once("://")
        .map_or("", |(_, rest)| rest);
    format!(
        "did:web:{}",
        address
            .replace(':', "%3A")
            .replace('[', "%5B")
            .replace(']', "%5D")
            .replace('/', ":")
    )
}
