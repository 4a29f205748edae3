//! Negotiations, transfers and tokens that were in hand when release 0.1.0 stopped go on after the migration.
//!
//! That release wrote `running/journal.sqlite`, which must never change. Its callbacks were then made due at time 0, so
//! that the tests depend on no clock. It was serving [`CONFIG`], and had these processes, by their `consumerPid`:
//!
//! | Process | State | Undelivered |
//! |---|---|---|
//! | `finalized` | FINALIZED | |
//! | `verifiable` | AGREED | |
//! | `agreeing` | AGREED | The agreement |
//! | `finalizing` | FINALIZED | The event |
//! | `refusing` | TERMINATED | The termination |
//! | `started` | STARTED, with the token in `running/token` | |
//! | `starting` | STARTED | The start |

use std::process::Stdio;
use std::time::Duration;

use crate::contracts::fixtures::READINGS;
use crate::support::*;

/// Where the consumer and the sensor were. A mock takes the place of both.
const OLD_ADDRESS: &str = "http://127.0.0.1:18099";
const CONFIG: &str = r#"
participant.id = "did:web:provider.test"
outbound.allow = ["127.0.0.1"]
source = [{ location = "s.json", base = "http://127.0.0.1:18099" }]
[[key]]
name = "partner"
secret = "urn:key:partner"
"#;

fn kept(name: &str) -> Vec<u8> {
    std::fs::read(project("conformance/journal/running").join(name)).unwrap()
}

/// The journal, with the peer's address as every process's callback address.
pub(super) fn journal_for(peer: &Peer) -> Vec<u8> {
    let old = format!("\"callback_address\":\"{OLD_ADDRESS}");
    let new = old.replace(OLD_ADDRESS, &peer.mock.url);
    let mut journal = kept("journal.sqlite");
    for start in 0..journal.len() {
        if journal[start..].starts_with(old.as_bytes()) {
            journal[start..start + old.len()].copy_from_slice(new.as_bytes());
        }
    }
    journal
}

pub(super) fn configure(folder: &Folder, peer: &Peer) {
    peer.mock.set("/feed", Answer::new(200, &[], READINGS));
    folder.write("s.json", catalogue([item("/feed", "feed", &[])]));
    folder.write(
        "catbridge.toml",
        CONFIG.replace(OLD_ADDRESS, &peer.mock.url) + ADMIN,
    );
}

pub(super) fn assert_all_go_on(folder: &Folder, peer: &Peer) {
    let server = folder.serve(&["--config", "catbridge.toml"]);
    let find = |kind: &'static str, consumer_pid: &str, state: &str| {
        let page = server.report(&format!("{kind}?role=provider&state={state}"));
        let items = list(&page["items"]);
        let report = items
            .iter()
            .find(|item| item["consumerPid"] == consumer_pid);
        let exchange = Exchange {
            kind,
            role: Role::Provider,
            id: text(&report.unwrap()["id"]),
            peer_id: consumer_pid.into(),
            offer: Value::Null,
            participant: PROVIDER,
        };
        server.settled_in(&exchange.path(), state);
        exchange
    };
    let agreeing = find(NEGOTIATIONS, "agreeing", "AGREED");
    assert_eq!(
        peer.message(&agreeing, "agree")["agreement"]["assignee"],
        PEER
    );
    for exchange in [agreeing, find(NEGOTIATIONS, "verifiable", "AGREED")] {
        peer.send(&server, &exchange, "verify").expect(200);
        server.settled_in(&exchange.path(), "FINALIZED");
    }
    peer.message(&find(NEGOTIATIONS, "finalizing", "FINALIZED"), "finalize");
    let refusal = peer.message(&find(NEGOTIATIONS, "refusing", "TERMINATED"), "terminate");
    assert!(text(&refusal["reason"][0]).contains("does not mean the same"));

    let starting = find(TRANSFERS, "starting", "STARTED");
    let address = Address::read(&peer.attempts(&starting).pop().unwrap());
    assert_eq!(address.pull(&server).send().text(), READINGS);
    let started = find(TRANSFERS, "started", "STARTED");
    let address = Address {
        endpoint: started.id.replace("urn:uuid:", "/data/"),
        token: String::from_utf8(kept("token")).unwrap(),
    };
    assert_eq!(address.pull(&server).send().text(), READINGS);
    assert!(peer.attempts(&started).is_empty());

    let negotiation = find(NEGOTIATIONS, "finalized", "FINALIZED");
    server
        .instruct(&format!("{}/terminate", negotiation.path()), Value::Null)
        .expect(200);
    address.pull(&server).send().expect(403);
    peer.message(&started, "terminate");
}

#[test]
fn running_processes_and_their_tokens_outlive_a_migration_that_is_killed() {
    for delay_ms in [0, 2, 8] {
        let (folder, peer) = (Folder::embedded(), Peer::new());
        configure(
            folder.write_bytes("catbridge-data/journal.sqlite", &journal_for(&peer)),
            &peer,
        );
        // This command migrates the journal and sends nothing, so the kill costs no lease.
        let mut command = folder.command(&["terminate", "urn:none"]);
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        while !folder.path("catbridge-data/journal.sqlite-wal").exists()
            && child.try_wait().unwrap().is_none()
        {
            std::thread::yield_now();
        }
        std::thread::sleep(Duration::from_millis(delay_ms));
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_all_go_on(&folder, &peer);
    }
}

/// Under `.ci/postgres`, the backup is restored to PostgreSQL.
#[test]
fn running_processes_and_their_tokens_are_restored_from_a_backup_of_format_1() {
    let (old, folder, peer) = (Folder::embedded(), Folder::new(), Peer::new());
    old.write_bytes("catbridge-data/journal.sqlite", &journal_for(&peer));
    assert_eq!(old.run(&["negotiations"]).succeeds().out.lines().count(), 6);
    old.run(&["backup", "b"]).succeeds();
    let backup = std::fs::read(old.path("b")).unwrap();
    assert_eq!(backup[60..64], [0, 0, 0, 1], "SQLite's `user_version`");
    folder
        .write_bytes("b", &backup)
        .run(&["restore", "b"])
        .succeeds();
    configure(&folder, &peer);
    assert_all_go_on(&folder, &peer);
}
