//! DCP, against a wallet and an issuer on loopback.

use jsonwebtoken::Algorithm;

use crate::support::*;
use crate::trust::tokens::{seen, unavailable};

pub(super) fn serve(space: &Dataspace) -> Server {
    let (top, tables) = space.config();
    Server::of(
        &numbered(0..1),
        &top,
        &format!(
            "audience = 'members'\n{tables}[[audience]]\nname = 'members'\ncredentials = ['{MEMBERSHIP}']\n"
        ),
    )
}

#[test]
fn a_member_is_let_in_once_for_each_token_even_across_a_restart() {
    let space = Dataspace::new(false);
    let (mut server, token) = (serve(&space), space.holder.token(json!({})));
    assert_eq!(seen(&server, &format!("Bearer {token}")), Ok(1));
    let query = space
        .mock
        .seen("/holder/presentations/query")
        .remove(0)
        .json();
    assert_eq!(
        (&query["type"], &query["scope"]),
        (
            &json!("PresentationQueryMessage"),
            &json!([format!("org.eclipse.dspace.dcp.vc.type:{MEMBERSHIP}:read")])
        )
    );
    assert!(seen(&server, &token).unwrap_err().contains("used before"));
    server.stop();
    let server = server.folder().serve(&["--config", "catbridge.toml"]);
    assert!(seen(&server, &token).unwrap_err().contains("used before"));

    space.present(
        &space.holder,
        &[space.credential(
            &space.issuer,
            json!({"type": ["VerifiableCredential", "Other"]}),
        )],
        json!({}),
    );
    assert_eq!(
        seen(&server, &space.holder.token(json!({}))),
        Ok(0),
        "another credential opens nothing"
    );
    let foreign = Party::new(&space.mock, "foreign", Algorithm::ES256);
    space.present(
        &space.holder,
        &[&foreign, &space.issuer].map(|issuer| space.credential(issuer, json!({}))),
        json!({}),
    );
    assert_eq!(
        seen(&server, &space.holder.token(json!({}))),
        Ok(1),
        "another dataspace's credential does no harm"
    );
    assert!(space.mock.seen("/foreign").is_empty());
}

/// Spoils one thing, and gives the token to send.
type Flaw = Box<dyn Fn(&Dataspace) -> String>;

fn flaws() -> Vec<(&'static str, Flaw)> {
    fn world(spoil: impl Fn(&Dataspace) + 'static) -> Flaw {
        Box::new(move |space| {
            spoil(space);
            space.holder.token(json!({}))
        })
    }
    let token =
        |changes: Value| -> Flaw { Box::new(move |space| space.holder.token(changes.clone())) };
    let down =
        |path: &'static str| world(move |space| _ = space.mock.set(path, Answer::status(503)));
    let document = |changes: Value| {
        world(move |s| {
            _ = s.mock.set(
                "/holder/did.json",
                Answer::json(&merged(s.holder.document.clone(), &changes)),
            )
        })
    };
    let presentation = |changes: Value| {
        world(move |s| {
            s.present(
                &s.holder,
                &[s.credential(&s.issuer, json!({}))],
                changes.clone(),
            )
        })
    };
    let credential = |changes: Value| {
        world(move |s| {
            s.present(
                &s.holder,
                &[s.credential(&s.issuer, changes.clone())],
                json!({}),
            )
        })
    };
    let status = |bits: Vec<u8>, changes: Value| {
        world(move |s| s.publish_status(&s.issuer, &bits, changes.clone()))
    };
    let stranger = |s: &Dataspace| Party::new(&s.mock, "stranger", Algorithm::ES256);
    let other_key = |purpose: &str| json!({purpose: [{"id": "#other", "publicKeyJwk": Signer::ec("other").jwk}]});
    vec![
        (
            "iss and sub differ",
            token(json!({"sub": "did:web:other.test"})),
        ),
        ("its aud", token(json!({"aud": "did:web:other.test"}))),
        ("it has expired", token(json!({"exp": now() - 1}))),
        ("no exp", token(json!({"exp": null}))),
        ("more than a day", token(json!({"exp": now() + 200_000}))),
        ("not valid yet", token(json!({"nbf": now() + 3000}))),
        ("no jti", token(json!({"jti": null}))),
        (
            "not a did:web",
            token(json!({"iss": "did:key:z6", "sub": "did:key:z6"})),
        ),
        (
            "refused: its signature",
            Box::new(|s| s.holder.impostor().token(json!({}))),
        ),
        ("DID document cannot be had", down("/holder/did.json")),
        ("another DID", document(json!({"id": "did:web:other.test"}))),
        ("its kid", document(json!({"verificationMethod": []}))),
        (
            "not one for capabilityInvocation",
            document(other_key("capabilityInvocation")),
        ),
        ("no CredentialService", document(json!({"service": []}))),
        (
            "caller's wallet cannot be had",
            down("/holder/presentations/query"),
        ),
        (
            "caller's wallet cannot be had",
            token(json!({"token": "stolen"})),
        ),
        (
            "caller's wallet cannot be had",
            token(json!({"token": null})),
        ),
        (
            "presentation fails: its signature",
            world(|s| {
                s.present(
                    &s.holder.impostor(),
                    &[s.credential(&s.issuer, json!({}))],
                    json!({}),
                )
            }),
        ),
        (
            "presentation fails: its key is not one for authentication",
            document(other_key("authentication")),
        ),
        (
            "presentation fails: its aud",
            presentation(json!({"aud": "did:web:other.test"})),
        ),
        (
            "presentation fails: its holder",
            presentation(json!({"iss": "did:web:other.test"})),
        ),
        (
            "presentation fails: it has expired",
            presentation(json!({"exp": now() - 1})),
        ),
        (
            "credential fails: its signature",
            world(|s| {
                s.present(
                    &s.holder,
                    &[s.credential(&s.issuer.impostor(), json!({}))],
                    json!({}),
                )
            }),
        ),
        (
            "credential fails: its kid",
            world(|s| {
                s.present(
                    &s.holder,
                    &[s.credential(&s.holder, json!({"issuer": s.issuer.did}))],
                    json!({}),
                )
            }),
        ),
        (
            "issuer is not trusted",
            world(move |s| {
                s.present(
                    &s.holder,
                    &[s.credential(&stranger(s), json!({}))],
                    json!({}),
                )
            }),
        ),
        (
            "subject is not the caller",
            credential(json!({"credentialSubject": {"id": "did:web:other.test"}})),
        ),
        (
            "subject is not the caller",
            credential(json!({"credentialSubject": {"id": null}})),
        ),
        (
            "credential fails: it has expired",
            credential(json!({"validUntil": "2021-01-01T00:00:00Z"})),
        ),
        (
            "credential fails: it has expired",
            credential(json!({"expirationDate": "2021-01-01T00:00:00Z"})),
        ),
        (
            "credential fails: it is not valid yet",
            credential(json!({"validFrom": "2999-01-01T00:00:00Z"})),
        ),
        (
            "kind of status",
            credential(json!({"credentialStatus": {"type": "Unheard"}})),
        ),
        ("it is revoked", status(vec![0, 0b0100_0000], json!({}))),
        ("no place in its status list", status(vec![0], json!({}))),
        (
            "another purpose",
            status(
                vec![0, 0],
                json!({"credentialSubject": {"statusPurpose": "suspension"}}),
            ),
        ),
        (
            "status list fails: it has expired",
            status(vec![0, 0], json!({"validUntil": "2021-01-01T00:00:00Z"})),
        ),
        (
            "status list fails: it is not gzip of at most",
            status(vec![0; 17 << 20], json!({})),
        ),
        (
            "status list fails: its signature",
            world(|s| s.publish_status(&s.issuer.impostor(), &[0, 0], json!({}))),
        ),
        (
            "another issuer's",
            world(move |s| s.publish_status(&stranger(s), &[0, 0], json!({}))),
        ),
    ]
}

#[test]
fn access_is_refused_when_any_one_step_is_wrong_in_either_profile() {
    may_log(&["a DCP caller is refused", "a status list of"]);
    for space in [false, true].map(Dataspace::new) {
        let server = serve(&space);
        for (cause, flaw) in flaws() {
            let token = flaw(&space);
            outlive_the_cache();
            let refusal = seen(&server, &token).expect_err(cause);
            assert!(refusal.contains(cause), "{refusal}, not {cause}");
            space.restore();
            outlive_the_cache();
            assert_eq!(
                seen(&server, &space.holder.token(json!({}))),
                Ok(1),
                "after {cause}"
            );
        }
        assert!(!server.log().contains("wallet-secret"));
    }
}

pub(super) fn outlive_the_cache() {
    std::thread::sleep(std::time::Duration::from_millis(55));
}

#[test]
fn a_server_of_ours_or_of_the_issuers_that_is_down_is_503() {
    may_log(&["a DCP caller cannot be checked"]);
    let space = Dataspace::new(true);
    let server = serve(&space);
    for (path, cause) in [
        ("/sts", "own wallet"),
        ("/issuer/did.json", "issuer's DID document"),
        ("/status", "status list"),
    ] {
        for status in [401, 503] {
            space.mock.set(path, Answer::status(status));
            outlive_the_cache();
            let reason = unavailable(&server, &space.holder.token(json!({})));
            assert!(reason.contains(cause), "{reason}, not {cause}");
        }
        space.restore();
        outlive_the_cache();
        assert_eq!(
            seen(&server, &space.holder.token(json!({}))),
            Ok(1),
            "after {path}"
        );
    }
}

#[test]
fn an_aud_in_either_layer_of_an_enveloped_presentation_must_be_ours() {
    let space = Dataspace::new(true);
    let server = serve(&space);
    let other = Some("did:web:other.test");
    let ours = Some(PROVIDER);
    for (inner, outer, passes) in [
        (None, None, true),
        (ours, ours, true),
        (None, other, false),
        (ours, other, false),
        (other, ours, false),
    ] {
        let credentials = [space.credential(&space.issuer, json!({}))];
        let aud = |value: Option<&str>| value.map_or(json!({}), |value| json!({"aud": value}));
        space.present_in_envelope(&space.holder, &credentials, aud(inner), aud(outer));
        let outcome = seen(&server, &space.holder.token(json!({})));
        assert_eq!(
            outcome == Ok(1),
            passes,
            "{inner:?} in {outer:?}: {outcome:?}"
        );
    }
}

#[test]
fn a_credential_of_either_version_may_name_a_bitstring_list_of_either_version() {
    let space = Dataspace::new(true);
    let server = serve(&space);
    let status = json!({"type": "BitstringStatusListEntry", "statusPurpose": "revocation", "statusListIndex": 9, "statusListCredential": space.mock.at("/status")});
    let body = json!({"type": ["VerifiableCredential", MEMBERSHIP], "credentialSubject": {"id": space.holder.did}, "credentialStatus": status});
    space.present(&space.holder, &[issue_v1(&space.issuer, &body)], json!({}));
    assert_eq!(seen(&server, &space.holder.token(json!({}))), Ok(1));

    let subject = json!({"statusPurpose": "revocation", "encodedList": format!("u{}", encoded_list(&[0, 0b0100_0000]))});
    let list = issue_v2(
        &space.issuer,
        &json!({"type": ["BitstringStatusListCredential"], "credentialSubject": subject}),
    );
    space.mock.set("/status", Answer::new(200, &[], list));
    outlive_the_cache();
    assert!(
        seen(&server, &space.holder.token(json!({})))
            .unwrap_err()
            .contains("it is revoked")
    );
}

#[test]
fn a_did_at_a_private_address_is_not_fetched() {
    may_log(&["a DCP caller is refused"]);
    let (space, elsewhere) = (Dataspace::new(false), Mock::start());
    let server = Server::of(
        &numbered(0..1),
        &format!("participant.id = '{PROVIDER}'"),
        &space.config().1,
    );
    let refusal = seen(
        &server,
        &Party::new(&elsewhere, "inside", Algorithm::ES256).token(json!({})),
    )
    .unwrap_err();
    assert!(
        refusal.contains("cannot be had") && elsewhere.seen("/").is_empty(),
        "{refusal}"
    );
}

#[test]
fn the_crawler_bears_a_fresh_wallet_token_for_each_request() {
    may_log(&["[offset-ignored]"]);
    let (space, upstream) = (Dataspace::new(false), Mock::start());
    upstream.connector("/dsp", "did:web:up.test", &["a"]);
    let (top, tables) = space.config();
    let credentials = "kind = 'dsp'\naudience = 'public'\ncredentials = { kind = 'dcp', audience = 'did:web:up.test', scope = 'x:Y:read' }";
    assert_eq!(
        broker(&format!(
            "{top}{}{tables}",
            source("up", &upstream.at("/dsp"), credentials)
        ))
        .ids(),
        ["a"]
    );
    let mut tokens: Vec<String> = upstream
        .seen("/dsp/catalog")
        .iter()
        .map(|seen| seen.header("authorization").into())
        .collect();
    let count = tokens.len();
    tokens.dedup();
    assert!(
        count > 0
            && tokens.len() == count
            && tokens
                .iter()
                .all(|token| token.starts_with("Bearer did:web:up.test||x:Y:read|")),
        "{tokens:?}"
    );
}
