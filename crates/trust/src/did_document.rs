//! Our own `did:web` document, and the tokens that it verifies.

use catbridge_model::Site;
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::signing_key::SigningKey;

const TOKEN_LIFETIME_SECONDS: i64 = 300;

impl SigningKey {
    /// A JWT in which our participant id is both `iss` and `sub`. `None` if signing fails.
    pub fn self_issued_token(&self, site: &Site, audience: &str, jti: &str) -> Option<String> {
        let mut header = self.header();
        header.kid = Some(self.key_id(site));
        let now = Timestamp::now().as_second();
        let claims = json!({
            "iss": site.participant_id,
            "sub": site.participant_id,
            "aud": audience,
            "jti": jti,
            "iat": now,
            "exp": now + TOKEN_LIFETIME_SECONDS,
        });
        self.sign(&header, &claims)
    }

    /// The [DID document](https://www.w3.org/TR/did-1.0/#core-properties) that publishes this key
    /// and our DSP services.
    pub fn did_document(&self, site: &Site) -> Value {
        let did = own_did(site);
        let key_id = self.key_id(site);
        let catalog_url = format!("{}/2025-1/catalog", site.base_url());
        let connector_url = site.connector_url.as_deref().unwrap_or(site.base_url());
        let versions_url = format!("{connector_url}/.well-known/dspace-version");
        let service = |name: &str, kind: &str, url: String| {
            let id = format!("{did}#{name}");
            json!({"id": id, "type": kind, "serviceEndpoint": url})
        };
        json!({
            "@context": [
                "https://www.w3.org/ns/did/v1",
                "https://w3id.org/security/suites/jws-2020/v1",
            ],
            "id": did,
            "verificationMethod": [{
                "id": key_id,
                "type": "JsonWebKey2020",
                "controller": did,
                "publicKeyJwk": self.jwk,
            }],
            "authentication": [key_id],
            "assertionMethod": [key_id],
            "capabilityInvocation": [key_id],
            "service": [
                service("catalog", "CatalogService", catalog_url),
                service("dsp", "DataService", versions_url),
            ],
        })
    }

    /// The key's DID URL. Its fragment is the thumbprint, so a new key has a new id.
    fn key_id(&self, site: &Site) -> String {
        format!("{}#{}", own_did(site), self.thumbprint)
    }
}

/// The participant id if that is a `did:web`, and else the DID that resolves to this server.
fn own_did(site: &Site) -> String {
    if site.participant_id.starts_with("did:web:") {
        return site.participant_id.clone();
    }
    let (_scheme, address) = site.base_url().split_once("://").unwrap_or_default();
    let method_id = address
        .replace(':', "%3A")
        .replace('[', "%5B")
        .replace(']', "%5D")
        .replace('/', ":");
    format!("did:web:{method_id}")
}
