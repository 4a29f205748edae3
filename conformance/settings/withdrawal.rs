//! Starts that fail, and sources that are no longer named.

use super::*;

#[test]
fn a_start_that_fails_changes_nothing() {
    may_log(&["it answered 503"]);
    let (folder, hub) = (Folder::new(), Mock::start());
    hub.set("/cat", Answer::json(&numbered(0..3)));
    let good = format!(
        "base_url = 'https://c.test'\n{WRITER}{}",
        source("s", &hub.at("/cat"), "")
    );
    let mut first = folder.serve_config(&good);
    let (before, event_id) = (first.get("/cat"), first.subscribe("", "").last_id);
    first.stop();
    hub.set("/cat", Answer::status(503));

    folder
        .write("new.json", numbered(5..6))
        .write("cut.json", "{\"items\": [")
        .write("folder/x", "");
    folder.write("key.toml", "participant.key = 'new.json'");
    for (arguments, cause) in [
        (&["ligths.json"][..], "No such file"),
        (&["new.json", "cut.json"], "JSON is broken"),
        (&["new.json", "folder"], "it is a folder"),
        (&["new.json", "--config", "key.toml"], "new.json"),
        (
            &[
                "new.json",
                "--listen",
                hub.url.trim_start_matches("http://"),
            ],
            "cannot listen",
        ),
    ] {
        folder
            .run(&[&["serve"], arguments].concat())
            .fails_with(&[cause]);
    }
    let server = folder.serve_config(&good);
    let after = server.get("/cat");
    assert_eq!(
        (after.text(), after.header("etag")),
        (before.text(), before.header("etag"))
    );
    assert_no_event(&server, &mut server.subscribe("", &event_id));
}

#[test]
fn a_reload_that_names_a_malformed_new_file_changes_nothing() {
    may_log(&["the config is not reloaded"]);
    let server = Server::of(&numbered(0..2), "", "");
    server
        .folder()
        .write("t.json", "<html>")
        .write("catbridge.toml", source("t", "t.json", ""));
    server.signal("HUP");
    eventually("the reload ends", || server.log().contains("reloaded"));
    assert!(server.log().contains("not reloaded"));
    assert_eq!(server.titles(), ["0", "1"]);
}

#[test]
fn a_withdrawn_source_is_absent_from_every_face_and_comes_back_with_no_crawl() {
    may_log(&["it answered 503", "[offset-ignored]", "no longer a source"]);
    let hub = Mock::start();
    hub.set(
        "/cat",
        Answer::json(&catalogue([open("lamp"), secret("vault")])),
    )
    .connector("/dsp", "p", &["asset"]);
    let rest = format!("{RESTRICT}{MEMBERS}{WRITER}");
    let sources =
        source("depot", &hub.at("/cat"), "") + &source("dsp", &hub.at("/dsp"), "kind = 'dsp'");
    let server = broker(&format!("{sources}{rest}"));
    let (before, mut events) = (server.datasets(), server.subscribe("", ""));
    let lamp = catbridge_model::DatasetId::new("depot", "http://s.test/lamp").to_string();
    hub.set("/cat", Answer::status(503))
        .set("/dsp/catalog/request", Answer::status(503));

    server.reload(|_| rest.clone());
    let gone = [events.change(), events.change()];
    assert!(
        gone.iter().all(|(_, item)| item.is_null())
            && gone.iter().any(|(href, _)| href.ends_with("lamp"))
    );
    assert_eq!(members_titles(&server), [""; 0]);
    let everything = format!(
        "/sparql?{}",
        parameter("query", "SELECT * { GRAPH ?g { ?s ?p ?o } }")
    );
    for path in [
        "/",
        "/cat",
        "/catalog.nt",
        "/data.json",
        "/sources",
        "/metrics",
        &everything,
    ] {
        let text = server
            .request("GET", path)
            .header("x-api-key", MEMBER_KEY)
            .send()
            .expect(200)
            .text();
        assert!(
            ["lamp", "vault", "depot", &lamp[9..]]
                .iter()
                .all(|word| !text.contains(word)),
            "{path}: {text}"
        );
    }
    let changes = list(&server.get("/rest/dataset/index.json").json());
    assert!(
        changes.len() == 2 && changes.iter().all(|line| line["change_type"] == "delete"),
        "{changes:?}"
    );

    server.reload(|_| format!("{sources}{rest}"));
    assert_eq!(server.datasets().len(), 2);
    assert!(
        server
            .datasets()
            .iter()
            .map(|one| &one["hasPolicy"])
            .eq(before.iter().map(|one| &one["hasPolicy"]))
    );
    assert_eq!(members_titles(&server), ["asset", "lamp", "vault"]);
    assert!(
        [events.change(), events.change()]
            .iter()
            .all(|(_, item)| item.is_object())
    );
    assert_no_event(&server, &mut events);
}

#[test]
fn a_withdrawn_file_comes_back_after_a_restart_even_if_it_is_gone() {
    may_log(&["No such file or directory", "no longer a source"]);
    let folder = Folder::new();
    folder
        .write("a.json", numbered(0..2))
        .write("b.json", numbered(2..3))
        .serve(&["a.json"])
        .stop();
    assert_eq!(folder.serve(&["b.json"]).titles(), ["2"]);
    std::fs::remove_file(folder.path("a.json")).unwrap();
    assert_eq!(folder.serve(&["a.json"]).titles(), ["0", "1"]);
}
