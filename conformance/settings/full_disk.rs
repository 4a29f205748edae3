//! A journal that can be read but not written.

use std::process::Command;

use super::*;

/// A server whose journal's disk can be filled.
struct Node {
    server: Server,
    postgres: Option<Postgres>,
}

impl Node {
    /// Its journal is of the kind that the suite is being run against.
    fn start(config: &str) -> Self {
        let postgres = std::env::var_os("CATBRIDGE_TEST_DATABASE").map(|_| Postgres::new());
        let folder = Folder::embedded();
        folder.write("catbridge.toml", config);
        // With this signal ignored, a write past the limit on file size fails as it does on a full disk.
        let mut command = Command::new("sh");
        command.args([
            "-c",
            "trap '' XFSZ; exec \"$0\" serve --config catbridge.toml --listen 127.0.0.1:0",
        ]);
        command
            .arg(env!("CARGO_BIN_EXE_catbridge"))
            .current_dir(folder.path(""))
            .env_clear();
        command.envs(
            postgres
                .iter()
                .map(|postgres| ("CATBRIDGE_DATABASE", &postgres.url)),
        );
        let server = Server::start(command).owning(folder);
        server.await_ready();
        Self { server, postgres }
    }

    fn fill_disk(&self) {
        let Some(postgres) = &self.postgres else {
            // The server's log stays below this, and the journal's is already past it.
            return self.limit_file_size("65536");
        };
        postgres.sql(
            "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$; \
             CREATE TRIGGER refuse BEFORE INSERT OR UPDATE ON counters EXECUTE FUNCTION refuse()",
        );
    }

    fn free_disk(&self) {
        match &self.postgres {
            Some(postgres) => drop(postgres.sql("DROP FUNCTION refuse CASCADE")),
            None => self.limit_file_size("unlimited"),
        }
    }

    fn limit_file_size(&self, bytes: &str) {
        let arguments = [
            format!("--pid={}", self.server.id()),
            format!("--fsize={bytes}:"),
        ];
        assert!(
            Command::new("prlimit")
                .args(arguments)
                .status()
                .expect("this test needs prlimit")
                .success()
        );
    }

    /// Sends SIGHUP with this config, and waits until applying it has failed.
    fn fail_to_reload(&self, config: &str) {
        let failures = || self.server.log().matches("not yet applied").count();
        let before = failures();
        self.server.folder().write("catbridge.toml", config);
        self.server.signal("HUP");
        eventually("the reload has failed", || failures() > before);
    }
}

#[test]
fn a_reload_that_restricts_on_a_full_disk_closes_what_it_would_hide() {
    may_log(&[
        "restricts nothing",
        "the disk that holds the journal is full",
        "no longer a source",
    ]);
    let hub = Mock::start();
    hub.set("/cat", Answer::json(&catalogue([open("a"), secret("b")])));
    let config = |more: &str| format!("{MEMBERS}{}", source("s", &hub.at("/cat"), more));
    let node = Node::start(&config(""));
    let server = &node.server;
    node.fill_disk();
    for restricting in [
        config("audience = 'members'"),
        MEMBERS.into(),
        config(RESTRICT),
    ] {
        node.fail_to_reload(&restricting);
        for path in ["/cat", "/catalog.nt", "/data.json", "/"] {
            assert_eq!(
                server.request("GET", path).stream().status(),
                503,
                "{path} under {restricting}"
            );
        }
        server
            .post("/2025-1/catalog/request", &catalog_request("2025-1"))
            .expect(503);
        // A subscriber is kept waiting, and so is given no place in the catalogue.
        assert_eq!(server.subscribe("", "").last_id, "");
    }
    assert_eq!(members_titles(server), ["a", "b"]);
    server.await_stale("s", "not applied yet");

    node.free_disk();
    server.await_log("is reloaded");
    assert_eq!(server.titles(), ["a"]);
}

#[test]
fn a_reload_that_hides_nothing_leaves_a_server_with_a_full_disk_serving() {
    may_log(&["the disk that holds the journal is full"]);
    let hub = Mock::start();
    let config = source(
        "s",
        &hub.set("/cat", Answer::json(&numbered(0..1))).at("/cat"),
        "",
    );
    let node = Node::start(&config);
    node.fill_disk();
    node.fail_to_reload(&format!(
        "{config}[[offer]]\npermission = [{{ action = 'read' }}]"
    ));
    assert_eq!(node.server.titles(), ["0"]);
}

#[test]
fn a_failure_that_cannot_be_written_shows_in_sources_and_metrics() {
    let hub = Mock::start();
    let node = Node::start(&source(
        "s",
        &hub.set("/cat", Answer::json(&numbered(0..1))).at("/cat"),
        "",
    ));
    let server = &node.server;
    node.fill_disk();
    hub.set("/cat", Answer::json(&numbered(0..2)));
    server.await_log("s: the disk that holds the journal is full");
    let status = server.status("s");
    assert!(
        status["state"] == "stale" && text(&status["last_error"]["cause"]).contains("is full"),
        "{status}"
    );
    assert!(
        server
            .get("/metrics")
            .text()
            .contains("catbridge_source_fresh{source=\"s\"} 0")
    );
    node.free_disk();
    eventually("it is fresh again", || {
        server.status("s")["state"] == "fresh"
    });
    assert_eq!(server.titles(), ["0", "1"]);
}
