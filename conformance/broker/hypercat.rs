//! Brokering Hypercat hubs.

use crate::support::*;

fn link(href: &str) -> Value {
    item(
        href,
        href,
        &[("isContentType", "application/vnd.hypercat.catalogue+json")],
    )
}

fn with_metadata(mut catalogue: Value, relations: &[(&str, &str)]) -> Value {
    let more = relations
        .iter()
        .map(|(rel, val)| json!({"rel": format!("{REL}{rel}"), "val": val}));
    catalogue["catalogue-metadata"]
        .as_array_mut()
        .unwrap()
        .extend(more);
    catalogue
}

#[test]
fn nested_catalogues_are_crawled_once_each_as_far_as_follow_and_robots_txt_allow() {
    may_log(&["[robots]", "its address is not public"]);
    let (hub, other) = (Mock::start(), Mock::start());
    hub.set(
        "/cat",
        Answer::json(&catalogue([
            link("a/cat"),
            link("/private"),
            link(&other.at("/cat")),
        ])),
    );
    hub.set(
        "/a/cat",
        Answer::json(&catalogue([link("/cat"), item("feed", "child", &[])])),
    );
    hub.set(
        "/robots.txt",
        Answer::new(200, &[], "User-agent: *\nDisallow: /private"),
    );
    other.set("/cat", Answer::json(&numbered(7..8)));
    let once = |top: &str, more: &str| {
        broker(&format!(
            "{top}\n[[source]]\nname = 's'\nlocation = '{}'\n{more}",
            hub.at("/cat")
        ))
    };

    assert_eq!(once("", "follow = 'none'").titles().len(), 3);
    let server = once("", "");
    let all = server.datasets();
    assert_eq!(server.titles()[3..], ["/cat", "child"]);
    assert_eq!(
        [
            text(&all[4]["dct:isPartOf"]),
            text(&all[4]["distribution"][0]["dcat:accessURL"])
        ],
        [text(&all[0]["@id"]), hub.at("/a/feed")]
    );
    assert!(
        server.status("s")["diagnostics"]
            .to_string()
            .contains("robots.txt excludes")
    );
    assert_eq!(
        [hub.seen("/a/cat").len(), hub.seen("/private").len()],
        [1, 0]
    );

    once("", "follow = 'any'").await_stale("s", "outbound.allow");
    assert!(other.seen("/").is_empty());
    assert_eq!(
        once("outbound.allow = ['127.0.0.1']", "follow = 'any'")
            .titles()
            .last()
            .unwrap(),
        "7"
    );
}

#[test]
fn both_paging_conventions_are_followed_and_a_saved_page_is_read_with_a_warning() {
    let hub = Mock::start();
    let page = |seen: &Seen, is_linked: bool| {
        let offset = seen
            .parameter(if is_linked { "after" } else { "offset" })
            .map_or(0, |offset| offset.parse().unwrap());
        let (start, next) = (offset.to_string(), format!("?after={}", offset + 2));
        let counts = [
            ("pagingOffset", &*start),
            ("pagingItemLimit", "2"),
            ("pagingNumFound", "5"),
        ];
        let links = [("nextLink", if offset < 4 { &*next } else { "" })];
        with_metadata(
            numbered(offset..5.min(offset + 2)),
            if is_linked { &links } else { &counts },
        )
    };
    for (path, is_linked) in [("/counted", false), ("/linked", true)] {
        hub.on(path, move |seen| Answer::json(&page(seen, is_linked)));
        assert_eq!(
            broker(&source("s", &hub.at(path), "")).titles(),
            ["0", "1", "2", "3", "4"]
        );
        let report = Folder::new()
            .pipe(
                &["check", "-"],
                page(&hub.seen(path)[0], is_linked).to_string().as_bytes(),
            )
            .succeeds()
            .out;
        assert!(
            report.contains("one page of a longer catalogue") && report.contains("2 datasets"),
            "{report}"
        );
    }
}

#[test]
fn an_unchanged_catalogue_is_not_sent_again_but_its_sub_catalogues_are_still_looked_at() {
    may_log(&["[malformed-item]"]);
    let hub = Mock::start();
    hub.on("/cat", |seen| match seen.header("if-none-match") {
        "\"1\"" => Answer::status(304),
        _ => Answer::new(
            200,
            &[("etag", "\"1\"")],
            catalogue([link("/sub"), json!(7)]).to_string(),
        ),
    });
    hub.set("/sub", Answer::json(&numbered(0..1)));
    let server = broker(&source("s", &hub.at("/cat"), ""));
    hub.set("/sub", Answer::json(&numbered(1..3)));
    server.await_titles(&["/sub", "1", "2"]);
    assert_eq!(
        hub.seen("/cat")
            .iter()
            .filter(|seen| seen.header("if-none-match").is_empty())
            .count(),
        1
    );
    assert!(
        server.status("s")["set_aside"][0]["cause"]
            .to_string()
            .contains("not a JSON object")
    );
}

#[test]
fn a_failed_sub_catalogue_keeps_its_own_last_good_part_while_the_rest_moves_on() {
    may_log(&["it answered 500", "held until a second crawl agrees"]);
    let hub = Mock::start();
    hub.set("/cat", Answer::json(&catalogue([link("/a")])));
    hub.set(
        "/a",
        Answer::json(&catalogue([link("/deep"), item("x", "old", &[])])),
    )
    .set("/deep", Answer::json(&numbered(0..1)));
    let server = broker(&source("s", &hub.at("/cat"), ""));
    hub.set(
        "/a",
        Answer::json(&with_metadata(
            catalogue([item("y", "half", &[])]),
            &[("nextLink", "/a2")],
        )),
    )
    .set("/a2", Answer::status(500));
    hub.set("/deep", Answer::json(&numbered(1..2)));
    server.await_stale("s", "/a2: it answered 500");
    server.await_titles(&["/a", "/deep", "1", "old"]);
    hub.set("/cat", Answer::json(&numbered(5..6)));
    server.await_titles(&["5"]);
    assert_eq!(server.status("s")["state"], "fresh");
}

#[test]
fn events_are_applied_between_polls_in_every_spelling_and_the_stream_is_resumed() {
    may_log(&["[rel-spelling]"]);
    let hub = Mock::start();
    let listed = with_metadata(numbered(0..4), &[("eventSource", "/events")]).to_string();
    hub.set("/cat", Answer::new(200, &[("last-event-id", "1")], listed)).on("/events", |seen| {
        let head = "HTTP/1.1 200 OK\r\ncontent-type: text/event-stream\r\n\r\n";
        match seen.header("last-event-id") {
            "1" => Answer::raw(&format!(
                "{head}event: http%3A%2F%2Fs.test%2F0\ndata:\n\nid: 2\nevent: cat1/http://s.test/1\ndata: \"\"\n\n"
            )),
            "2" => Answer::hang_after(&format!(
                "{head}event: http://s.test/2\n\nevent: x\ndata: {}\n\n",
                item("/new", "new", &[])
            )),
            _ => Answer::status(400),
        }
    });
    let server = broker(&format!(
        "[[source]]\nlocation = '{}'\nevery = '1h'",
        hub.at("/cat")
    ));
    server.await_titles(&["3", "new"]);
    assert_eq!(
        (
            hub.seen("/cat").len(),
            hrefs(&server.cat("/cat")).pop().unwrap()
        ),
        (1, hub.at("/new"))
    );
}

#[test]
fn polling_goes_on_when_the_stream_does_not_work() {
    let hub = Mock::start();
    let offer = |numbers| {
        Answer::json(&with_metadata(
            numbered(numbers),
            &[("eventsources", "/missing")],
        ))
    };
    let server = broker(&source("s", &hub.set("/cat", offer(0..1)).at("/cat"), ""));
    hub.set("/cat", offer(1..2));
    server.await_titles(&["1"]);
    assert_eq!(server.status("s")["state"], "fresh");
}
