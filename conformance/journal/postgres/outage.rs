//! What monitoring and callers are told while the journal is down, locked or set back.

use crate::support::*;

#[track_caller]
pub(super) fn metric(server: &Server, name: &str) -> f64 {
    let metrics = server.get("/metrics").expect(200).text();
    metrics
        .lines()
        .find_map(|line| line.strip_prefix(&format!("catbridge_{name} ")))
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn while_the_database_is_down_a_metric_says_so_and_a_dcp_caller_gets_503() {
    let Some(mut postgres) = Postgres::new() else {
        return;
    };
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
fn a_database_that_answers_nothing_is_shown_as_down() {
    let Some(postgres) = Postgres::new() else {
        return;
    };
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
fn a_node_that_needs_a_restart_is_alive_and_not_ready() {
    for change in [
        "DELETE FROM changes",
        "UPDATE catbridge_format SET number = 99",
    ] {
        let Some(postgres) = Postgres::new() else {
            return;
        };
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
fn dataset_pages_and_listings_do_not_wait_for_the_write_lock() {
    let ((server, _), consumer) = (
        crate::contracts::flow::provider("", ""),
        crate::contracts::flow::partner(),
    );
    consumer.start(&server, &consumer.agree(&server, "feed"));
    let (folder, page) = (
        server.folder(),
        format!(
            "/datasets/{}",
            server.ids()[0].trim_start_matches("urn:uuid:")
        ),
    );
    let variables = folder.command(&[]);
    let database = variables
        .get_envs()
        .find_map(|(name, url)| url.filter(|_| name == "CATBRIDGE_DATABASE"));
    let address = match database {
        Some(url) => {
            let url = catbridge_model::Secret::new(url.to_string_lossy());
            catbridge_store::JournalAddress::postgres(&url, &folder.path("")).unwrap()
        }
        None => catbridge_store::JournalAddress::folder(folder.path("catbridge-data")),
    };
    let while_locked = |_: &mut catbridge_store::Transaction<'_>| {
        eventually("the page has the record as received", || {
            server
                .request("GET", &page)
                .header("accept", "text/html")
                .send()
                .text()
                .contains("item-metadata")
        });
        assert!(
            folder
                .run(&["agreements"])
                .succeeds()
                .out
                .contains("FINALIZED")
        );
        assert!(
            folder
                .run(&["transfers"])
                .succeeds()
                .out
                .contains("STARTED")
        );
        Ok(())
    };
    address.open().unwrap().write(while_locked).unwrap();
}
