//! Token services that are as strict as a DAPS and the DIV wallet, and a connector that wants their tokens.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};

use crate::support::*;

pub(super) const DAPS_AUD: &str = "idsc:IDS_CONNECTORS_ALL";
pub(super) const DAPS_SCOPE: &str = "idsc:IDS_CONNECTOR_ATTRIBUTES_ALL";

/// A client that a token service knows by its certificate.
#[derive(Clone)]
pub(super) struct Client {
    pub(super) id: String,
    pub(super) key_pem: String,
    pub(super) certificate_pem: String,
    thumbprint: String,
    public_key: DecodingKey,
    used: Arc<Mutex<HashSet<String>>>,
}

impl Client {
    pub(super) fn new(id: &str) -> Self {
        let key_pem = rsa_key().0;
        let pair = rcgen::KeyPair::from_pem(&key_pem).unwrap();
        let certificate = rcgen::CertificateParams::default()
            .self_signed(&pair)
            .unwrap();
        Self {
            id: id.into(),
            key_pem,
            certificate_pem: certificate.pem(),
            thumbprint: BASE64.encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, certificate.der())),
            public_key: DecodingKey::from_rsa_der(pair.public_key_raw()),
            used: Arc::default(),
        }
    }

    /// Whether a request for a token has a new assertion of this client for `audience`, as RFC 7523 wants.
    pub(super) fn signed(&self, seen: &Seen, audience: &str) -> bool {
        let given = |name| seen.parameter(name).unwrap_or_default();
        let mut rules = Validation::new(Algorithm::RS256);
        rules.set_audience(&[audience]);
        rules.set_issuer(&[&self.id]);
        rules.set_required_spec_claims(&["iss", "sub", "aud", "exp"]);
        let Ok(token) =
            jsonwebtoken::decode::<Value>(given("client_assertion"), &self.public_key, &rules)
        else {
            return false;
        };
        let names_the_key = token.header.x5t.as_ref() == Some(&self.thumbprint)
            || token.header.kid.as_deref() == Some("registered");
        names_the_key
            && token.claims["sub"] == self.id
            && given("grant_type") == "client_credentials"
            && given("client_assertion_type")
                == "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
            && seen.parameter("client_secret").is_none()
            && self.used.lock().unwrap().insert(text(&token.claims["jti"]))
    }
}

/// A DAPS, at the paths that Keycloak uses.
#[derive(Clone)]
pub(super) struct Daps {
    pub(super) mock: Mock,
    signer: Signer,
}

impl Daps {
    pub(super) fn start(client: &Client) -> Self {
        let daps = Self {
            mock: Mock::start(),
            signer: Signer::new("daps", Algorithm::RS256),
        };
        daps.mock.set(
            "/realms/DAPS/protocol/openid-connect/certs",
            Answer::json(&json!({"keys": [daps.signer.jwk]})),
        );
        let (service, client, path) = (
            daps.clone(),
            client.clone(),
            "/realms/DAPS/protocol/openid-connect/token",
        );
        daps.mock.on(path, move |seen| {
            if !client.signed(seen, &service.mock.at(path)) {
                Answer::status(401)
            } else if seen.parameter("scope").as_deref() != Some(DAPS_SCOPE) {
                Answer::status(400)
            } else {
                Answer::json(&json!({"access_token": service.token(&client.id, json!({})), "expires_in": 300}))
            }
        });
        daps
    }

    /// The token of a connector, with changes.
    pub(super) fn token(&self, connector: &str, changes: Value) -> String {
        let claims = json!({
            "iss": self.mock.at("/realms/DAPS"), "sub": "an-internal-id", "aud": DAPS_AUD, "jti": unique(), "typ": "Bearer",
            "iat": now(), "exp": now() + 300, "scope": DAPS_SCOPE, "referringConnector": connector,
        });
        self.signer.sign(&merged(claims, &changes))
    }

    /// The connector that a header proves to an MDS connector, which takes the whole header for the token.
    pub(super) fn bearer(&self, authorization: &str) -> Option<String> {
        let key = DecodingKey::from_jwk(&serde_json::from_value(self.signer.jwk.clone()).unwrap())
            .unwrap();
        let mut rules = Validation::new(Algorithm::RS256);
        rules.set_audience(&[DAPS_AUD]);
        Some(text(
            &jsonwebtoken::decode::<Value>(authorization, &key, &rules)
                .ok()?
                .claims["referringConnector"],
        ))
    }
}

/// A DIV wallet and its login, on two origins. Its tokens have the shape of [`wallet_token`].
pub(super) struct Div {
    pub(super) login: Mock,
    pub(super) wallet: Mock,
    session: Arc<Mutex<String>>,
}

impl Div {
    pub(super) const PATH: &str = "/api/v2.0.0/iatp/catena-x-portal";

    pub(super) fn start(client_id: &'static str, did: &'static str) -> Self {
        let div = Self {
            login: Mock::start(),
            wallet: Mock::start(),
            session: Arc::new(Mutex::new(unique())),
        };
        let session = Arc::clone(&div.session);
        div.login.on("/oauth/token", move |seen| {
            let given = ["grant_type", "client_id", "client_secret"]
                .map(|name| seen.parameter(name).unwrap_or_default());
            if given == ["client_credentials", client_id, "div-secret"] {
                Answer::json(&json!({"access_token": *session.lock().unwrap(), "expires_in": 3600}))
            } else {
                Answer::status(401)
            }
        });
        let session = Arc::clone(&div.session);
        div.wallet.on(Self::PATH, move |seen| {
            if seen.header("authorization") != format!("Bearer {}", session.lock().unwrap()) {
                return Answer::status(401);
            }
            let token = div_token(&seen.json(), did)
                .filter(|_| seen.header("content-type") == "application/json");
            token.map_or(Answer::status(400), |jwt| {
                Answer::json(&json!({"jwt": jwt}))
            })
        });
        div
    }

    /// Makes the wallet refuse the logins so far.
    pub(super) fn end_session(&self) {
        *self.session.lock().unwrap() = unique();
    }
}

fn div_token(body: &Value, did: &str) -> Option<String> {
    if let Some(grant) = body.get("grantAccess") {
        let types = grant["credentialTypes"]
            .as_array()
            .filter(|types| !types.is_empty())?;
        let scopes: Vec<String> = types
            .iter()
            .map(|kind| format!("org.eclipse.tractusx.vc.type:{}:read", text(kind)))
            .collect();
        let token = wallet_token(grant["providerDid"].as_str()?, "", &scopes.join(" "));
        return (grant["scope"] == "read" && grant["consumerDid"] == did).then_some(token);
    }
    let claims = body.get("signToken")?;
    let token = wallet_token(claims["audience"].as_str()?, claims["token"].as_str()?, "");
    (claims["issuer"] == did && claims["subject"] == did).then_some(token)
}

/// A connector at `/dsp` with the one dataset `guarded`, for those whose `Authorization` it `admits`.
pub(super) fn guarded_connector(
    id: &'static str,
    admits: impl Fn(&str) -> bool + Send + Sync + 'static,
) -> Mock {
    let mock = Mock::start();
    let endpoint = mock.at("/dsp");
    mock.on("/dsp/catalog/request", move |seen| {
        if admits(seen.header("authorization")) {
            Answer::json(&edc_catalog(id, &endpoint, &["guarded".into()], "MQ=="))
        } else {
            Answer::status(401)
        }
    });
    mock
}

/// The source of a [`guarded_connector`].
pub(super) fn guarded_source(connector: &Mock, credentials: &str) -> String {
    source(
        "up",
        &connector.at("/dsp"),
        &format!("kind = 'dsp'\naudience = 'public'\ncredentials = {{ {credentials} }}"),
    )
}
