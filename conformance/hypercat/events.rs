//! PAS 212, clause 8.1.

use proptest::prelude::*;

use crate::support::*;

const A: &str = "http://s.test/a?x=1";

#[test]
fn c8_1_1_the_catalogue_names_its_event_endpoint_which_keeps_the_connection_alive() {
    let mut server = Server::of(&catalogue([]), "limits.client_timeout = '1s'", "");
    let listed = server.cat("/cat");
    assert_eq!(
        catalogue_vals(&listed, "eventsources"),
        [format!("{}/cat/events", server.url)]
    );
    assert_eq!(
        catalogue_vals(&listed, "eventsource"),
        catalogue_vals(&listed, "eventsources")
    );
    let mut events = server.subscribe("", "");
    assert_eq!(
        events
            .lines
            .by_ref()
            .flatten()
            .take(6)
            .filter(|line| line == ": keep-alive")
            .count(),
        3
    );
    assert!(server.stop().success() && !server.log().contains("unfinished"));
    assert_eq!(events.next(), None);
}

#[test]
fn c8_1_2_a_change_is_the_item_and_a_deletion_is_empty_under_the_encoded_href() {
    let server = Server::of(&catalogue([]), "", WRITER);
    let mut events = server.subscribe("", "");
    let written = item(A, "line\nbreak", &[]);
    [201, 200]
        .into_iter()
        .for_each(|status| drop(server.add(&written).expect(status)));
    server
        .writing("PUT", A)
        .json(&item("urn:x:b", "B", &[]))
        .send()
        .expect(200);
    server.folder().write("s.json", numbered(0..1));

    let name = "http%3A%2F%2Fs.test%2Fa%3Fx%3D1";
    assert_eq!(events.next().unwrap(), (name.into(), written.to_string()));
    assert_eq!(events.next().unwrap(), (name.into(), String::new()));
    assert_eq!(
        [events.change().0, events.change().0],
        ["urn:x:b", "http://s.test/0"]
    );
}

#[test]
fn a_filtered_stream_has_what_enters_and_leaves_the_search_and_nothing_else() {
    let server = Server::of(&catalogue([]), "", WRITER);
    let mut events = server.subscribe("?val=on", "");
    for (href, state) in [
        ("urn:x:other", "off"),
        ("urn:x:other", "still off"),
        (A, "on"),
        (A, "off"),
        (A, "on"),
    ] {
        server.add(&item(href, state, &[]));
    }
    assert_eq!(
        [(); 3].map(|()| events.change()),
        [item(A, "on", &[]), Value::Null, item(A, "on", &[])].map(|data| (A.into(), data))
    );
    server.get("/cat/events?lexrange-rel=a").expect(400);
    assert!(
        server
            .get("/cat/events?lastEventId=x")
            .expect(400)
            .text()
            .contains("fetch /cat again")
    );
}

#[test]
fn a_subscriber_that_does_not_read_holds_up_no_writer_and_then_catches_up() {
    let server = Server::of(&catalogue([]), "limits.client_timeout = '5m'", WRITER);
    let mut events = server.subscribe("", "");
    let version = |n: usize| item(A, &n.to_string(), &[("urn:x:bulk", &"x".repeat(500_000))]);
    (0..60).for_each(|n| assert!(server.add(&version(n)).status < 300));
    let received = std::iter::repeat_with(|| events.change().1)
        .position(|item| item == version(59))
        .unwrap();
    assert!(received < 59, "every version was kept for it");
}

#[test]
fn subscribers_that_come_while_the_catalogue_loads_get_200_and_miss_nothing() {
    let (folder, hub) = (Folder::new(), Mock::start());
    let mut first = folder.serve_config(WRITER);
    let last_id = first.subscribe("", "").last_id;
    first.add(&item(A, "missed", &[])).expect(201);
    first.stop();

    // The catalogue is loading for as long as its new source has not answered.
    let (release, released) = std::sync::mpsc::channel::<()>();
    let released = std::sync::Mutex::new(released);
    hub.on("/cat", move |_| {
        let _ = released.lock().unwrap().recv();
        Answer::json(&numbered(0..1))
    });
    let address = format!("127.0.0.1:{}", free_port());
    folder.write(
        "c.toml",
        format!("{WRITER}{}", source("s", &hub.at("/cat"), "")),
    );
    std::thread::scope(|scope| {
        let starting = scope.spawn(|| folder.serve(&["--config", "c.toml", "--listen", &address]));
        let release = release;
        eventually("it reads the source", || !hub.seen("/cat").is_empty());
        let get = |path: &str| Request::new("GET", &format!("http://{address}{path}"));
        let mut resumed = Events::open(get("/cat/events").header("last-event-id", &last_id));
        let mut new = Events::open(get("/cat/events"));
        assert_eq!([&*resumed.last_id, &*new.last_id], [&*last_id, ""]);
        get("/cat/events?lastEventId=x").send().expect(400);
        get("/cat").send().expect(503);

        drop(release);
        let server = starting.join().unwrap();
        assert_eq!(
            [resumed.change().0, resumed.change().0],
            [A, "http://s.test/0"]
        );
        assert!(
            new.lines
                .by_ref()
                .flatten()
                .any(|line| line.starts_with("id: "))
        );
        server.add(&item("urn:x:later", "later", &[])).expect(201);
        assert_eq!([resumed.change().0, new.change().0], ["urn:x:later"; 2]);
    });
}

#[test]
fn an_id_that_the_journal_has_never_reached_is_refused() {
    let (folder, journal) = (Folder::embedded(), "catbridge-data/journal.sqlite");
    folder.serve_config(WRITER).stop();
    let earlier = std::fs::read(folder.path(journal)).unwrap();
    let mut server = folder.serve_config(WRITER);
    server.add(&item(A, "lost", &[])).expect(201);
    let id = server.subscribe("", "").last_id;
    server.stop();
    let server = folder.write_bytes(journal, &earlier).serve_config(WRITER);
    assert_eq!(
        server
            .request("GET", "/cat/events")
            .header("last-event-id", &id)
            .stream()
            .status(),
        400
    );
}

proptest! {
    #![proptest_config(seeded(4))]
    #[test]
    fn a_subscriber_that_applies_events_to_a_fetched_catalogue_ends_equal_to_the_server(
        steps in prop::collection::vec((0..16_u8, 0..6_usize, 0..6_usize, "on|off"), 60),
        query in "(\\?val=on)?",
    ) {
        may_log(&["[repeated-href]"]);
        let folder = Folder::new();
        let config = format!("[[source]]\nlocation = 's.json'\n{WRITER}");
        let mut server = folder.write("s.json", numbered(0..3)).serve_config(&config);
        let fetched = server.get(&format!("/cat{query}"));
        let (mut held, mut last_id) = (by_href(&fetched.json()), fetched.header("last-event-id").to_owned());
        let href = |n: usize| format!("http://s.test/{n}");
        for (number, (action, a, b, state)) in steps.into_iter().chain([(15, 0, 0, String::new())]).enumerate() {
            match action {
                0..6 => drop(server.add(&item(&href(a), &state, &[]))),
                6..9 => drop(server.delete(&href(a))),
                9..12 => drop(server.writing("PUT", &href(a)).json(&item(&href(b), &state, &[])).send()),
                12 => {
                    drop(server);
                    server = folder.write("s.json", numbered([a, b + 1])).serve_config(&config);
                    server.await_ready();
                }
                _ => {
                    // Reconnect, and hang up after a few events or, at the last, after a marker.
                    let (marker, mut events) = (format!("urn:x:{number}"), server.subscribe(&query, &last_id));
                    server.add(&item(&marker, "on", &[])).expect(201);
                    for _ in 0..if action == 15 { usize::MAX } else { a } {
                        let (href, data) = events.change();
                        if data.is_null() { held.remove(&href) } else { held.insert(href.clone(), data) };
                        if href == marker {
                            break;
                        }
                    }
                    last_id = events.last_id;
                }
            }
        }
        assert_eq!(held, by_href(&server.cat(&format!("/cat{query}"))));
    }
}
