//! The other parties of a dataspace: an identity provider, an issuer of credentials, and participants' wallets.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::{Algorithm, EncodingKey};

use super::{Answer, Mock, Seen, Value, json, list, rsa_key};

pub(crate) const PROVIDER: &str = "did:web:provider.test";
pub(crate) const IDP: &str = "https://idp.test";
pub(crate) const MEMBERSHIP: &str = "MembershipCredential";
const VC_1: &str = "https://www.w3.org/2018/credentials/v1";
const VC_2: &str = "https://www.w3.org/ns/credentials/v2";
const SCOPE_ALIASES: [&str; 3] = [
    "org.eclipse.dspace.dcp.vc.type",
    "org.eclipse.edc.vc.type",
    "org.eclipse.tractusx.vc.type",
];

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
                    &catbridge_base::pem::decode(&rsa_key().0, "PRIVATE KEY").unwrap()[26..],
                );
                let jwk = jsonwebtoken::jwk::Jwk::from_encoding_key(&key, algorithm).unwrap();
                (key, serde_json::to_value(jwk).unwrap())
            }
        };
        Self {
            kid: kid.into(),
            jwk: merged(jwk, &json!({"kid": kid})),
            algorithm,
            key,
        }
    }

    pub(crate) fn ec(kid: &str) -> Self {
        Self::new(kid, Algorithm::ES256)
    }

    pub(crate) fn sign(&self, claims: &Value) -> String {
        self.sign_as("JWT", claims)
    }

    /// A token with this `typ` in its header.
    pub(crate) fn sign_as(&self, typ: &str, claims: &Value) -> String {
        let mut header = jsonwebtoken::Header::new(self.algorithm);
        header.kid = Some(self.kid.clone());
        header.typ = Some(typ.into());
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
        let did = format!(
            "did:web:{}:{name}",
            mock.url.trim_start_matches("http://").replace(':', "%3A")
        );
        let signer = Signer::new(&format!("{did}#key"), algorithm);
        let document = json!({
            "id": did,
            "verificationMethod": [{"id": signer.kid, "type": "JsonWebKey2020", "controller": did, "publicKeyJwk": signer.jwk}],
            "authentication": ["#key"], "assertionMethod": [signer.kid], "capabilityInvocation": [signer.kid],
            "service": [{"id": "#wallet", "type": "CredentialService", "serviceEndpoint": mock.at(&format!("/{name}/"))}],
        });
        mock.set(&format!("/{name}/did.json"), Answer::json(&document));
        Self {
            did,
            signer,
            document,
        }
    }

    /// The same party, signing with a key that is not in its document.
    pub(crate) fn impostor(&self) -> Self {
        Self {
            signer: Signer::new(&self.signer.kid, self.signer.algorithm),
            ..self.clone()
        }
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
        let (holder, issuer) = (
            Party::new(&mock, "holder", Algorithm::EdDSA),
            Party::new(&mock, "issuer", Algorithm::ES256),
        );
        let space = Self {
            mock,
            holder,
            issuer,
            is_v2,
            presented: Arc::default(),
        };
        space.restore();
        space
    }

    /// Makes every party behave.
    pub(crate) fn restore(&self) {
        self.mock.on("/sts", token_service);
        let (presented, wanted) = (
            Arc::clone(&self.presented),
            format!("Bearer {}|access||", self.holder.did),
        );
        self.mock.on("/holder/presentations/query", move |seen| {
            let scopes = list(&seen.json()["scope"]);
            if !seen.header("authorization").starts_with(&wanted) {
                Answer::status(401)
            } else if scopes.is_empty() || !scopes.iter().all(|scope| scope.as_str().is_some_and(is_scope)) {
                Answer::status(400)
            } else {
                Answer::json(
                    &json!({"type": "PresentationResponseMessage", "presentation": *presented.lock().unwrap()}),
                )
            }
        });
        self.mock
            .set("/holder/did.json", Answer::json(&self.holder.document));
        self.mock
            .set("/issuer/did.json", Answer::json(&self.issuer.document));
        // The neighbours of the holder's bit, which is the tenth, and the bit that the wrong order would find.
        self.publish_status(&self.issuer, &[0xff, 0b1011_1111], json!({}));
        self.present(
            &self.holder,
            &[self.credential(&self.issuer, json!({}))],
            json!({}),
        );
    }

    /// The provider's config: its id at the top, and then tables.
    pub(crate) fn config(&self) -> (String, String) {
        let top = format!("participant.id = '{PROVIDER}'\noutbound.allow = ['127.0.0.1']\n");
        let (sts, issuer) = (self.mock.at("/sts"), &self.issuer.did);
        let dcp = format!(
            "[dcp]\ntoken_url = '{sts}'\nsecret = 'wallet-secret'\ninsecure_http = true\ncache = '50ms'\n"
        );
        (top, format!("{dcp}[[issuer]]\nid = '{issuer}'\n"))
    }

    /// The holder's membership, with changes.
    pub(crate) fn credential(&self, issuer: &Party, changes: Value) -> String {
        let (kind, index) = if self.is_v2 {
            ("BitstringStatusListEntry", json!(9))
        } else {
            ("StatusList2021Entry", json!("9"))
        };
        let status = json!({
            "id": unique(), "type": kind, "statusPurpose": "revocation", "statusListIndex": index,
            "statusListCredential": self.mock.at("/status"),
        });
        let subject = json!({"id": self.holder.did, "country": "DE"});
        let body = json!({"type": ["VerifiableCredential", MEMBERSHIP], "credentialSubject": subject, "credentialStatus": status});
        let body = merged(body, &changes);
        if self.is_v2 {
            issue_v2(issuer, &body)
        } else {
            issue_v1(issuer, &body)
        }
    }

    /// Serves a status list as EDC's issuer service does, which signs it as VC 1.1 whatever the credentials are.
    pub(crate) fn publish_status(&self, issuer: &Party, bits: &[u8], changes: Value) {
        let (kind, multibase) = if self.is_v2 {
            ("BitstringStatusList", "u")
        } else {
            ("StatusList2021", "")
        };
        let encoded = format!("{multibase}{}", encoded_list(bits));
        let subject = json!({"type": kind, "statusPurpose": "revocation", "encodedList": encoded});
        let body = merged(
            json!({"type": [format!("{kind}Credential")], "credentialSubject": subject}),
            &changes,
        );
        let signed = issue_v1(issuer, &body);
        self.mock
            .on("/status", move |seen| match seen.header("accept") {
                "" | "*/*" | "application/vc+jwt" => {
                    Answer::new(200, &[("content-type", "application/vc+jwt")], &signed)
                }
                "application/json" => Answer::json(&body),
                _ => Answer::status(415),
            });
    }

    /// Makes the holder's wallet answer with one presentation of these credentials, with changes to its claims.
    pub(crate) fn present(&self, signer: &Party, credentials: &[String], changes: Value) {
        self.present_in_envelope(signer, credentials, changes, json!({}));
    }

    /// The same with changes to the signed envelope in which IdentityHub puts a VC 2.0 presentation. Neither layer has
    /// an `aud`, an `iss` or a time.
    pub(crate) fn present_in_envelope(
        &self,
        signer: &Party,
        credentials: &[String],
        changes: Value,
        outer: Value,
    ) {
        let (signer, holder) = (&signer.signer, &self.holder.did);
        let token = if self.is_v2 {
            let enveloped = |jwt| json!({"@context": VC_2, "type": "EnvelopedVerifiableCredential", "id": format!("data:application/vc+jwt,{jwt}")});
            let credentials: Vec<Value> = credentials.iter().map(enveloped).collect();
            let claims = json!({"@context": [VC_2], "type": "VerifiablePresentation", "holder": holder, "verifiableCredential": credentials});
            let url = format!(
                "data:application/vp+jwt,{}",
                signer.sign(&merged(claims, &changes))
            );
            signer.sign(&merged(
                json!({"@context": [VC_2], "type": "EnvelopedVerifiablePresentation", "id": url}),
                &outer,
            ))
        } else {
            let body = json!({"@context": [VC_1], "type": "VerifiablePresentation", "verifiableCredential": credentials});
            let claims = json!({"iss": holder, "aud": PROVIDER, "jti": unique(), "iat": now(), "nbf": now(), "exp": now() + 600, "vp": body});
            signer.sign(&merged(claims, &changes))
        };
        *self.presented.lock().unwrap() = vec![token];
    }
}

/// The bits of a status list in gzip and base64url.
pub(crate) fn encoded_list(bits: &[u8]) -> String {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(bits).unwrap();
    BASE64.encode(gzip.finish().unwrap())
}

/// A token of our mock wallets. With no `token` and no `scope` it stands for one that has no `token` claim.
pub(crate) fn wallet_token(audience: &str, token: &str, scope: &str) -> String {
    format!("{audience}|{token}|{scope}|{}", unique())
}

/// Whether an EDC connector with the id `did` lets in the bearer of a [`wallet_token`]. It needs the `token` claim,
/// which a wallet makes only when it is given a scope.
pub(crate) fn edc_admits(did: &str, authorization: &str) -> bool {
    let parts: Vec<&str> = authorization
        .trim_start_matches("Bearer ")
        .split('|')
        .collect();
    matches!(parts[..], [audience, "", scopes, _] if audience == did && scopes.split(' ').all(is_scope))
}

fn is_scope(scope: &str) -> bool {
    let parts: Vec<&str> = scope.split(':').collect();
    matches!(parts[..], [alias, kind, "read"] if SCOPE_ALIASES.contains(&alias) && !kind.is_empty())
}

/// IdentityHub's secure token service.
fn token_service(seen: &Seen) -> Answer {
    let given = |name| seen.parameter(name).unwrap_or_default();
    if given("grant_type") != "client_credentials"
        || given("client_id").is_empty()
        || given("audience").is_empty()
    {
        return Answer::status(400);
    }
    if given("client_secret") != "wallet-secret" {
        return Answer::status(401);
    }
    let token = wallet_token(
        &given("audience"),
        &given("token"),
        &given("bearer_access_scope"),
    );
    Answer::json(&json!({"access_token": token, "token_type": "Bearer", "expires_in": 300}))
}

/// Java writes an instant to the nanosecond.
const ISSUED: &str = "2020-01-01T00:00:00.123456789Z";
const EXPIRES: &str = "2200-01-01T00:00:00.123456789Z";

fn seconds(date: &Value) -> i64 {
    date.as_str()
        .unwrap()
        .parse::<jiff::Timestamp>()
        .unwrap()
        .as_second()
}

/// A VC 1.1 credential as EDC's issuer service signs it. The subject's id is in `sub` alone.
pub(crate) fn issue_v1(issuer: &Party, body: &Value) -> String {
    let base = json!({"@context": [VC_1], "id": unique(), "issuer": issuer.did, "issuanceDate": ISSUED, "expirationDate": EXPIRES});
    let mut body = merged(base, body);
    let subject = body["credentialSubject"]
        .as_object_mut()
        .unwrap()
        .remove("id")
        .unwrap_or_else(|| unique().into());
    issuer.signer.sign(&json!({
        "iss": body["issuer"], "sub": subject, "jti": unique(), "iat": now(),
        "nbf": seconds(&body["issuanceDate"]), "exp": seconds(&body["expirationDate"]), "vc": body,
    }))
}

/// A VC 2.0 credential as EDC's issuer service signs it: a list of subjects, and `exp` but no `iss` or `sub`.
pub(crate) fn issue_v2(issuer: &Party, body: &Value) -> String {
    let base = json!({"@context": [VC_2], "id": unique(), "issuer": issuer.did, "validFrom": ISSUED, "validUntil": EXPIRES});
    let mut claims = merged(base, body);
    claims["credentialSubject"] = list(&claims["credentialSubject"]).into();
    claims["exp"] = seconds(&claims["validUntil"]).into();
    issuer.signer.sign(&claims)
}
