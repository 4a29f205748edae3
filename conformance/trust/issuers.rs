//! What real identity providers do: their own `aud`, odd keys, other kinds of token, and outages.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::Algorithm;

use super::dcp::outlive_the_cache;
use super::tokens::{seen, serve, unavailable};
use crate::support::*;

/// A server of one public item, with an issuer whose keys are on a mock. `more` follows the issuer's table.
fn serve_with(key: &Signer, more: &str) -> (Server, Mock) {
    let mock = Mock::start();
    mock.set("/jwks", Answer::json(&json!({"keys": [key.jwk]})));
    let tables = format!(
        "[[issuer]]\nid = '{IDP}'\njwks = '{}'\n{}",
        mock.at("/jwks"),
        more.replace("JWKS", &mock.at("/jwks"))
    );
    (
        Server::of(
            &numbered(0..1),
            &format!("participant.id = '{PROVIDER}'"),
            &tables,
        ),
        mock,
    )
}

/// A token that the server has not seen, and so does not remember.
fn new_token(key: &Signer) -> String {
    key.token(json!({"jti": unique()}))
}

#[test]
fn each_issuer_has_its_own_aud_and_the_well_known_documents_say_so() {
    let key = Signer::ec("k");
    let others = "[[issuer]]\nid = 'entra'\njwks = 'JWKS'\naud = ['api://a', 'b']\n[[issuer]]\nid = 'plain'\njwks = 'JWKS'\n";
    let (server, _) = serve_with(&key, &format!("aud = 'all'\n{others}"));
    for (issuer, accepted) in [
        (IDP, vec!["all"]),
        ("entra", vec!["api://a", "b"]),
        ("plain", vec![PROVIDER]),
    ] {
        for aud in ["all", "api://a", "b", PROVIDER] {
            let outcome = seen(
                &server,
                &key.token(json!({"iss": issuer, "aud": [aud, "x"]})),
            );
            assert_eq!(
                outcome.is_ok(),
                accepted.contains(&aud),
                "{issuer} for {aud}: {outcome:?}"
            );
        }
    }
    let ways = list(&server.get("/.well-known/dspace-trust").json()["auth"]);
    let stated: Vec<Value> = ways
        .iter()
        .map(|way| json!([way["issuers"], way["audience"]]))
        .collect();
    assert_eq!(
        stated,
        [
            json!([[IDP], "all"]),
            json!([["entra"], ["api://a", "b"]]),
            json!([["plain"], PROVIDER])
        ]
    );
    let versions = server.get("/.well-known/dspace-version").json();
    validate_if_shared(&versions, "2025-1", "common/protocol-version");
    assert_eq!(versions["protocolVersions"][0]["auth"], ways[0]);
}

#[test]
fn an_aud_that_is_empty_or_not_text_is_an_error() {
    let folder = Folder::new();
    folder.write("jwks.json", json!({"keys": [Signer::ec("k").jwk]}));
    for (aud, cause) in [
        ("[]", "must not be empty"),
        ("''", "must not be empty"),
        ("7", "a string or a list"),
    ] {
        folder.write(
            "c.toml",
            format!("[[issuer]]\nid = 'i'\njwks = 'jwks.json'\naud = {aud}\n"),
        );
        folder
            .run(&["serve", "--config", "c.toml"])
            .fails_with(&["line", cause]);
    }
}

#[test]
fn a_key_whose_numbers_have_a_leading_zero_byte_works() {
    for (algorithm, names) in [
        (Algorithm::RS256, ["n", "e"]),
        (Algorithm::ES256, ["x", "y"]),
    ] {
        let mut key = Signer::new("k", algorithm);
        for name in names {
            let bytes = BASE64.decode(text(&key.jwk[name])).unwrap();
            key.jwk[name] = BASE64.encode([vec![0], bytes].concat()).into();
        }
        assert_eq!(
            seen(&serve("jwks.json", &[&key], ""), &key.token(json!({}))),
            Ok(1)
        );
    }
}

#[test]
fn a_logout_id_or_refresh_token_is_no_access_token() {
    let key = Signer::ec("k");
    let server = serve("jwks.json", &[&key], "");
    let outcome = |typ: &str, more: &Value| {
        let claims = json!({"iss": IDP, "sub": "partner", "aud": PROVIDER, "exp": now() + 600, "role": "member"});
        seen(&server, &key.sign_as(typ, &merged(claims, more)))
    };
    let others = [
        (
            "JWT",
            json!({"events": {"http://schemas.openid.net/event/backchannel-logout": {}}}),
        ),
        ("logout+jwt", json!({})),
        ("application/Logout+JWT", json!({})),
        ("secevent+jwt", json!({})),
        ("JWT", json!({"typ": "Logout"})),
        ("JWT", json!({"typ": "ID"})),
        ("JWT", json!({"typ": "Refresh", "scope": "openid"})),
        ("JWT", json!({"token_use": "id"})),
        ("JWT", json!({"at_hash": "abc"})),
        ("JWT", json!({"nonce": "abc"})),
    ];
    for (typ, claims) in others {
        assert!(
            outcome(typ, &claims).is_err_and(|cause| cause.contains("not an access token")),
            "{typ} {claims}"
        );
    }
    let access = [
        ("at+jwt", json!({})),
        ("application/at+JWT", json!({})),
        ("JWT", json!({"typ": "Bearer", "nonce": "abc"})),
        ("JWT", json!({"token_use": "access", "events": ["a fair"]})),
    ];
    for (typ, claims) in access {
        assert_eq!(outcome(typ, &claims), Ok(1), "{typ} {claims}");
    }
}

#[test]
fn the_last_good_keys_serve_while_the_key_set_is_down_until_it_withdraws_them() {
    may_log(&["cannot read the keys of", "the key set of"]);
    let key = Signer::ec("k");
    let (server, mock) = serve_with(&key, "cache = '50ms'\n");
    assert_eq!(seen(&server, &new_token(&key)), Ok(1));
    for fault in [
        Answer::status(503),
        Answer::new(200, &[], "<html>"),
        Answer::json(&json!({"error": "busy"})),
    ] {
        let before = mock.set("/jwks", fault).seen("/jwks").len();
        outlive_the_cache();
        assert_eq!(seen(&server, &new_token(&key)), Ok(1));
        assert!(mock.seen("/jwks").len() > before);
        assert!(
            seen(&server, &new_token(&Signer::ec("k")))
                .unwrap_err()
                .contains("signature")
        );
        assert!(
            unavailable(&server, &new_token(&Signer::ec("next"))).contains("keys cannot be had")
        );
    }
    mock.set("/jwks", Answer::json(&json!({"keys": []})));
    outlive_the_cache();
    assert!(seen(&server, &new_token(&key)).unwrap_err().contains("kid"));
}

#[test]
fn keys_that_are_stale_for_too_long_give_503_until_the_key_set_is_back() {
    may_log(&["cannot read the keys of"]);
    let key = Signer::ec("k");
    let (server, mock) = serve_with(&key, "cache = '50ms'\nmax_stale = '50ms'\n");
    assert_eq!(seen(&server, &new_token(&key)), Ok(1));
    mock.set("/jwks", Answer::status(503));
    outlive_the_cache();
    outlive_the_cache();
    assert!(unavailable(&server, &new_token(&key)).contains("keys cannot be had"));
    mock.set("/jwks", Answer::json(&json!({"keys": [key.jwk]})));
    outlive_the_cache();
    assert_eq!(seen(&server, &new_token(&key)), Ok(1));
}
