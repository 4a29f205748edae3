//! The tokens that we get for ourselves.

use super::services::{Client, Div, guarded_connector, guarded_source};
use super::tokens::{seen, unavailable};
use crate::contracts::fixtures::provider;
use crate::support::*;

const UPSTREAM: &str = "did:web:up.test";

#[test]
fn a_wallet_token_has_a_scope_when_no_audience_names_a_credential() {
    may_log(&["[offset-ignored]"]);
    for blank in ["", "scope = ''\n"] {
        let space = Dataspace::new(false);
        let upstream = guarded_connector(UPSTREAM, |header| edc_admits(UPSTREAM, header));
        let (top, dcp) = space.config();
        let dcp = dcp.replace("[dcp]\n", &format!("[dcp]\n{blank}"));
        let crawled = guarded_source(&upstream, &format!("kind = 'dcp', audience = '{UPSTREAM}'"));
        let (server, _) = provider(&top, &format!("{crawled}{dcp}"));
        assert!(server.await_ready().ids().contains(&"guarded".into()));

        let holder = space.holder.clone();
        let consumer = Consumer::new(move || holder.token(json!({})));
        let process = consumer.ask(&server, &consumer.dataset(&server, "feed"), json!({}));
        assert!(edc_admits(
            &space.holder.did,
            consumer.take(&process, "agreement").header("authorization")
        ));
    }
}

#[test]
fn a_client_assertion_gets_the_token_for_a_crawl_and_for_a_callback() {
    may_log(&["[offset-ignored]"]);
    let (client, service, keys) = (Client::new("broker"), Mock::start(), Folder::embedded());
    keys.write("key.pem", &client.key_pem);
    service.on("/token", move |seen| {
        if client.signed(seen, "urn:test:realm") && seen.parameter("scope").is_none() {
            Answer::json(&json!({"access_token": "granted", "expires_in": 0}))
        } else {
            Answer::status(401)
        }
    });
    let credentials = format!(
        "kind = 'oauth2', token_url = '{}', client_id = 'broker', key = '{}', key_id = 'registered', assertion_aud = 'urn:test:realm'",
        service.at("/token"),
        keys.path("key.pem").display()
    );
    let upstream = guarded_connector(UPSTREAM, |header| header == "Bearer granted");
    let consumer = Consumer::with_key("urn:key:partner");
    let entry = format!(
        "[[consumer]]\nid = 'partner'\ncallback = '{}'\ncredentials = {{ {credentials} }}\n",
        consumer.mock.url
    );
    let (server, _) = provider(
        "",
        &format!("{}{entry}", guarded_source(&upstream, &credentials)),
    );
    assert!(server.await_ready().ids().contains(&"guarded".into()));
    let process = consumer.ask(&server, &consumer.dataset(&server, "feed"), json!({}));
    assert_eq!(
        consumer.take(&process, "agreement").header("authorization"),
        "Bearer granted"
    );
}

#[test]
fn a_client_assertion_opens_our_wallet_for_the_query_of_a_callers() {
    let (space, client, keys) = (
        Dataspace::new(true),
        Client::new(PROVIDER),
        Folder::embedded(),
    );
    keys.write(
        "both.pem",
        format!("{}{}", client.key_pem, client.certificate_pem),
    );
    let url = space.mock.at("/sts");
    space.mock.on("/sts", move |seen| {
        let given = |name| seen.parameter(name).unwrap_or_default();
        let token = wallet_token(&given("audience"), &given("token"), "");
        if client.signed(seen, &url) {
            Answer::json(&json!({"access_token": token}))
        } else {
            Answer::status(401)
        }
    });
    let (top, dcp) = space.config();
    let file = keys.path("both.pem");
    let dcp = dcp.replace(
        "secret = 'wallet-secret'",
        &format!("key = '{0}'\ncertificate = '{0}'", file.display()),
    );
    let tables = format!(
        "audience = 'members'\n{dcp}[[audience]]\nname = 'members'\ncredentials = ['{MEMBERSHIP}']\n"
    );
    let server = Server::of(&numbered(0..1), &top, &tables);
    for _ in 0..2 {
        assert_eq!(seen(&server, &space.holder.token(json!({}))), Ok(1));
    }
}

#[test]
fn the_div_login_is_kept_until_the_wallet_refuses_it() {
    may_log(&["a DCP caller cannot be checked"]);
    let (space, div) = (Dataspace::new(false), Div::start("city", PROVIDER));
    let tables = format!(
        "[dcp]\ntoken_url = '{}'\ndiv_url = '{}'\nclient_id = 'city'\nsecret = 'div-secret'\ninsecure_http = true\ncredentials = ['{MEMBERSHIP}']\n[[issuer]]\nid = '{}'\n",
        div.login.at("/oauth/token"),
        div.wallet.at(Div::PATH),
        space.issuer.did
    );
    // With no `outbound.allow`, the mocks are reached only as URLs that the operator wrote.
    let other = format!(
        "[[issuer]]\nid = 'unused'\njwks = '{}'\n",
        space.mock.at("/jwks")
    );
    let server = Server::of(
        &numbered(0..1),
        &format!("participant.id = '{PROVIDER}'"),
        &format!("{tables}{other}"),
    );
    let logins_after_a_request = || {
        assert_eq!(seen(&server, &space.holder.token(json!({}))), Ok(1));
        div.login.seen("/").len()
    };
    assert_eq!([logins_after_a_request(), logins_after_a_request()], [1, 1]);
    div.end_session();
    assert_eq!(logins_after_a_request(), 2);

    assert!(
        seen(&server, &space.holder.token(json!({"token": null})))
            .unwrap_err()
            .contains("no token claim")
    );
    div.wallet.set(Div::PATH, Answer::status(500));
    assert!(unavailable(&server, &space.holder.token(json!({}))).contains("own wallet"));
    assert!(!server.log().contains("div-secret"));
}

#[test]
fn credentials_that_cannot_work_are_refused_at_the_start_with_their_line() {
    let folder = Folder::new();
    folder
        .write("key.pem", Client::new("a").key_pem)
        .write("other.pem", Client::new("b").certificate_pem);
    let oauth = "kind = 'oauth2', token_url = 'http://127.0.0.1/token', client_id = 'a'";
    let cases = [
        (
            format!("{oauth}, key = 'key.pem', secret = 's'"),
            "not both",
        ),
        (
            format!("{oauth}, secret = 's', key_id = 'k'"),
            "need the `key`",
        ),
        (
            format!("{oauth}, key = 'other.pem'"),
            "other.pem: the key is not",
        ),
        (
            format!("{oauth}, key = 'key.pem', certificate = 'key.pem'"),
            "not a certificate",
        ),
        (
            format!("{oauth}, key = 'key.pem', certificate = 'other.pem'"),
            "not that of the key",
        ),
        (
            "kind = 'token', secret = 's'".into(),
            "must be of the kind oauth2",
        ),
    ];
    folder.write("jwks.json", json!({"keys": [Signer::ec("k").jwk]}));
    for (credentials, cause) in cases {
        folder.write(
            "c.toml",
            format!(
                "\n[[issuer]]\nid = 'i'\njwks = 'jwks.json'\ncredentials = {{ {credentials} }}\n"
            ),
        );
        folder
            .run(&["serve", "--config", "c.toml"])
            .fails_with(&["line 2", cause]);
    }
}
