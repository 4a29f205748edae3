//! What an operator watches and changes on a running server.

use crate::support::*;
use crate::trust::tokens::seen;

#[test]
fn sighup_applies_sources_offers_audiences_and_keys_and_a_bad_config_changes_nothing() {
    may_log(&["no [[audience]] is named"]);
    let server = Server::of(&numbered(0..2), "", WRITER);
    server.folder().write("t.json", numbered(2..3));
    server.reload(|config| {
        format!(
            "{config}{}[[offer]]\nname = 'fresh'\npermission = [{{ action = 'read' }}]\n",
            source("t", "t.json", "")
        )
    });
    server.await_titles(&["0", "1", "2"]);
    assert!(server.datasets().iter().all(|dataset| {
        dataset["urn:X-catbridge:offerDetails"]
            .to_string()
            .contains("fresh")
    }));

    let good = std::fs::read_to_string(server.folder().path("catbridge.toml")).unwrap();
    for (bad, cause) in [
        ("[[sauce]]".into(), "sauce"),
        (source("u", "missing.json", ""), "missing.json"),
        ("[limits]\nconnections = 5".into(), "needs a restart"),
    ] {
        server
            .folder()
            .write("catbridge.toml", format!("{good}{bad}"));
        server.signal("HUP");
        server.await_log(cause);
        assert_eq!(seen(&server, KEY), Ok(3));
    }

    let mut events = Events::open(
        server
            .request("GET", "/cat/events")
            .header("x-api-key", KEY),
    );
    server.reload(|_| {
        good.replace("sesame", "changed")
            .replace("name = 'writer'", "name = 'next'")
            .replace("name = 't'", "name = 't'\naudience = 'gone'")
    });
    assert_eq!((server.titles().len(), events.next()), (2, None));
    server.add(&item("http://s.test/x", "x", &[])).expect(401);
}

#[test]
fn a_crawl_that_began_before_a_reload_cannot_undo_it() {
    may_log(&["no [[audience]] is named", "it answered 503"]);
    let (hub, (release, held)) = (Mock::start(), std::sync::mpsc::channel::<()>());
    hub.set("/cat", Answer::json(&numbered(0..1)));
    let server = broker(&source("hub", &hub.at("/cat"), ""));
    let held = std::sync::Mutex::new(held);
    hub.on("/cat", move |_| {
        (held.lock().unwrap().recv(), Answer::json(&numbered(0..2))).1
    });
    hub.await_more("/cat", 1);
    hub.set("/cat", Answer::status(503));
    server.reload(|config| format!("{config}audience = 'members'\n"));
    drop(release);
    hub.await_more("/cat", 3);
    assert_eq!(server.titles(), [""; 0]);
}

#[test]
fn sighup_takes_a_new_certificate() {
    let folder = Folder::new();
    let renew = || {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        folder
            .write("cert.pem", made.cert.pem())
            .write("key.pem", made.signing_key.serialize_pem());
        made.cert.pem()
    };
    let old = renew();
    let server = folder.serve_config("tls = { cert = 'cert.pem', key = 'key.pem' }");
    let new = renew();
    server.signal("HUP");
    server.await_log("is reloaded");
    assert_eq!(
        [old, new].map(
            |pem| Request::trusting(&pem, &format!("{}/healthz", server.url))
                .try_send()
                .is_ok()
        ),
        [false, true]
    );
}

#[test]
fn metrics_count_requests_by_pattern_and_logs_carry_the_request_id() {
    let folder = Folder::new();
    let mut command = folder
        .write("s.json", numbered(0..3))
        .command(&["serve", "s.json"]);
    command
        .env("CATBRIDGE_LOG", "debug")
        .env("CATBRIDGE_LOG_FORMAT", "json");
    let server = Server::start(command);
    let id = server
        .get("/datasets/private-word")
        .expect(404)
        .header("x-request-id")
        .to_owned();
    assert_eq!(
        server
            .request("GET", "/cat")
            .header("x-request-id", "abc-1")
            .send()
            .header("x-request-id"),
        "abc-1"
    );
    let lines: Vec<Value> = server
        .log()
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    assert!(
        lines
            .iter()
            .any(|line| line["span"]["id"] == id && line["status"] == 404),
        "{lines:?}"
    );

    let metrics = server.get("/metrics").text();
    for line in [
        "catbridge_datasets{source=\"s\"} 3",
        "catbridge_http_requests_total{route=\"/datasets/{id}\",status=\"4xx\"} 1",
        "catbridge_http_request_duration_seconds_bucket{route=\"/cat\",le=\"+Inf\"} 1",
    ] {
        assert!(
            metrics.lines().any(|given| given == line),
            "{line} is not in {metrics}"
        );
    }
    assert!(!metrics.contains("private-word"));
}

/// With `UPDATE_SCHEMAS=1` it writes them.
#[test]
fn the_generated_schemas_are_current() {
    let folder = Folder::new();
    let openapi = folder
        .serve(&["--base-url", "http://127.0.0.1:8080"])
        .get("/openapi.json")
        .text();
    for (name, made) in [
        ("schemas/openapi.json", openapi),
        (
            "schemas/config.schema.json",
            folder.run(&["config-schema"]).succeeds().out,
        ),
    ] {
        if std::env::var_os("UPDATE_SCHEMAS").is_some() {
            std::fs::write(project(name), &made).unwrap();
        }
        assert!(
            std::fs::read_to_string(project(name)).is_ok_and(|kept| kept == made),
            "{name} is old; run this test with UPDATE_SCHEMAS=1"
        );
    }
    validate_own(
        &toml::from_str(&std::fs::read_to_string(project("docs/examples/city.toml")).unwrap())
            .unwrap(),
        "config",
        "",
    );
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            Folder::new()
                .run(&["completions", shell])
                .succeeds()
                .out
                .contains("agreements")
        );
    }
}

#[test]
fn what_both_configs_hide_is_never_shown_between_them() {
    may_log(&[
        "nobody can belong to",
        "no [[audience]] is named",
        "restricts nothing",
    ]);
    let server = Server::of(
        &numbered(0..1500),
        "",
        "audience = 'old'\n[[audience]]\nname = 'old'\n",
    );
    let config = std::fs::read_to_string(server.folder().path("catbridge.toml")).unwrap();
    server.folder().write(
        "catbridge.toml",
        config.replace("audience = 'old'", "audience = 'new'") + "mode = 'listed'",
    );
    server.signal("HUP");
    eventually("the config is reloaded", || {
        let reply = server.get("/cat?limit=1");
        assert!(reply.status == 503 || hrefs(&reply.json()).is_empty());
        server.log().contains("is reloaded")
    });
}
