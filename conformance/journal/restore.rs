//! What clients hold from after a backup, once it has been restored.

use crate::support::*;

pub(super) fn add(server: &Server, name: &str, title: &str) {
    assert!(
        server
            .add(&item(&format!("http://s.test/{name}"), title, &[]))
            .status
            < 300
    );
}

/// A journal of its own that is filled from the file `backup` of `from`.
fn restored(from: &Folder) -> Folder {
    let folder = Folder::new();
    let run = folder
        .write_bytes("b", &std::fs::read(from.path("backup")).unwrap())
        .run(&["restore", "b"])
        .succeeds();
    assert!(
        run.err.contains("terminations included") && run.err.contains("catbridge terminate"),
        "{run:?}"
    );
    folder
}

/// The tokens that a client can hold of the present state.
struct Held {
    etags: Vec<(String, String)>,
    event_id: String,
    dcip_revision: Value,
}

impl Held {
    fn of(server: &Server) -> Self {
        let line = server.get("/rest/dataset/index.json").json()[0].clone();
        let dataset = format!(
            "/datasets/{}.ttl",
            text(&line["id"]).trim_start_matches("urn:uuid:")
        );
        let paths = [
            "/cat",
            "/catalog.ttl",
            "/data.json",
            "/rest/dataset/index.json",
            &dataset,
        ];
        let etags = paths.map(|path| {
            (
                path.into(),
                server.get(path).expect(200).header("etag").into(),
            )
        });
        Self {
            etags: etags.into(),
            event_id: server.subscribe("", "").last_id,
            dcip_revision: line["revision"].clone(),
        }
    }

    #[track_caller]
    fn assert_etags_get(&self, server: &Server, status: u16) {
        for (path, etag) in &self.etags {
            assert_eq!(
                server
                    .request("GET", path)
                    .header("if-none-match", etag)
                    .send()
                    .status,
                status,
                "{path}"
            );
        }
    }

    #[track_caller]
    fn assert_void(&self, server: &Server) {
        self.assert_etags_get(server, 200);
        assert_ne!(Self::of(server).dcip_revision, self.dcip_revision);
        let refusal = server
            .request("GET", "/cat/events")
            .header("last-event-id", &self.event_id)
            .stream();
        assert_eq!(refusal.status(), 400);
        assert!(refusal.text().unwrap().contains("fetch /cat again"));
    }
}

#[test]
fn tokens_from_after_a_backup_never_hold_again_and_earlier_ones_do() {
    let (folder, config) = (
        Folder::new(),
        format!("base_url = 'https://c.test'\n{WRITER}"),
    );
    let original = folder.serve_config(&config);
    add(&original, "a", "backed up");
    let kept = Held::of(&original);
    folder.run(&["backup", "backup"]).succeeds();
    add(&original, "a", "lost");
    let mut lost = vec![Held::of(&original)];

    // The second restore loses what followed the first.
    for round in 0..2 {
        let folder = restored(&folder);
        let server = folder.serve_config(&config);
        kept.assert_etags_get(&server, 304);
        assert_eq!(Held::of(&server).dcip_revision, kept.dcip_revision);
        lost.iter().for_each(|held| held.assert_void(&server));
        let mut given = Vec::new();
        for title in [format!("level {round}"), format!("past {round}")] {
            add(&server, "a", &title);
            lost.iter().for_each(|held| held.assert_void(&server));
            let now = Held::of(&server);
            now.assert_etags_get(&server, 304);
            given.push(now);
        }
        for id in [&kept.event_id, &given[0].event_id] {
            assert_eq!(
                server.subscribe("", id).change().1,
                item("http://s.test/a", &format!("past {round}"), &[])
            );
        }
        lost.extend(given);
    }
}

#[test]
fn a_downstream_broker_is_put_right_after_a_restore() {
    may_log(&["up: http://", "held until a second crawl agrees"]);
    let (folder, address) = (Folder::new(), format!("127.0.0.1:{}", free_port()));
    let serve = |folder: &Folder| {
        folder
            .write("c.toml", WRITER)
            .serve(&["--config", "c.toml", "--listen", &address])
    };
    let original = serve(&folder);
    add(&original, "a", "a");
    folder.run(&["backup", "backup"]).succeeds();
    add(&original, "a", "lost a");
    add(&original, "b", "lost b");
    let brokers = [
        // This one is not due to poll again, so it depends on its event id. The others depend on ETags and revisions.
        format!("[[source]]\nlocation = 'http://{address}/cat'\nevery = '1h'"),
        source("up", &format!("http://{address}/catalog.ttl"), ""),
        source("up", &format!("http://{address}/rest"), "kind = 'dcip'"),
    ];
    let brokers = brokers.map(|config| broker(&config));
    brokers
        .iter()
        .for_each(|broker| broker.await_titles(&["lost a", "lost b"]));
    drop(original);

    // It makes as many changes as were lost before any broker can reach it.
    let folder = restored(&folder);
    let mut unseen = folder.serve_config(WRITER);
    add(&unseen, "a", "new a");
    add(&unseen, "c", "new c");
    unseen.stop();
    let _upstream = serve(&folder);
    brokers
        .iter()
        .for_each(|broker| broker.await_titles(&["new a", "new c"]));
}
