//! Kills, full disks and damaged journals.

use std::collections::BTreeSet;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::metric;
use crate::support::*;

const JOURNAL: &str = "catbridge-data/journal.sqlite";
const SOURCE_SIZE: usize = 100;

/// A catalogue that differs from every other edition in all its items, and from the next in half its hrefs.
fn edition() -> Answer {
    static EDITION: AtomicUsize = AtomicUsize::new(0);
    let edition = EDITION.fetch_add(1, Ordering::Relaxed);
    let numbers = (0..SOURCE_SIZE).map(|n| n + edition % 2 * SOURCE_SIZE / 2);
    Answer::json(&catalogue(numbers.map(|n| {
        item(&format!("http://s.test/{n}"), &edition.to_string(), &[])
    })))
}

/// Checks that the source is all of one edition, under the offer of `terms`, and gives the edition.
#[track_caller]
fn whole_edition(server: &Server, terms: u64) -> String {
    let catalog = server
        .post(
            "/2025-1/sources/s/catalog/request",
            &catalog_request("2025-1"),
        )
        .expect(200)
        .json();
    let editions: BTreeSet<_> = titles(&catalog).into_iter().collect();
    assert_eq!(
        (datasets(&catalog).len(), editions.len()),
        (SOURCE_SIZE, 1),
        "{editions:?}"
    );
    for dataset in datasets(&catalog) {
        assert!(
            dataset["hasPolicy"]
                .to_string()
                .contains(&format!("\"terms-{terms}\"")),
            "{dataset}"
        );
    }
    editions.into_iter().next().unwrap()
}

#[test]
fn kills_during_writes_crawls_and_remapping_lose_no_acknowledged_write_and_never_show_half_a_source()
 {
    may_log(&["it answered 500"]);
    let (folder, hub, mut dice) = (Folder::new(), Mock::start(), Dice::seeded());
    let config = |terms: u64| {
        let constraint = format!(
            "{{ leftOperand = 'odrl:purpose', operator = 'eq', rightOperand = 'terms-{terms}' }}"
        );
        let offer = format!(
            "[[offer]]\nwhen.source = 's'\npermission = [{{ action = 'use', constraint = [{constraint}] }}]"
        );
        format!(
            "catalog.page_size = 999\n{WRITER}{}{offer}",
            source("s", &hub.at("/cat"), "")
        )
    };
    hub.on("/cat", |_| edition());
    let mut shown = whole_edition(&folder.serve_config(&config(0)), 0);
    let (mut acknowledged, mut terms) = (Vec::new(), 0);
    let recover = |terms, acknowledged: &[String], shown: &str| {
        // A crawl would mend what the kill had left.
        hub.set("/cat", Answer::status(500));
        let server = folder.serve_config(&config(terms));
        let found = whole_edition(&server, terms);
        assert!(
            found.parse::<u64>().unwrap() >= shown.parse().unwrap(),
            "{found} is older than {shown}"
        );
        assert_eq!(server.lacks(acknowledged), [""; 0]);
        server
    };
    let mut start_up = Duration::ZERO;
    for kill in 0..kill_count() {
        if kill % 3 == 2 {
            terms += 1;
            let mut command = folder.write("catbridge.toml", config(terms)).command(&[
                "serve",
                "--config",
                "catbridge.toml",
            ]);
            let mut child = command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            std::thread::sleep(dice.part_of(start_up));
            child.kill().and_then(|()| child.wait()).unwrap();
            // Going back to the old terms shows a mapping that was left half done, which the new would finish.
            terms -= kill % 2;
            continue;
        }
        let started = Instant::now();
        let server = recover(terms, &acknowledged, &shown);
        start_up = started.elapsed();
        hub.on("/cat", |_| edition()).await_more("/cat", 1);
        let writers = ["a", "b"].map(|name| Writer::start(&server, &format!("{kill}{name}")));
        writers[0].await_more(1);
        let end = Instant::now() + dice.part_of(Duration::from_millis(400));
        while Instant::now() < end {
            shown = whole_edition(&server, terms);
        }
        drop(server);
        acknowledged.extend(writers.into_iter().flat_map(Writer::finish));
    }
    recover(terms, &acknowledged, &shown);
}

#[test]
fn a_full_disk_gives_a_clear_error_keeps_reads_going_and_recovers() {
    may_log(&["the disk that holds the journal is full"]);
    let (folder, hub) = (Folder::embedded(), Mock::start());
    hub.set("/cat", Answer::json(&numbered(0..2)));
    folder.write(
        "c.toml",
        format!("{WRITER}{}", source("s", &hub.at("/cat"), "")),
    );
    // With this signal ignored, a write past the limit on file size fails as it does on a full disk.
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "trap '' XFSZ; exec \"$0\" serve --config c.toml --listen 127.0.0.1:0",
    ]);
    command
        .arg(env!("CARGO_BIN_EXE_catbridge"))
        .current_dir(folder.path(""))
        .env_clear();
    let server = Server::start(command);
    let limit = |bytes: &str| {
        let arguments = [
            format!("--pid={}", server.id()),
            format!("--fsize={bytes}:"),
        ];
        assert!(
            Command::new("prlimit")
                .args(arguments)
                .status()
                .unwrap()
                .success()
        );
    };
    let add = |name: &str| server.add(&item(&format!("http://w.test/{name}"), name, &[]));
    add("before").expect(201);

    // The server's log stays below this, and the journal's is already past it.
    limit("65536");
    assert!(
        add("refused")
            .expect(503)
            .text()
            .contains("the server's disk is full")
    );
    hub.set("/cat", Answer::json(&numbered(2..4)));
    server.await_log("s: the disk that holds the journal is full");
    assert_eq!(server.titles(), ["0", "1", "before"]);
    assert_eq!(
        ["journal_up", "journal_writable"].map(|name| metric(&server, name)),
        [1.0, 0.0]
    );
    assert!(metric(&server, "journal_write_failures_total") >= 2.0);

    limit("unlimited");
    add("after").expect(201);
    assert_eq!(metric(&server, "journal_writable"), 1.0);
    server.await_titles(&["2", "3", "after", "before"]);
    drop(server);
    folder
        .serve(&["--config", "c.toml"])
        .await_titles(&["2", "3", "after", "before"]);
}

#[test]
fn a_changed_byte_in_any_record_is_refused_by_name_and_left_untouched() {
    let folder = Folder::embedded();
    folder
        .write("s.json", numbered(0..5))
        .serve(&["s.json"])
        .stop();
    let good = std::fs::read(folder.path(JOURNAL)).unwrap();
    for record in 0..5 {
        let (mut bytes, words) = (good.clone(), format!("\"http://s.test/{record}\""));
        bytes[good
            .windows(words.len())
            .position(|window| window == words.as_bytes())
            .unwrap()
            + 1] ^= 1;
        folder
            .write_bytes(JOURNAL, &bytes)
            .run(&["serve", "s.json"])
            .fails_with(&[JOURNAL, "damaged", "urn:uuid:"]);
        folder
            .run(&["backup", "b"])
            .fails_with(&[JOURNAL, "damaged"]);
        assert!(
            std::fs::read(folder.path(JOURNAL)).unwrap() == bytes && !folder.path("b").exists()
        );
    }
}

#[test]
fn a_refused_journal_keeps_the_log_that_a_kill_left_beside_it() {
    let folder = Folder::embedded();
    folder.serve_config(WRITER).stop();
    folder
        .serve_config(WRITER)
        .add(&item("http://w.test/", "Only in the log", &[]))
        .expect(201);
    let files = || {
        [JOURNAL, &format!("{JOURNAL}-wal")].map(|name| std::fs::read(folder.path(name)).unwrap())
    };
    let [good, log] = files();
    let mut newer = good.clone();
    // The last byte of SQLite's `user_version`.
    newer[63] = 99;
    folder
        .write_bytes(JOURNAL, &newer)
        .run(&["serve"])
        .fails_with(&[JOURNAL, "format 99"]);
    assert!(files() == [newer, log]);
    assert_eq!(
        folder.write_bytes(JOURNAL, &good).serve(&[]).titles(),
        ["Only in the log"]
    );
}
