//! `backup` and `restore`.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

fn serve(folder: &Folder) -> Server {
    let top = "base_url = 'https://c.test'\ncatalog.page_size = 2";
    let server = folder
        .write("s.json", numbered(0..3))
        .serve_config(&format!("{top}\n{WRITER}{}", source("s", "s.json", "")));
    server.await_ready();
    server
}

/// Moves a backup from one folder's journal to another's.
fn carry(from: &Folder, to: &Folder) -> String {
    from.run(&["backup", "made"]).succeeds();
    to.write_bytes("given", &std::fs::read(from.path("made")).unwrap())
        .run(&["restore", "given"])
        .succeeds()
        .out
}

/// Under `.ci/postgres`, this goes from PostgreSQL to SQLite and back.
#[test]
fn a_restored_journal_gives_the_same_bytes_tokens_and_tombstones() {
    let folders = [Folder::new(), Folder::embedded(), Folder::new()];
    let first = serve(&folders[0]);
    first
        .add(&item("http://s.test/gone", "Gone", &[]))
        .expect(201);
    let id = first.subscribe("", "").last_id;
    first.delete("http://s.test/gone").expect(200);
    first
        .add(&item(
            "http://s.test/kept",
            "Kept",
            &[("urn:x:odd", "a\0\u{1}b")],
        ))
        .expect(201);
    let seen = |server: &Server| {
        let page = server.post("/catalog/request", &catalog_request("2025-1"));
        let mut events = server.subscribe("", &id);
        let events = [events.change(), events.change()];
        (
            page.text(),
            page.link("next").unwrap(),
            server.cat("/cat"),
            server.get("/catalog.nt").text(),
            events,
        )
    };
    let before = seen(&first);
    assert_eq!(before.4[0], ("http://s.test/gone".into(), Value::Null));
    for pair in folders.windows(2) {
        assert!(carry(&pair[0], &pair[1]).contains("with 4 datasets"));
        assert_eq!(seen(&serve(&pair[1])), before);
    }
    let last = serve(&folders[2]);
    let mut events = last.subscribe("", "");
    last.add(&item("http://s.test/new", "New", &[])).expect(201);
    assert_eq!(events.change().0, "http://s.test/new");
}

#[test]
fn a_backup_made_during_writes_is_one_private_file_with_all_that_was_acknowledged_before() {
    let (from, to) = (Folder::new(), Folder::new());
    let server = serve(&from);
    let [earlier, during] = ["earlier", "during"].map(|name| Writer::start(&server, name));
    earlier.await_more(20);
    let acknowledged = earlier.finish();
    carry(&from, &to);
    during.await_more(1);
    assert_eq!(
        from.path("made").metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    let names = std::fs::read_dir(from.path(""))
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    assert_eq!(
        names
            .filter(|name| name.to_string_lossy().starts_with("made"))
            .count(),
        1
    );
    let restored = serve(&to);
    assert_eq!(restored.lacks(&acknowledged), [""; 0]);
    // It would clash if the counters were older than the rows.
    restored
        .add(&item("http://s.test/new", "New", &[]))
        .expect(201);
}

#[test]
fn nothing_is_overwritten_and_no_journal_is_made_to_be_backed_up() {
    let folder = Folder::new();
    folder.run(&["backup", "b"]).fails_with(&["no journal"]);
    folder
        .run(&["restore", "b"])
        .fails_with(&["b: there is no journal"]);
    assert!(!folder.path("b").exists() && !folder.path("catbridge-data").exists());
    let server = serve(&folder);
    folder.run(&["backup", "b"]).succeeds();
    folder
        .run(&["backup", "s.json"])
        .fails_with(&["s.json", "exists already"]);
    folder
        .run(&["backup", "absent/b"])
        .fails_with(&["absent/b"]);
    folder.run(&["restore", "b"]).fails_with(&["not empty"]);
    assert_eq!(hrefs(&server.cat("/cat")).len(), 3);
}

#[test]
fn a_damaged_or_newer_backup_restores_nothing() {
    let (from, to) = (Folder::new(), Folder::new());
    serve(&from).stop();
    from.run(&["backup", "b"]).succeeds();
    let good = std::fs::read(from.path("b")).unwrap();
    let (mut newer, mut flipped) = (good.clone(), good.clone());
    // The last byte of SQLite's `user_version`.
    newer[63] = 99;
    flipped[good
        .windows(14)
        .position(|bytes| bytes == b"hasDescription")
        .unwrap()] ^= 1;
    for (bytes, cause) in [
        (&newer[..], "format 99"),
        (&good[..good.len() / 2], "damaged"),
        (&flipped, "not as it was written"),
    ] {
        to.write_bytes("bad.backup", bytes)
            .run(&["restore", "bad.backup"])
            .fails_with(&["bad.backup", cause]);
    }
    to.write_bytes("good", &good)
        .run(&["restore", "good"])
        .succeeds();
}

#[test]
fn a_restored_journal_has_the_agreements_and_honours_their_transfers_tokens() {
    let ((first, _), consumer) = (
        crate::contracts::fixtures::provider("", ""),
        crate::contracts::fixtures::partner(),
    );
    let agreement = consumer.agree(&first, "feed");
    let (_, Address { endpoint, token }) = consumer.start(&first, &agreement);
    let (from, to) = (first.folder(), Folder::new());
    carry(from, &to);
    for name in ["s.json", "catbridge.toml"] {
        to.write_bytes(name, &std::fs::read(from.path(name)).unwrap());
    }
    assert_eq!(
        to.run(&["agreements", "--json"])
            .succeeds()
            .out
            .parse::<Value>()
            .unwrap()["agreement"],
        agreement
    );
    let (second, address) = (
        to.serve(&["--config", "catbridge.toml"]),
        Address {
            endpoint: endpoint.replace(&first.url, ""),
            token,
        },
    );
    assert_eq!(
        address.pull(&second).send().expect(200).text(),
        crate::contracts::fixtures::READINGS
    );
}
