//! Files and URLs as sources.

use crate::support::*;

const RESEARCH: &str = "[[offer]]\npermission = [{ action = 'use', constraint = [{ leftOperand = 'purpose', operator = 'eq', rightOperand = 'research' }] }]";

#[test]
#[ignore = "it needs the shared folder"]
fn every_sample_is_served_whole_and_valid() {
    may_log(&[
        "[old-version]",
        "[relative-href]",
        "[rel-spelling]",
        "[val-type]",
        "[unfit-value]",
        "[no-description]",
        "[lone-item]",
    ]);
    let index = shared("samples/SOURCES.tsv");
    let rows = std::fs::read_to_string(&index).unwrap();
    let samples: Vec<Vec<&str>> = rows
        .lines()
        .filter(|row| row.starts_with("hypercat/"))
        .map(|row| row.split('\t').collect())
        .collect();
    assert!(samples.len() >= 13);
    for sample in samples {
        let folder = Folder::new();
        let server = folder.write("c.toml", "catalog.page_size = 999").serve(&[
            "--config",
            "c.toml",
            index.with_file_name(sample[0]).to_str().unwrap(),
        ]);
        for version in VERSIONS {
            let catalog = server.catalog(version);
            if SCHEMA_VERSIONS.contains(&version) {
                validate(&catalog, version, "catalog/catalog");
            }
            assert_eq!(
                datasets(&catalog).len().to_string(),
                sample[1],
                "{}",
                sample[0]
            );
            assert!(!catalog.to_string().contains("\"file:"));
        }
    }
}

#[test]
fn a_changed_file_is_picked_up_and_a_broken_one_leaves_the_last_good_copy() {
    let server = Server::of(&numbered(0..3), "", "");
    let before = server.datasets();
    server.folder().write(
        "s.json",
        catalogue([
            item("http://s.test/1", "edited", &[]),
            list(&numbered(2..3)["items"]).remove(0),
        ]),
    );
    eventually("the edit is served", || server.titles() == ["edited", "2"]);
    assert_eq!(
        (&server.datasets()[0]["@id"], &server.datasets()[1]),
        (&before[1]["@id"], &before[2])
    );

    let half = numbered(5..9).to_string();
    for (broken, cause) in [
        (&half[..half.len() - 40], "JSON is broken"),
        ("", "it is empty"),
        (r#"{"items":[7]}"#, "none of its records"),
    ] {
        server.folder().write("s.json", broken);
        server.await_log(cause);
        assert_eq!(server.titles(), ["edited", "2"]);
    }
    std::fs::remove_file(server.folder().path("s.json")).unwrap();
    server.await_log("No such file");
    assert_eq!(server.titles(), ["edited", "2"]);
    server.folder().write("s.json", &half);
    eventually("the mended file is served", || {
        server.titles() == ["5", "6", "7", "8"]
    });
}

#[test]
fn a_file_that_was_never_read_stops_start_up_but_one_with_a_stored_copy_does_not() {
    let folder = Folder::new();
    folder
        .run(&["serve", "s.json"])
        .fails_with(&["s.json", "No such file"]);
    drop(folder.write("s.json", numbered(0..2)).serve(&["s.json"]));
    assert_eq!(
        folder.write("s.json", "<html>").serve(&["s.json"]).titles(),
        ["0", "1"]
    );
}

#[test]
fn a_url_s_links_resolve_against_it_and_its_licences_count_on_its_own_domain_only() {
    may_log(&["[untrusted]"]);
    let (folder, hub) = (Folder::new(), Mock::start());
    let items = ["feed/1", "http://elsewhere.test/2"]
        .map(|href| item(href, href, &[("hasLicense", CC_BY)]));
    hub.set(
        "/old",
        Answer::new(302, &[("location", "/api/cat?key=hush")], ""),
    )
    .set("/api/cat", Answer::json(&catalogue(items)));
    let server = folder.serve(&[&hub.at("/old?key=hush")]);
    let [own, foreign] = &server.datasets()[..] else {
        panic!()
    };
    assert_eq!(
        text(&own["distribution"][0]["dcat:accessURL"]),
        hub.at("/api/feed/1")
    );
    assert_eq!(text(&own["dct:license"]), CC_BY);
    assert_eq!(foreign["dct:license"], Value::Null);
    assert_eq!(
        foreign["hasPolicy"][0]["permission"][0]["duty"][0]["action"],
        "odrl:reviewPolicy"
    );
    assert!(
        !server.log().contains("hush") && !server.catalog("2025-1").to_string().contains("hush")
    );
}

#[test]
fn a_redirect_to_another_private_origin_is_followed_only_when_allowed() {
    let (hub, inner) = (Mock::start(), Mock::start());
    inner.set("/cat", Answer::json(&numbered(0..1)));
    let folder = Folder::new();
    for host in ["127.0.0.1", "localhost"] {
        hub.set(
            "/cat",
            Answer::new(
                302,
                &[("location", &inner.at("/cat").replace("127.0.0.1", host))],
                "",
            ),
        );
        folder
            .run(&["check", &hub.at("/cat")])
            .fails_with(&["outbound.allow"]);
    }
    assert!(inner.seen("/").is_empty());
    folder
        .write("c.toml", "outbound.allow = ['127.0.0.0/8']")
        .run(&["check", &hub.at("/cat"), "--config", "c.toml"])
        .succeeds();
}

#[test]
fn changed_offers_and_rules_map_the_stored_records_again_with_no_refetch() {
    let (folder, hub) = (Folder::new(), Mock::start());
    hub.set(
        "/cat",
        Answer::json(&catalogue([item("/a", "A", &[("urn:x:kind", "noise")])])),
    );
    let before = folder
        .serve_config(&source("s", &hub.at("/cat"), ""))
        .datasets()
        .remove(0);

    hub.set("/cat", Answer::hang_after(""));
    let rule = "[[rule]]\nrel = 'urn:x:kind'\nproperty = 'dcat:keyword'";
    let after = folder
        .serve_config(&source(
            "s",
            &hub.at("/cat"),
            &format!("{RESEARCH}\n{rule}"),
        ))
        .datasets()
        .remove(0);
    assert_eq!(after["@id"], before["@id"]);
    assert_ne!(after["hasPolicy"][0]["@id"], before["hasPolicy"][0]["@id"]);
    assert_eq!(
        after["hasPolicy"][0]["permission"][0]["constraint"][0]["rightOperand"],
        "research"
    );
    assert_eq!(after["dcat:keyword"], json!(["noise"]));
    assert_eq!(
        folder
            .serve_config(&source("s", &hub.at("/cat"), ""))
            .datasets()[0]["hasPolicy"],
        before["hasPolicy"]
    );
}

#[test]
fn a_source_that_is_no_longer_named_is_withdrawn() {
    may_log(&["no longer a source"]);
    let folder = Folder::new();
    folder
        .write("a.json", numbered(0..1))
        .write("b.json", numbered(1..2));
    assert_eq!(folder.serve(&["a.json", "b.json"]).titles().len(), 2);
    assert_eq!(folder.serve(&["b.json"]).titles(), ["1"]);
}

#[test]
fn start_up_mentions_the_plain_use_offer_and_names_flawed_records_on_one_line() {
    may_log(&["[unfit-value]"]);
    let server = Server::of(
        &catalogue([item(
            "http://s.test/\n\u{1b}[31m",
            "A",
            &[("lastUpdated", "2015-02-30")],
        )]),
        "",
        "",
    );
    let log = server.log();
    assert!(log.contains("plain `use` offer"), "{log}");
    assert!(
        log.contains(
            r#"s: repaired: item 1 "http://s.test/\n\u{1b}[31m": "2015-02-30" is not a date"#
        ),
        "{log}"
    );
}
