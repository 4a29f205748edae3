//! The other parties of a dataspace: an identity provider, an issuer of credentials, and participants' wallets.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::{Algorithm, EncodingKey};

use super::{Answer, Mock, Value, json, rsa_key};

pub(crate) const PROVIDER: &str = "did:web:provider.test";
pub(crate) const IDP: &str = "https://idp.test";
pub(crate) const MEMBERSHIP: &str = "MembershipCredential";

pub(crate) fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

pub(crate) fn unique() -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    format!("urn:test:{}", COUNT.fetch_add(1, Ordering::Relaxed))
}

/// `base` with the members of `changes`. A null takes one away, and objects are merged.
pub(crate) fn merged(mut base: Value, changes: &Value) -> Value {
    for (name, value) in changes.as_object().into_iter().flatten() {
        match (value, &base[name]) {
            (Value::Null, _) => drop(base.as_object_mut().unwrap().remove(name)),
            (Value::Object(_), old @ Value::Object(_)) => base[name] = merged(old.clone(), value),
            _ => base[name] = value.clone(),
        }
    }
    base
}

#[derive(Clone)]
pub(crate) struct Signer {
    pub(crate) kid: String,
    pub(crate) jwk: Value,
    algorithm: Algorithm,
    key: EncodingKey,
}

impl Signer {
    pub(crate) fn new(kid: &str, algorithm: Algorithm) -> Self {
        let pair = |kind| rcgen::KeyPair::generate_for(kind).unwrap();
        let (key, jwk) = match algorithm {
            Algorithm::ES256 => {
                let pair = pair(&rcgen::PKCS_ECDSA_P256_SHA256);
                let (x, y) = pair.public_key_raw()[1..].split_at(32);
                (
                    EncodingKey::from_ec_der(&pair.serialize_der()),
                    json!({"kty": "EC", "crv": "P-256", "x": BASE64.encode(x), "y": BASE64.encode(y)}),
                )
            }
            Algorithm::EdDSA => {
                let pair = pair(&rcgen::PKCS_ED25519);
                (
                    EncodingKey::from_ed_der(&pair.serialize_der()),
                    json!({"kty": "OKP", "crv": "Ed25519", "x": BASE64.encode(pair.public_key_raw())}),
                )
            }
            _ => {
                // PKCS #8 wraps the bare key, which is what the library takes, in 26 bytes.
                let key = EncodingKey::from_rsa_der(
                    &catbridge_model::pem::decode(&rsa_key().0, "PRIVATE KEY").unwrap()[26..],
                );
                let jwk = jsonwebtoken::jwk::Jwk::from_encoding_key(&key, algorithm).unwrap();
                (key, serde_json::to_value(jwk).unwrap())
            }
        };
        Self { kid: kid.into(), jwk: merged(jwk, &json!({"kid": kid})), algorithm, key }
    }

    pub(crate) fn ec(kid: &str) -> Self {
        Self::new(kid, Algorithm::ES256)
    }

    pub(crate) fn sign(&self, claims: &Value) -> String {
        let header = jsonwebtoken::Header { kid: Some(self.kid.clone()), ..jsonwebtoken::Header::new(self.algorithm) };
        jsonwebtoken::encode(&header, claims, &self.key).unwrap()
    }

    /// A member's token from the identity provider, with changes.
    pub(crate) fn token(&self, changes: Value) -> String {
        self.sign(&merged(
            json!({"iss": IDP, "sub": "partner", "aud": PROVIDER, "exp": now() + 600, "role": "member"}),
            &changes,
        ))
    }
}

/// A holder or an issuer with a `did:web` on a mock.
#[derive(Clone)]
pub(crate) struct Party {
    pub(crate) did: String,
    pub(crate) signer: Signer,
    pub(crate) document: Value,
}

impl Party {
    pub(crate) fn new(mock: &Mock, name: &str, algorithm: Algorithm) -> Self {
        let did = format!("did:web:{}:{name}", mock.url.trim_start_matches("http://").replace(':', "%3A"));
        let signer = Signer::new(&format!("{did}#key"), algorithm);
        let document = json!({
            "id": did,
            "verificationMethod": [{"id": signer.kid, "type": "JsonWebKey2020", "controller": did, "publicKeyJwk": signer.jwk}],
            "authentication": ["#key"], "assertionMethod": [signer.kid], "capabilityInvocation": [signer.kid],
            "service": [{"id": "#wallet", "type": "CredentialService", "serviceEndpoint": mock.at(&format!("/{name}/"))}],
        });
        mock.set(&format!("/{name}/did.json"), Answer::json(&document));
        Self { did, signer, document }
    }

    /// The same party, signing with a key that is not in its document.
    pub(crate) fn impostor(&self) -> Self {
        Self { signer: Signer::new(&self.signer.kid, self.signer.algorithm), ..self.clone() }
    }

    /// A self-issued token, with changes.
    pub(crate) fn token(&self, changes: Value) -> String {
        let claims = json!({"iss": self.did, "sub": self.did, "aud": PROVIDER, "jti": unique(), "iat": now(), "exp": now() + 300, "token": "access"});
        self.signer.sign(&merged(claims, &changes))
    }
}

/// A holder, an issuer, and the provider's own wallet, in one of the two profiles.
#[derive(Clone)]
pub(crate) struct Dataspace {
    pub(crate) mock: Mock,
    pub(crate) holder: Party,
    pub(crate) issuer: Party,
    pub(crate) is_v2: bool,
    presented: Arc<Mutex<Vec<String>>>,
}

impl Dataspace {
    pub(crate) fn new(is_v2: bool) -> Self {
        let mock = Mock::start();
        let (holder, issuer) =
            (Party::new(&mock, "holder", Algorithm::EdDSA), Party::new(&mock, "issuer", Algorithm::ES256));
        let space = Self { mock, holder, issuer, is_v2, presented: Arc::default() };
        space.restore();
        space
    }

    /// Makes every party behave.
    pub(crate) fn restore(&self) {
        self.mock.on("/sts", |seen| match seen.parameter("client_secret").as_deref() {
            Some("wallet-secret") => {
                let asked =
                    ["audience", "token", "bearer_access_scope"].map(|name| seen.parameter(name).unwrap_or_default());
                Answer::json(&json!({"access_token": format!("{}|{}", asked.join("|"), unique()), "expires_in": 300}))
            }
            _ => Answer::status(401),
        });
        let (presented, wanted) = (Arc::clone(&self.presented), format!("Bearer {}|access||", self.holder.did));
        self.mock.on("/holder/presentations/query", move |seen| {
            match seen.header("authorization").starts_with(&wanted) {
                true => Answer::json(
                    &json!({"type": "PresentationResponseMessage", "presentation": *presented.lock().unwrap()}),
                ),
                false => Answer::status(401),
            }
        });
        self.mock.set("/holder/did.json", Answer::json(&self.holder.document));
        self.mock.set("/issuer/did.json", Answer::json(&self.issuer.document));
        // The neighbours of the holder's bit, which is the tenth, and the bit that the wrong order would find.
        self.publish_status(&self.issuer, &[0xff, 0b1011_1111], json!({}));
        self.present(&self.holder, &[self.credential(&self.issuer, json!({}))], json!({}));
    }

    /// The provider's config: its id at the top, and then tables.
    pub(crate) fn config(&self) -> (String, String) {
        let top = format!("participant.id = '{PROVIDER}'\noutbound.allow = ['127.0.0.1']\n");
        let (sts, issuer) = (self.mock.at("/sts"), &self.issuer.did);
        let dcp =
            format!("[dcp]\ntoken_url = '{sts}'\nsecret = 'wallet-secret'\ninsecure_http = true\ncache = '50ms'\n");
        (top, format!("{dcp}[[issuer]]\nid = '{issuer}'\n"))
    }

    /// The holder's membership, with changes.
    pub(crate) fn credential(&self, issuer: &Party, changes: Value) -> String {
        let kind = if self.is_v2 { "BitstringStatusListEntry" } else { "StatusList2021Entry" };
        let status = json!({"type": kind, "statusPurpose": "revocation", "statusListIndex": "9", "statusListCredential": self.mock.at("/status")});
        let subject = json!({"id": self.holder.did, "country": "DE"});
        self.issue(issuer, merged(json!({"type": ["VerifiableCredential", MEMBERSHIP], "credentialSubject": subject, "credentialStatus": status}), &changes))
    }

    pub(crate) fn publish_status(&self, issuer: &Party, bits: &[u8], changes: Value) {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(bits).unwrap();
        let list = format!("{}{}", if self.is_v2 { "u" } else { "" }, BASE64.encode(gzip.finish().unwrap()));
        let body = json!({"type": ["VerifiableCredential"], "credentialSubject": {"statusPurpose": "revocation", "encodedList": list}});
        self.mock.set("/status", Answer::new(200, &[], self.issue(issuer, merged(body, &changes))));
    }

    /// Makes the holder's wallet answer with one presentation of these credentials, with changes to its claims.
    pub(crate) fn present(&self, signer: &Party, credentials: &[String], changes: Value) {
        let envelope =
            |jwt| json!({"type": "EnvelopedVerifiableCredential", "id": format!("data:application/vc+jwt,{jwt}")});
        let body = match self.is_v2 {
            true => {
                json!({"type": "VerifiablePresentation", "verifiableCredential": credentials.iter().map(envelope).collect::<Vec<_>>()})
            }
            false => json!({"vp": {"type": "VerifiablePresentation", "verifiableCredential": credentials}}),
        };
        let claims = merged(body, &json!({"iss": self.holder.did, "aud": PROVIDER, "exp": now() + 600}));
        *self.presented.lock().unwrap() = vec![signer.signer.sign(&merged(claims, &changes))];
    }

    fn issue(&self, issuer: &Party, body: Value) -> String {
        let body = merged(
            json!({"issuer": issuer.did, (if self.is_v2 { "validFrom" } else { "issuanceDate" }): "2020-01-01T00:00:00Z"}),
            &body,
        );
        issuer.signer.sign(&if self.is_v2 { body } else { json!({"iss": body["issuer"], "vc": body}) })
    }
}
