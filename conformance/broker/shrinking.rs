//! Crawls that would delete much of a source.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::settings::assert_no_event;
use crate::support::*;

const HELD: &str = "held until a second crawl agrees";

/// Gives `bad` once, and `good` ever after.
fn slip_once(hub: &Mock, path: &str, bad: Answer, good: Answer) {
    let has_slipped = AtomicBool::new(false);
    hub.on(path, move |_| {
        if has_slipped.swap(true, Ordering::Relaxed) {
            good.clone()
        } else {
            bad.clone()
        }
    });
}

/// Checks that `slip` makes the source stale for a while, and changes nothing that is served.
#[track_caller]
fn check_survives(location: &str, kind: &str, count: usize, slip: impl FnOnce()) {
    let server = broker(&source(
        "s",
        location,
        &format!("kind = '{kind}'\n{WRITER}"),
    ));
    assert_eq!(server.titles().len(), count);
    let mut events = server.subscribe("", "");
    slip();
    eventually("the crawl is held or stored", || {
        server.log().contains(HELD) || server.titles().len() < count
    });
    assert_eq!(server.titles().len(), count);
    assert!(text(&server.status("s")["last_error"]["cause"]).contains(HELD));
    eventually("it is fresh again", || {
        server.status("s")["state"] == "fresh"
    });
    assert_no_event(&server, &mut events);
}

fn data_json(numbers: std::ops::Range<usize>) -> Answer {
    Answer::json(
        &numbers
            .map(|n| json!({"identifier": n.to_string(), "title": n.to_string()}))
            .collect(),
    )
}

#[test]
fn one_empty_or_much_smaller_hypercat_catalogue_deletes_nothing() {
    may_log(&["held until a second crawl agrees"]);
    for left in [0, 2] {
        let (hub, good) = (Mock::start(), Answer::json(&numbered(0..20)));
        hub.set("/cat", good.clone());
        check_survives(&hub.at("/cat"), "hypercat", 20, || {
            slip_once(&hub, "/cat", Answer::json(&numbered(0..left)), good)
        });
    }
}

#[test]
fn one_empty_sub_catalogue_deletes_nothing_although_it_is_a_small_part_of_the_source() {
    may_log(&["held until a second crawl agrees"]);
    let (hub, good) = (Mock::start(), Answer::json(&numbered(20..25)));
    let link = item(
        "/sub",
        "sub",
        &[("isContentType", "application/vnd.hypercat.catalogue+json")],
    );
    let root = catalogue(list(&numbered(0..20)["items"]).into_iter().chain([link]));
    hub.set("/cat", Answer::json(&root))
        .set("/sub", good.clone());
    check_survives(&hub.at("/cat"), "hypercat", 26, || {
        slip_once(&hub, "/sub", Answer::json(&catalogue([])), good)
    });
}

#[test]
fn one_empty_dsp_catalogue_deletes_nothing() {
    may_log(&["[offset-ignored]", "held until a second crawl agrees"]);
    let hub = Mock::start();
    let answer = |count| {
        Answer::json(&edc_catalog(
            "p",
            "http://p.test/",
            &asset_ids(count),
            "MQ==",
        ))
    };
    let (bad, good) = (answer(0), answer(8));
    hub.set("/catalog/request", good.clone());
    check_survives(&hub.url, "dsp", 8, || {
        let has_slipped = AtomicBool::new(false);
        hub.on("/catalog/request", move |seen| {
            let is_slip =
                asked(seen, "offset").is_none() && !has_slipped.swap(true, Ordering::Relaxed);
            if is_slip { bad.clone() } else { good.clone() }
        });
    });
}

#[test]
fn one_empty_dcip_list_deletes_nothing() {
    may_log(&["[no-distribution]", "held until a second crawl agrees"]);
    let hub = Mock::start();
    let good = Answer::json(
        &(0..5)
            .map(|n| json!({"id": n.to_string(), "change_type": "create", "revision": 1}))
            .collect(),
    );
    for n in 0..5 {
        hub.set(
            &format!("/rest/dataset/id/{n}.json"),
            Answer::json(&json!({"id": "x", "title": "x", "resources": []})),
        );
    }
    hub.set("/rest/dataset/", good.clone());
    check_survives(&hub.at("/rest"), "dcip", 5, || {
        slip_once(&hub, "/rest/dataset/", Answer::json(&json!([])), good)
    });
}

#[test]
fn one_empty_data_json_or_one_missing_page_of_it_deletes_nothing_however_short_the_page() {
    may_log(&["[no-distribution]", "held until a second crawl agrees"]);
    for (page, bad) in [
        (None, data_json(0..0)),
        (Some("2"), Answer::status(404)),
        (Some("2"), data_json(0..0)),
    ] {
        let hub = Mock::start();
        let good = |seen: &Seen| match seen.parameter("page").as_deref() {
            None => data_json(0..10),
            Some("2") => data_json(10..12),
            _ => Answer::status(404),
        };
        check_survives(
            &hub.on("/data.json", good).at("/data.json"),
            "dcat",
            12,
            || {
                let has_slipped = AtomicBool::new(false);
                hub.on("/data.json", move |seen| {
                    let is_slip = seen.parameter("page").as_deref() == page
                        && !has_slipped.swap(true, Ordering::Relaxed);
                    if is_slip { bad.clone() } else { good(seen) }
                });
            },
        );
    }
}

#[test]
fn a_second_crawl_comes_soon_whatever_the_interval_and_deletes_only_if_it_agrees() {
    may_log(&["held until a second crawl agrees"]);
    let (folder, hub) = (Folder::new(), Mock::start());
    hub.set("/cat", Answer::json(&numbered(0..40)));
    // A hold must not count as having stayed stale.
    let config = format!(
        "[[source]]\nname = 's'\nlocation = '{}'\nevery = '1h'\nexpire = '50ms'",
        hub.at("/cat")
    );
    folder.serve_config(&config).stop();
    slip_once(
        &hub,
        "/cat",
        Answer::json(&numbered(0..10)),
        Answer::json(&numbered(0..1)),
    );
    let server = folder.serve_config(&config);
    server.await_stale("s", "delete 39 of its 40");
    assert_eq!(server.titles().len(), 40);
    server.await_titles(&["0"]);
    assert_eq!(
        (server.status("s")["state"].as_str(), hub.seen("/cat").len()),
        (Some("fresh"), 4)
    );
}

#[test]
fn harvest_makes_the_second_crawl_itself() {
    let (folder, hub, good) = (Folder::new(), Mock::start(), Answer::json(&numbered(0..10)));
    folder.write(
        "c.toml",
        source("s", &hub.set("/cat", good.clone()).at("/cat"), ""),
    );
    let harvest = || {
        folder
            .run(&["harvest", "--config", "c.toml"])
            .succeeds()
            .out
    };
    harvest();
    slip_once(&hub, "/cat", Answer::json(&catalogue([])), good);
    assert!(harvest().contains("10 datasets (unchanged)"));
    hub.set("/cat", Answer::json(&catalogue([])));
    assert!(harvest().contains("10 deleted"));
}

#[test]
fn a_connector_that_ignores_offsets_gets_a_warning() {
    may_log(&["[offset-ignored]"]);
    let hub = Mock::start();
    hub.connector("/deaf", "p", &["a", "b"])
        .on("/paging/catalog/request", |seen| {
            let ids: Vec<_> = asset_ids(3)
                .into_iter()
                .skip(asked(seen, "offset").unwrap_or(0))
                .take(2)
                .collect();
            Answer::json(&edc_catalog("q", "http://q.test/", &ids, "MQ=="))
        });
    let server = broker(
        &["deaf", "paging"]
            .map(|name| source(name, &hub.at(&format!("/{name}")), ""))
            .concat(),
    );
    let is_warned = |name| {
        server.status(name)["diagnostics"]
            .to_string()
            .contains("offset-ignored")
    };
    assert_eq!(["deaf", "paging"].map(is_warned), [true, false]);
}
