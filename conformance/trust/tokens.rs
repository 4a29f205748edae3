//! Tokens of an identity provider, and the documents that say what is accepted.

use std::os::unix::fs::PermissionsExt;

use jsonwebtoken::Algorithm;

use crate::support::*;

pub(super) fn serve(jwks: &str, keys: &[&Signer], more: &str) -> Server {
    let folder = Folder::new();
    folder.write("s.json", numbered(0..1)).write(
        "jwks.json",
        json!({"keys": keys.iter().map(|key| &key.jwk).collect::<Vec<_>>()}),
    );
    let tables = format!(
        "[[issuer]]\nid = '{IDP}'\njwks = '{jwks}'\n[[audience]]\nname = 'members'\nclaims = {{ role = 'member' }}\n{more}"
    );
    let source = source("s", "s.json", "audience = 'members'");
    folder
        .serve_config(&format!("participant.id = '{PROVIDER}'\n{source}{tables}"))
        .owning(folder)
}

/// How many items the bearer sees, or why it is refused.
pub(crate) fn seen(server: &Server, authorization: &str) -> Result<usize, String> {
    let reply = server
        .request("GET", "/cat")
        .header("authorization", authorization)
        .send();
    if reply.status == 200 {
        Ok(hrefs(&reply.json()).len())
    } else {
        Err(text(&reply.expect(401).json()["reason"]))
    }
}

/// Why the bearer cannot be judged now.
#[track_caller]
pub(super) fn unavailable(server: &Server, authorization: &str) -> String {
    let reply = server
        .request("GET", "/cat")
        .header("authorization", authorization)
        .send()
        .expect(503);
    assert_eq!(reply.header("retry-after"), "1");
    text(&reply.json()["reason"])
}

#[test]
fn rsa_ec_and_eddsa_tokens_pass_bare_and_as_bearer_and_claims_decide() {
    let keys = [
        Algorithm::RS256,
        Algorithm::PS256,
        Algorithm::ES256,
        Algorithm::EdDSA,
    ]
    .map(|kind| Signer::new(&format!("{kind:?}"), kind));
    let server = serve("jwks.json", &keys.each_ref(), "");
    for key in &keys {
        assert_eq!(seen(&server, &key.token(json!({}))), Ok(1));
        assert_eq!(
            seen(
                &server,
                &format!(
                    "bearer {}",
                    key.token(json!({"role": ["a", "member"], "aud": ["x", PROVIDER]}))
                )
            ),
            Ok(1)
        );
        assert_eq!(seen(&server, &key.token(json!({"role": "guest"}))), Ok(0));
    }
}

#[test]
fn a_token_with_one_thing_wrong_is_401_and_is_not_logged() {
    let key = Signer::ec("k");
    let server = serve("jwks.json", &[&key], "");
    let cases = [
        (
            key.token(json!({"iss": "https://other.test"})),
            "issuer is not trusted",
        ),
        (key.token(json!({"aud": "someone"})), "aud"),
        (key.token(json!({"aud": null})), "aud"),
        (key.token(json!({"exp": now() - 1})), "expired"),
        (key.token(json!({"exp": null})), "no exp"),
        (key.token(json!({"exp": "never"})), "not a number"),
        (key.token(json!({"nbf": now() + 300})), "not valid yet"),
        (key.token(json!({"sub": null})), "no sub"),
        (Signer::ec("k").token(json!({})), "signature"),
        (Signer::ec("other").token(json!({})), "kid"),
        (
            Signer::new("k", Algorithm::EdDSA).token(json!({})),
            "algorithm",
        ),
        (key.token(json!({"padding": "x".repeat(40_000)})), "over"),
        ("Bearer nonsense".into(), "not a signed JWT"),
    ];
    for (token, cause) in cases {
        let refusal = seen(&server, &token).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}, not {cause}");
        assert!(!server.log().contains(&token));
    }
}

#[test]
fn only_the_named_issuers_word_counts() {
    let key = Signer::ec("k");
    let other = "[[issuer]]\nid = 'other'\njwks = 'jwks.json'\n";
    let server = serve(
        "jwks.json",
        &[&key],
        &format!("issuers = ['{IDP}']\n{other}"),
    );
    assert_eq!(
        [
            seen(&server, &key.token(json!({}))),
            seen(&server, &key.token(json!({"iss": "other"})))
        ],
        [Ok(1), Ok(0)]
    );

    let vague = std::fs::read_to_string(server.folder().path("catbridge.toml"))
        .unwrap()
        .replace("issuers =", "#");
    server
        .folder()
        .write("vague.toml", vague)
        .run(&["serve", "--config", "vague.toml", "--data", "other"])
        .fails_with(&["line", "whose word counts"]);
}

#[test]
fn a_key_set_is_fetched_again_for_an_unknown_kid_but_not_for_each_and_fails_closed() {
    may_log(&["cannot read the keys of"]);
    let (mock, old, new) = (Mock::start(), Signer::ec("old"), Signer::ec("new"));
    let server = serve(&mock.at("/jwks"), &[], "");
    assert!(unavailable(&server, &old.token(json!({}))).contains("cannot be had"));
    let (start, mut tries) = (std::time::Instant::now(), 0);
    for key in [old, new] {
        mock.set("/jwks", Answer::json(&json!({"keys": [key.jwk]})));
        eventually("the key is accepted", || {
            tries += 1;
            let reply = server
                .request("GET", "/cat")
                .header("authorization", &key.token(json!({})))
                .send();
            reply.status == 200 && hrefs(&reply.json()).len() == 1
        });
    }
    let fetches = mock.seen("/jwks").len() as u64;
    assert!(
        fetches <= start.elapsed().as_secs() / 5 + 2 && fetches < tries,
        "{fetches} fetches for {tries} tokens"
    );
}

#[test]
fn an_event_stream_ends_when_its_token_expires() {
    let key = Signer::ec("k");
    let (server, expires) = (serve("jwks.json", &[&key], ""), now() + 5);
    let token = key.token(json!({"exp": expires}));
    assert_eq!(
        Events::open(
            server
                .request("GET", "/cat/events")
                .header("authorization", &token)
        )
        .next(),
        None
    );
    assert!((expires..expires + 60).contains(&now()));
    assert!(
        seen(&server, &token).unwrap_err().contains("expired"),
        "a remembered token expires too"
    );
}

#[test]
fn the_well_known_documents_state_what_is_accepted() {
    let (top, tables) = Dataspace::new(false).config();
    let audiences = format!(
        "[[audience]]\nname = 'members'\ncredentials = ['{MEMBERSHIP}']\nmode = 'listed'\n[[audience]]\nname = 'gold'\ncredentials = ['Gold']\n"
    );
    let server = Server::of(
        &numbered(0..1),
        &top,
        &format!(
            "audience = 'members'\n{}{tables}{audiences}",
            source("secret", "s.json", "audience = 'gold'")
        ),
    );
    let versions = server.get("/.well-known/dspace-version").json();
    validate_if_shared(&versions, "2025-1", "common/protocol-version");
    assert_eq!(versions["protocolVersions"][0]["auth"]["protocol"], "DCP");

    let types = |proofs: &Value| {
        list(&proofs["credentialsSupported"])
            .iter()
            .map(|one| text(&one["types"][1]))
            .collect::<Vec<_>>()
    };
    let proofs = server.get("/.well-known/dspace-trust").json();
    assert_eq!(
        (types(&proofs), &proofs["paths"]),
        (
            vec!["Gold".into(), MEMBERSHIP.into()],
            &json!(["/.well-known/dspace-trust/s"])
        )
    );
    assert_eq!(
        types(&server.get("/.well-known/dspace-trust/s").json()),
        [MEMBERSHIP]
    );
    assert_eq!(
        server
            .get("/.well-known/dspace-trust/secret")
            .expect(404)
            .body,
        server.get("/.well-known/dspace-trust/none").body
    );

    let did = server.get("/.well-known/did.json").json();
    assert_eq!(
        (text(&did["id"]), &did["verificationMethod"][0]["type"]),
        (PROVIDER.into(), &json!("JsonWebKey2020"))
    );
    assert!(text(&did["verificationMethod"][0]["id"]).starts_with(&format!("{PROVIDER}#")));
    assert_eq!(
        list(&did["service"])
            .iter()
            .map(|one| text(&one["type"]))
            .collect::<Vec<_>>(),
        ["CatalogService", "DataService"]
    );
    assert!(
        did["verificationMethod"][0]["publicKeyJwk"]
            .get("d")
            .is_none()
    );
}

#[test]
fn init_writes_a_private_key_and_a_config_whose_every_line_works() {
    let folder = Folder::new();
    folder.run(&["init"]).succeeds();
    let key = std::fs::read(folder.path("catbridge-key.pem")).unwrap();
    assert_eq!(
        folder
            .path("catbridge-key.pem")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
    folder.run(&["init"]).fails_with(&["exists"]);
    assert_eq!(
        std::fs::read(folder.path("catbridge-key.pem")).unwrap(),
        key
    );
    let did = folder
        .serve(&["--config", "catbridge.toml"])
        .get("/.well-known/did.json")
        .json();
    assert_eq!(did["verificationMethod"][0]["publicKeyJwk"]["kty"], "RSA");

    let all = std::fs::read_to_string(folder.path("catbridge.toml"))
        .unwrap()
        .replace("\n# ", "\n")
        .replace("https://hub.example/cat", "s.json");
    validate_own(&toml::from_str(&all).unwrap(), "config", "");
    let mut command = folder
        .write("all.toml", all)
        .write("s.json", numbered(0..1))
        .command(&["serve", "--config", "all.toml"]);
    command
        .env("PARTNER_KEY", KEY)
        .env("WALLET_SECRET", "secret");
    assert_eq!(seen(&Server::start(command), KEY), Ok(1));
}
