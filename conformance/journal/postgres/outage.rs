//! What monitoring and callers are told while the database is down or set back.

use crate::journal::metric;
use crate::journal::restore::add;
use crate::support::*;

#[test]
#[ignore = "it needs PostgreSQL"]
fn while_the_database_is_down_a_metric_says_so_and_a_dcp_caller_gets_503() {
    may_log(&["the journal is not available"]);
    let mut postgres = Postgres::new();
    let (folder, space) = (Folder::on(&postgres.url), Dataspace::new(false));
    let (top, dcp) = space.config();
    let server = folder.serve_config(&format!("{top}{WRITER}{dcp}"));
    server
        .await_ready()
        .add(&item("http://s.test/0", "0", &[]))
        .expect(201);
    let ask = |token: &str| {
        let request = server
            .request("POST", "/2025-1/catalog/request")
            .header("authorization", token);
        request.json(&catalog_request("2025-1")).send()
    };
    ask(&space.holder.token(json!({}))).expect(200);
    let gauges = || ["journal_up", "journal_writable", "ready"].map(|name| metric(&server, name));
    assert_eq!(
        (gauges(), metric(&server, "journal_write_failures_total")),
        ([1.0; 3], 0.0)
    );

    postgres.crash();
    eventually("the journal is shown as down", || {
        gauges() == [0.0, 0.0, 1.0]
    });
    let token = space.holder.token(json!({}));
    let refusal = ask(&token);
    assert_eq!(refusal.header("retry-after"), "1");
    refusal.catalog_error(503, "2025-1");
    assert!(metric(&server, "journal_write_failures_total") > 0.0);
    assert_eq!(server.titles(), ["0"]);

    postgres.start();
    eventually("the journal is shown as up", || {
        metric(&server, "journal_up") == 1.0
    });
    ask(&token).expect(200);
    assert_eq!(gauges(), [1.0; 3]);
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_database_that_answers_nothing_is_shown_as_down() {
    may_log(&["the journal is not available"]);
    let postgres = Postgres::new();
    let server = Folder::on(&postgres.url).serve(&[]);
    let frozen = postgres.freeze_one_node();
    eventually("the journal is shown as down", || {
        metric(&server, "journal_up") == 0.0
    });
    drop(frozen);
    eventually("the journal is shown as up", || {
        metric(&server, "journal_up") == 1.0
    });
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_node_that_needs_a_restart_is_alive_and_not_ready() {
    may_log(&[
        "has lost changes",
        "the journal is not available",
        "upgrade catbridge",
    ]);
    for change in [
        "DELETE FROM changes",
        "UPDATE catbridge_format SET number = 99",
    ] {
        let postgres = Postgres::new();
        let server = Folder::on(&postgres.url).serve_config(WRITER);
        server
            .await_ready()
            .add(&item("http://s.test/0", "0", &[]))
            .expect(201);
        postgres.sql(change);
        eventually("the node is not ready", || {
            server.get("/readyz").status == 503
        });
        assert!(server.get("/readyz").text().contains("restart"));
        assert_eq!(
            ["ready", "journal_up"].map(|name| metric(&server, name)),
            [0.0; 2]
        );
        server.get("/healthz").expect(200);
    }
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_node_whose_database_is_restored_under_it_needs_a_restart() {
    may_log(&["has lost changes", "the journal is not available"]);
    let postgres = Postgres::new();
    let folder = Folder::on(&postgres.url);
    let server = folder.serve_config(WRITER);
    folder.run(&["backup", "b"]).succeeds();
    add(&server, "a", "lost");
    server.await_ready().signal("STOP");
    postgres
        .sql("SET lock_timeout = '5s'; ALTER SCHEMA public RENAME TO old; CREATE SCHEMA public");
    // A transaction that was paused holds the lock of the schema's name.
    postgres
        .sql("SELECT pg_terminate_backend(pid, 60000) FROM pg_locks WHERE locktype = 'advisory'");
    folder.run(&["restore", "b"]).succeeds();
    let other = folder.serve_config(WRITER);
    add(&other, "b", "b");
    add(&other, "c", "c");
    server.signal("CONT");

    eventually("the node is not ready", || {
        server.get("/readyz").status == 503
    });
    server.add(&item("http://s.test/d", "d", &[])).expect(503);
    other.await_ready();
}
