//! Several nodes on one PostgreSQL journal.

use crate::settings::{MEMBERS, RESTRICT, assert_no_event, members_titles, open, secret};
use crate::support::*;

const BASE: &str = "https://c.test";

fn node(postgres: &Postgres, tables: &str) -> Server {
    let folder = Folder::embedded();
    let top = format!(
        "database = '{}'\nbase_url = '{BASE}'\ncatalog.page_size = 10",
        postgres.url
    );
    let server = folder
        .serve_config(&format!("{top}\n{WRITER}{tables}"))
        .owning(folder);
    server.await_ready();
    server
}

/// The body and the links of each face's listing.
fn faces(server: &Server) -> Vec<(String, Option<String>)> {
    let dsp = VERSIONS.map(|version| server.post("/catalog/request", &catalog_request(version)));
    let others = ["/cat", "/catalog.nt"].map(|path| server.get(path));
    dsp.into_iter()
        .chain(others)
        .map(|reply| reply.expect(200))
        .map(|reply| (reply.text(), reply.link("next")))
        .collect()
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn two_nodes_write_at_once_through_a_kill_and_a_database_crash_and_end_identical() {
    may_log(&["the journal is not available"]);
    let mut postgres = Postgres::new();
    let (a, b) = (node(&postgres, ""), node(&postgres, ""));
    let mut events = a.subscribe("", "");
    let writers = [(&a, "a1"), (&a, "a2"), (&b, "b1"), (&b, "b2")]
        .map(|(server, name)| Writer::start(server, name));
    writers.iter().for_each(|writer| writer.await_more(10));
    drop(b);
    writers[0].await_more(10);
    let b = node(&postgres, "");
    let later = Writer::start(&b, "b3");
    later.await_more(10);

    postgres.crash();
    for server in [&a, &b] {
        assert_eq!(server.datasets().len(), 10);
        let refusal = server
            .add(&item("http://s.test/refused", "Refused", &[]))
            .expect(503);
        assert!(
            refusal.text().contains("the journal is not available")
                && refusal.header("retry-after") == "1"
        );
    }
    postgres.start();
    [&writers[0], &writers[1], &later]
        .into_iter()
        .for_each(|writer| writer.await_more(10));

    let acknowledged: Vec<_> = writers
        .into_iter()
        .chain([later])
        .flat_map(Writer::finish)
        .collect();
    eventually("the nodes are identical", || faces(&a) == faces(&b));
    assert_eq!(a.lacks(&acknowledged), [""; 0]);
    assert!(
        faces(&node(&postgres, "")) == faces(&a),
        "a node that reads the journal afresh differs"
    );
    let listed = hrefs(&a.cat("/cat"));
    assert!(!listed.contains(&"http://s.test/refused".into()));
    assert_eq!(
        postgres.sql("SELECT count(*), max(revision) FROM changes"),
        format!("{0}|{0}", listed.len())
    );
    let order = postgres.sql("SELECT href FROM changes ORDER BY revision");
    order
        .lines()
        .for_each(|href| assert_eq!(events.change().0, href));
    assert!(!a.log().contains(PASSWORD) && !a.folder().path("catbridge-data").exists());
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn page_tokens_and_event_ids_hold_across_nodes() {
    let postgres = Postgres::new();
    let (a, b) = (node(&postgres, ""), node(&postgres, ""));
    let add = |n: usize| {
        drop(
            a.add(&item(&format!("http://s.test/{n}"), &n.to_string(), &[]))
                .expect(201),
        )
    };
    (0..11).for_each(add);
    let (next, id) = (faces(&a).remove(0).1.unwrap(), a.subscribe("", "").last_id);
    add(11);
    eventually("the other node has followed", || faces(&a) == faces(&b));
    assert_eq!(
        titles(&b.get(next.trim_start_matches(BASE)).expect(200).json()),
        ["10", "11"]
    );
    assert_eq!(b.subscribe("", &id).change().0, "http://s.test/11");
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn one_node_crawls_a_source_and_another_takes_over() {
    may_log(&["it answered 500", "the journal is not available"]);
    let mut postgres = Postgres::new();
    let hub = Mock::start();
    hub.set("/cat", Answer::json(&numbered(0..2)))
        .set("/broken", Answer::status(500));
    // The key tells the hub which node is asking.
    let sources = |key: &str| {
        let more =
            format!("audience = 'public'\ncredentials = {{ kind = 'api-key', secret = '{key}' }}");
        source("s", &hub.at("/cat"), &more) + &source("broken", &hub.at("/broken"), "")
    };
    let asked_by = |key: &str| {
        hub.seen("/cat")
            .iter()
            .filter(|seen| seen.header("x-api-key") == key)
            .count()
    };
    let (a, b) = (
        node(&postgres, &sources("a")),
        node(&postgres, &sources("b")),
    );
    assert_eq!(b.titles(), ["0", "1"]);
    hub.set("/cat", Answer::json(&numbered(1..3)))
        .await_more("/cat", 15);
    b.await_titles(&["1", "2"]);
    assert!(asked_by("a") > 0 && asked_by("b") == 0);

    drop(a);
    hub.set("/cat", Answer::json(&numbered(2..4)));
    b.await_titles(&["2", "3"]);
    assert!(asked_by("b") > 0);

    postgres.crash();
    b.await_log("serving what was last read");
    hub.set("/cat", Answer::json(&numbered(3..5)));
    postgres.start();
    b.await_titles(&["3", "4"]);
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn in_a_rolling_reload_the_node_with_the_old_config_publishes_nothing_that_the_new_one_hides() {
    may_log(&["restricts nothing"]);
    let postgres = Postgres::new();
    let hub = Mock::start();
    hub.set("/cat", Answer::json(&catalogue([open("a")])));
    let tables = format!("{}{MEMBERS}", source("s", &hub.at("/cat"), ""));
    // The first has the source's lease.
    let (old, new) = (node(&postgres, &tables), node(&postgres, &tables));
    new.reload(|config| format!("{config}{RESTRICT}"));
    let mut events = new.subscribe("", "");
    old.add(&secret("posted")).expect(201);
    hub.set(
        "/cat",
        Answer::json(&catalogue([open("a"), secret("crawled")])),
    );
    eventually("members see both", || {
        members_titles(&old) == ["a", "crawled", "posted"]
    });
    assert_no_event(&new, &mut events);
    old.await_stale("s", "another node has changed its settings");

    old.add(&open("plain")).expect(201);
    old.await_titles(&["a", "marker", "plain"]);
    // The nodes do not take turns at mapping.
    let revision = || postgres.sql("SELECT max(revision) FROM changes");
    let before = revision();
    hub.await_more("/cat", 10);
    assert_eq!(revision(), before);
    old.reload(|config| format!("{config}{RESTRICT}"));
    assert_eq!(
        [&old, &new].map(|node| node.status("s")["state"].clone()),
        ["fresh"; 2]
    );
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_node_with_the_old_config_does_not_serve_a_catalogue_that_the_new_one_closes() {
    may_log(&["restricts nothing"]);
    let postgres = Postgres::new();
    let (old, new) = (node(&postgres, MEMBERS), node(&postgres, MEMBERS));
    new.reload(|config| format!("catalog.audience = 'members'\n{config}"));
    eventually("the old node has heard", || old.get("/cat").status == 503);
    assert_eq!(members_titles(&old), [""; 0]);
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_mistyped_node_leaves_the_cluster_alone_and_a_source_that_another_withdraws_is_not_fresh() {
    may_log(&["no longer a source", "it answered 503"]);
    let postgres = Postgres::new();
    let hub = Mock::start();
    let server = node(
        &postgres,
        &source(
            "s",
            &hub.set("/cat", Answer::json(&numbered(0..2))).at("/cat"),
            "",
        ),
    );
    let (other, mut events) = (Folder::on(&postgres.url), server.subscribe("", ""));
    other
        .run(&["serve", "ligths.json"])
        .fails_with(&["ligths.json"]);
    assert_no_event(&server, &mut events);

    other.serve(&[]).stop();
    server.await_stale("s", "withdrawn");
    assert_eq!(server.titles(), ["marker"]);
    hub.set("/cat", Answer::status(503));
    server.reload(str::to_owned);
    assert_eq!(server.titles(), ["0", "1", "marker"]);
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn nodes_with_equal_configs_in_different_folders_have_the_same_settings() {
    let postgres = Postgres::new();
    let start = || {
        let folder = Folder::on(&postgres.url);
        let offer = "[[offer]]\npermission = [{ action = 'use', constraint = [{ leftOperand = 'purpose', operator = 'isAnyOf', rightOperand = ['a', 'b'] }] }]\n";
        let config = format!(
            "contexts.'https://c.test/' = 'c.json'\n{}{offer}{RESTRICT}{MEMBERS}",
            source("s", "s.json", "")
        );
        folder
            .write("s.json", numbered(0..1))
            .write("c.json", json!({"@context": {}}))
            .write("c.toml", config);
        folder
            .serve(&["--config", folder.path("c.toml").to_str().unwrap()])
            .owning(folder)
    };
    let mappings = || postgres.sql("SELECT state::json->>'mapped_with' FROM sources ORDER BY name");
    let (first, before) = (start(), mappings());
    let _second = start();
    assert_eq!(mappings(), before);
    assert_eq!(first.status("s")["state"], "fresh");
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn writes_get_503_while_the_database_is_frozen_with_its_connections_open() {
    may_log(&["the journal is not available"]);
    let postgres = Postgres::new();
    let server = node(&postgres, "");
    let add = |n: usize| server.add(&item(&format!("http://s.test/{n}"), &n.to_string(), &[]));
    add(0).expect(201);
    let frozen = postgres.freeze_one_node();
    add(1).expect(503);
    add(2).expect(503);
    assert_eq!(server.titles(), ["0"]);
    drop(frozen);
    eventually("it writes again", || add(3).status != 503);
    assert!(
        !server.titles().contains(&"2".into()),
        "a write that is refused at once is not queued"
    );
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_node_stops_writing_to_a_database_that_has_lost_what_it_served() {
    may_log(&["the journal is not available"]);
    let postgres = Postgres::new();
    let server = node(&postgres, "");
    server.add(&item("http://s.test/0", "0", &[])).expect(201);
    postgres.sql("DELETE FROM changes; DELETE FROM counters WHERE name = 'revision'");
    postgres.sql("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = 'catbridge'");
    server.add(&item("http://s.test/1", "1", &[])).expect(503);
    server.await_log("has lost changes that this node has served");
    assert_eq!(server.titles(), ["0"]);
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn a_flow_may_take_each_step_on_another_node_and_each_callback_is_sent_once() {
    let postgres = Postgres::new();
    let (space, sensor) = (Dataspace::new(false), Mock::start());
    let ((top, dcp), holder) = (space.config(), space.holder.clone());
    let start = || {
        let folder = Folder::on(&postgres.url);
        folder
            .serve_config(&format!("{top}base_url = '{BASE}'\n{WRITER}{dcp}"))
            .owning(folder)
    };
    let (a, b, consumer) = (
        start(),
        start(),
        Consumer::new(move || holder.token(json!({}))),
    );
    let token = space.holder.token(json!({}));
    assert_eq!(
        [&a, &b].map(|node| node
            .request("GET", "/cat")
            .header("authorization", &token)
            .send()
            .status),
        [200, 401]
    );

    a.add(&item(
        &sensor
            .set("/feed", Answer::new(200, &[], "bytes"))
            .at("/feed"),
        "feed",
        &[],
    ))
    .expect(201);
    let process = consumer.ask(&a, &consumer.dataset(&a, "feed"), json!({}));
    // The node that owes the agreement dies while the consumer is still refusing it.
    drop(a);
    let agreement = consumer.take(&process, "agreement").json()["agreement"].clone();
    let (c, events) = (start(), format!("/dsp/negotiations/{}/events", process.own));
    consumer.mock.set(&events, Answer::status(200));
    consumer
        .send(&c, &process, "agreement/verification")
        .expect(200);
    let (transfer, Address { endpoint, token }) = consumer.start(&b, &agreement);
    let address = Address {
        endpoint: endpoint.replace(BASE, ""),
        token,
    };
    assert_eq!(
        [&b, &c].map(|node| address.pull(node).send().text()),
        ["bytes"; 2]
    );
    consumer.send(&c, &transfer, "suspension").expect(200);
    address.pull(&b).send().expect(403);
    eventually("nothing is owed", || {
        postgres.sql("SELECT count(*) FROM outbox") == "0"
    });
    assert_eq!(consumer.mock.seen(&events).len(), 1);
}

#[test]
#[ignore = "it needs PostgreSQL"]
fn an_id_from_a_quicker_node_is_waited_for() {
    may_log(&["the journal is not available"]);
    let postgres = Postgres::new();
    let folders = ["quick", "slow"]
        .map(|name| Folder::on(&format!("{}?application_name={name}", postgres.url)));
    let [quick, slow] = folders.each_ref().map(|folder| folder.serve_config(WRITER));
    let frozen = postgres.freeze_follower("slow");
    quick.add(&item("urn:x:seen", "seen", &[])).expect(201);
    let mut events = slow.subscribe("", &quick.subscribe("", "").last_id);
    assert_eq!(slow.titles(), [""; 0]);
    quick.add(&item("urn:x:next", "next", &[])).expect(201);
    drop(frozen);
    assert_eq!(events.change().0, "urn:x:next");
}
