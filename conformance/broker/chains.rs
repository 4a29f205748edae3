//! catbridges that crawl each other.

use crate::support::*;

/// A path at which a catbridge is read in each protocol, and the kind that is detected there.
const FACES: [(&str, &str); 6] = [
    ("", "dsp"),
    ("/v0.8", "dsp"),
    ("/cat", "hypercat"),
    ("/catalog.rdf", "dcat"),
    ("/data.json", "dcat"),
    ("/rest", "dcip"),
];

#[test]
fn a_catbridge_that_crawls_another_has_the_same_datasets_after_edits_and_deletes_in_every_protocol()
{
    let origin = Server::of(
        &numbered(0..3),
        "catalog.page_size = 2\nparticipant.id = 'did:web:origin.test'",
        WRITER,
    );
    let brokers =
        FACES.map(|(path, _)| broker(&source("up", &format!("{}{path}", origin.url), "")));
    brokers
        .iter()
        .for_each(|broker| broker.await_titles(&["0", "1", "2"]));
    origin
        .add(&item("http://s.test/new", "new", &[]))
        .expect(201);
    origin.folder().write(
        "s.json",
        catalogue([
            item("http://s.test/1", "edited", &[]),
            item("http://s.test/2", "2", &[]),
        ]),
    );
    for (broker, (path, kind)) in brokers.iter().zip(FACES) {
        broker.await_titles(&["2", "edited", "new"]);
        assert_eq!(
            [
                &broker.status("up")["kind"],
                &broker.status("up")["last_error"]
            ],
            [&json!(kind), &Value::Null],
            "{path}"
        );
        for face in [
            "/cat",
            "/catalog.ttl",
            "/data.json",
            &text(
                &broker
                    .get("/rest/dataset/")
                    .json()
                    .as_array()
                    .unwrap()
                    .iter()
                    .find(|line| line["change_type"] != "delete")
                    .unwrap()["url"],
            ),
        ] {
            assert!(
                broker.get(face).text().contains("did:web:origin.test"),
                "{path} to {face}"
            );
        }
    }
    assert_eq!(brokers[0].ids()[..2], origin.ids());
}

#[test]
fn brokers_that_crawl_each_other_and_themselves_settle_and_do_not_grow() {
    may_log(&["[own-dataset]", "self: http://", "other: http://"]);
    for (out, back) in [("", "/cat"), ("/catalog.ttl", "/rest"), ("/data.json", "")] {
        let addresses = [(); 2].map(|()| format!("127.0.0.1:{}", free_port()));
        let folders = [Folder::new(), Folder::new()];
        let servers = [(0, out), (1, back)].map(|(own, path)| {
            let crawled = [("other", 1 - own), ("self", own)]
                .map(|(name, n)| source(name, &format!("http://{}{path}", addresses[n]), ""));
            folders[own]
                .write("s.json", numbered(own..=own))
                .write("c.toml", crawled.concat());
            folders[own].serve(&["s.json", "--config", "c.toml", "--listen", &addresses[own]])
        });
        servers
            .iter()
            .for_each(|server| server.await_titles(&["0", "1"]));
        let etags = || {
            servers
                .each_ref()
                .map(|server| server.get("/cat").header("etag").to_owned())
        };
        let before = etags();
        for (server, name) in servers
            .iter()
            .flat_map(|server| [(server, "other"), (server, "self")])
            .cycle()
            .take(8)
        {
            let seen = server.status(name)["last_success"].clone();
            eventually("it is crawled again", || {
                server.status(name)["last_success"] != seen
            });
        }
        assert_eq!(etags(), before, "{out} and {back}");
        folders[0].write("s.json", catalogue([]));
        servers
            .iter()
            .for_each(|server| server.await_titles(&["1"]));
    }
}

#[test]
fn harvest_writes_through_the_journal_beside_a_running_server_and_fails_if_a_source_did() {
    may_log(&["it answered 500"]);
    let (folder, hub) = (Folder::new(), Mock::start());
    hub.set("/good", Answer::json(&numbered(0..1)))
        .set("/bad", Answer::status(500));
    let config = ["good", "bad"].map(|name| {
        format!(
            "[[source]]\nname = '{name}'\nlocation = '{}'\nevery = '1h'\n",
            hub.at(&format!("/{name}"))
        )
    });
    let server = folder.serve_config(&config.concat());
    hub.set("/good", Answer::json(&numbered(1..3)));
    let run = folder
        .run(&["harvest", "--config", "catbridge.toml"])
        .fails_with(&["bad: ", "500", "1 of 2 sources failed"]);
    assert!(
        run.out
            .contains("/2] good: 2 datasets (2 new, 0 changed, 1 deleted)"),
        "{run:?}"
    );
    server.await_titles(&["1", "2"]);
    hub.set("/bad", Answer::json(&catalogue([])));
    folder
        .run(&["harvest", "--config", "catbridge.toml"])
        .succeeds();
}
