//! Upstreams that misbehave, and credentials.

use std::io::Write;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::support::*;

fn paged(numbers: std::ops::Range<usize>, next: &str, total: usize) -> Answer {
    let mut page = numbered(numbers);
    let relations = [
        json!({"rel": "nextLink", "val": next}),
        json!({"rel": "pagingNumFound", "val": total}),
    ];
    page["catalogue-metadata"]
        .as_array_mut()
        .unwrap()
        .extend(relations);
    Answer::json(&page)
}

#[test]
fn a_failed_or_incomplete_crawl_keeps_the_last_good_copy_and_marks_the_source_stale() {
    may_log(&[
        "it is an HTML page",
        "not a Hypercat catalogue",
        "end of file before message length",
        "limits.crawl_bytes",
        "limits.crawl_time",
        "it redirects more than",
        "it answered 500",
        "limits.crawl_pages",
        "its pages go round",
        "[val-type]",
        "held until a second crawl agrees",
    ]);
    let hub = Mock::start();
    let limits = "limits = { crawl_time = '3s', crawl_bytes = 100000, crawl_pages = 5 }";
    let server = broker(&format!(
        "{limits}\n{}",
        source(
            "s",
            &hub.set("/cat", Answer::json(&numbered(0..2))).at("/cat"),
            ""
        )
    ));
    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    bomb.write_all(&vec![b' '; 5_000_000]).unwrap();
    hub.on("/endless", |seen| {
        let number: usize = seen.parameter("n").unwrap().parse().unwrap();
        paged(number..number + 1, &format!("?n={}", number + 1), 0)
    });
    hub.set("/broken", Answer::status(500));
    for (answer, cause) in [
        (
            Answer::new(
                200,
                &[("content-type", "application/json")],
                "<!DOCTYPE html><title>Oops</title>",
            ),
            "an HTML page",
        ),
        (Answer::json(&json!({"error": "busy"})), "no \"items\""),
        (
            Answer::raw("HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{\"items\":[]}"),
            "end of file",
        ),
        (
            Answer::new(200, &[("content-encoding", "gzip")], bomb.finish().unwrap()),
            "crawl_bytes",
        ),
        (Answer::hang_after("HTTP/1.1 200 OK\r\n\r\n{"), "crawl_time"),
        (
            Answer::new(302, &[("location", "/cat")], ""),
            "redirects more than",
        ),
        (paged(5..6, "/broken", 0), "500"),
        (paged(5..6, "/endless?n=6", 0), "crawl_pages"),
        (paged(5..6, "/cat", 9), "go round after 1 of 9"),
    ] {
        hub.set("/cat", answer);
        server.await_stale("s", cause);
        assert_eq!(server.titles(), ["0", "1"], "{cause}");
    }
    // A loop that has shown all that it claims to have is an end.
    hub.set("/cat", paged(5..6, "/cat", 1));
    server.await_titles(&["5"]);
    let status = server.status("s");
    assert!(
        status["state"] == "fresh"
            && status["datasets"] == 1
            && text(&status["last_success"]).starts_with("20")
    );
}

#[test]
fn catalogues_that_nest_for_ever_are_followed_to_the_stated_depth() {
    may_log(&["[too-deep]"]);
    let hub = Mock::start();
    hub.on("/cat", |seen| {
        Answer::json(&catalogue([item(
            &format!("{}x", seen.target),
            "deeper",
            &[("isContentType", "application/vnd.hypercat.catalogue+json")],
        )]))
    });
    let server = broker(&format!(
        "limits.crawl_depth = 2\n{}",
        source("s", &hub.at("/cat?x"), "")
    ));
    assert_eq!(server.titles().len(), 3);
    assert!(
        server.status("s")["diagnostics"]
            .to_string()
            .contains("crawl_depth")
    );
}

#[test]
fn a_hanging_upstream_delays_no_other_and_no_request() {
    let (folder, hub) = (Folder::new(), Mock::start());
    hub.set("/slow", Answer::hang_after(""))
        .set("/quick", Answer::json(&numbered(0..1)));
    let server = folder.serve_config(
        &["slow", "quick"]
            .map(|name| source(name, &hub.at(&format!("/{name}")), ""))
            .concat(),
    );
    hub.set("/quick", Answer::json(&numbered(1..2)));
    server.await_titles(&["1"]);
    assert_eq!(
        (
            server.status("slow")["state"].as_str(),
            server.get("/readyz").status
        ),
        (Some("pending"), 503)
    );
}

#[test]
fn no_more_crawls_run_at_once_than_the_cap() {
    let (folder, hub, running) = (Folder::new(), Mock::start(), Arc::new(Mutex::new((0, 0))));
    let counter = Arc::clone(&running);
    hub.on("/cat", move |_| {
        let change = |by: i32| {
            counter
                .lock()
                .map(|mut now| *now = (now.0 + by, now.1.max(now.0 + by)))
                .unwrap()
        };
        change(1);
        std::thread::sleep(std::time::Duration::from_millis(200));
        change(-1);
        Answer::json(&numbered(0..1))
    });
    let sources: String = (0..6)
        .map(|n| source(&n.to_string(), &hub.at("/cat"), ""))
        .collect();
    folder
        .write("c.toml", format!("limits.crawls = 2\n{sources}"))
        .run(&["harvest", "--config", "c.toml"])
        .succeeds();
    assert_eq!(*running.lock().unwrap(), (0, 2));
}

#[test]
fn retry_after_is_obeyed() {
    may_log(&["it answered 429"]);
    let (hub, times) = (Mock::start(), Arc::new(Mutex::new(Vec::new())));
    let log = Arc::clone(&times);
    hub.on("/cat", move |_| {
        log.lock().unwrap().push(Instant::now());
        Answer::new(429, &[("retry-after", "1")], "")
    });
    let _server = broker(&source("s", &hub.at("/cat"), ""));
    hub.await_more("/cat", 2);
    assert!(
        times
            .lock()
            .unwrap()
            .windows(2)
            .all(|pair| (pair[1] - pair[0]).as_millis() >= 1000)
    );
}

#[test]
fn a_source_that_stays_stale_expires_and_comes_back_when_it_is_mended() {
    may_log(&["it answered 503", "it has stayed stale"]);
    let hub = Mock::start();
    let server = broker(&source(
        "s",
        &hub.set("/cat", Answer::json(&numbered(0..1))).at("/cat"),
        "expire = '500ms'",
    ));
    hub.set("/cat", Answer::status(503));
    server.await_titles(&[]);
    assert_eq!(server.status("s")["state"], "expired");
    hub.set("/cat", Answer::json(&numbered(0..1)));
    server.await_titles(&["0"]);
}

#[test]
fn each_kind_of_credential_goes_to_the_source_s_origin_alone_and_is_never_shown() {
    let (hub, other, idp) = (Mock::start(), Mock::start(), Mock::start());
    let issued = idp.clone();
    idp.on("/token", move |seen| {
        let is_right = ["grant_type", "client_secret", "scope"]
            .map(|name| seen.parameter(name).unwrap())
            == ["client_credentials", "hush", "read"];
        Answer::new(
            if is_right { 200 } else { 400 },
            &[],
            json!({"access_token": format!("hush{}", issued.seen("/").len()), "expires_in": 999})
                .to_string(),
        )
    });
    other.set("/cat", Answer::json(&numbered(0..1)));
    for (credentials, header, value) in [
        ("kind = 'api-key'".into(), "x-api-key", "hush"),
        ("kind = 'token'".into(), "authorization", "Bearer hush"),
        (
            "kind = 'token', bearer = false".into(),
            "authorization",
            "hush",
        ),
        // The first token is refused, as a revoked one would be.
        (
            format!(
                "kind = 'oauth2', token_url = '{}', client_id = 'me', scope = 'read'",
                idp.at("/token")
            ),
            "authorization",
            "Bearer hush2",
        ),
    ] {
        let elsewhere = other.at("/cat");
        hub.on("/cat", move |seen| {
            Answer::new(
                if seen.header(header) == value {
                    307
                } else {
                    401
                },
                &[("location", &elsewhere)],
                "",
            )
        });
        let more =
            format!("audience = 'public'\ncredentials = {{ {credentials}, secret = 'hush' }}");
        let server = broker(&format!(
            "outbound.allow = ['127.0.0.1']\n{}",
            source("s", &hub.at("/cat"), &more)
        ));
        server.await_titles(&["0"]);
        hub.await_more("/cat", 2);
        assert!(!server.log().contains("hush") && !server.get("/sources").text().contains("hush"));
    }
    assert_eq!(idp.seen("/token").len(), 2);
    assert!(
        other
            .seen("/")
            .iter()
            .all(|seen| !format!("{seen:?}").contains("hush"))
    );
}
