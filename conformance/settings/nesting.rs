//! Items inherit the audiences of what they are nested in.

use super::*;

fn holding(parent: Value, children: impl IntoIterator<Item = Value>) -> Value {
    merged(parent, &json!({"items": Vec::from_iter(children)}))
}

fn link(href: &str, more: &[(&str, &str)]) -> Value {
    item(
        href,
        href,
        &[
            &[("isContentType", "application/vnd.hypercat.catalogue+json")],
            more,
        ]
        .concat(),
    )
}

#[test]
fn items_inherit_at_any_depth_from_a_restriction_or_from_offers_that_are_all_restricted() {
    may_log(&["[nested-items]"]);
    let offer = "[[offer]]\nwhen.search = '?rel=urn:X-t:secret'\naudience = 'members'\npermission = [{ action = 'use' }]\n";
    let items = [
        holding(secret("a"), [holding(open("b"), [open("c")])]),
        holding(open("d"), [open("e")]),
    ];
    for tables in [RESTRICT, offer] {
        let server = Server::of(&catalogue(items.clone()), "", &format!("{tables}{MEMBERS}"));
        assert_eq!(server.titles(), ["d", "e"]);
        assert_eq!(members_titles(&server), ["a", "b", "c", "d", "e"]);
    }
}

#[test]
fn the_items_of_a_parent_that_is_set_aside_are_not_public() {
    may_log(&["[repeated-href]", "[nested-items]", "[malformed-item]"]);
    let no_href = json!({"item-metadata": secret("x")["item-metadata"]});
    let items = [
        open("a"),
        holding(secret("a"), [open("b")]),
        holding(no_href, [holding(open("c"), [open("d")])]),
    ];
    let server = Server::of(&catalogue(items), "", &format!("{RESTRICT}{MEMBERS}"));
    assert_eq!(server.titles(), ["a"]);
    assert_eq!(members_titles(&server), ["a", "b", "c", "d"]);
}

#[test]
fn sub_catalogues_inherit_when_they_are_crawled_kept_after_a_failure_and_mapped_again() {
    may_log(&["restricts nothing", "[nested-items]", "it answered 503"]);
    let hub = Mock::start();
    hub.set("/cat", Answer::json(&catalogue([open("child")])));
    let server = broker(&source("s", &hub.at("/cat"), MEMBERS));
    // The child keeps its place in the journal, ahead of the parent that it gains.
    let root = [
        link("/sub", &[("urn:X-t:secret", "yes")]),
        holding(secret("parent"), [open("child")]),
        open("top"),
    ];
    hub.set("/sub", Answer::json(&catalogue([link("/deep", &[])])))
        .set("/deep", Answer::json(&catalogue([open("leaf")])))
        .set("/cat", Answer::json(&catalogue(root.clone())));
    let all = ["/deep", "/sub", "child", "leaf", "parent", "top"];
    server.await_titles(&all);

    hub.set("/cat", Answer::status(503));
    server.await_stale("s", "503");
    server.reload(|config| format!("{config}{RESTRICT}"));
    assert_eq!(
        (server.titles(), members_titles(&server)),
        (vec!["top".into()], all.map(String::from).into())
    );

    hub.set("/sub", Answer::status(503))
        .set("/deep", Answer::json(&catalogue([open("new")])));
    hub.set("/cat", Answer::json(&catalogue(root)));
    eventually("the new leaf is in", || {
        members_titles(&server).contains(&"new".into())
    });
    assert_eq!(server.titles(), ["top"]);
}

#[test]
fn an_event_neither_frees_an_item_from_its_parent_nor_leaves_the_children_of_a_restricted_one_public()
 {
    may_log(&["it answered 503", "[nested-items]"]);
    let hub = Mock::start();
    let mut listed = catalogue([
        holding(secret("a"), [open("b")]),
        holding(open("c"), [open("d")]),
    ]);
    let stream = json!({"rel": format!("{REL}eventsource"), "val": "/events"});
    listed["catalogue-metadata"]
        .as_array_mut()
        .unwrap()
        .push(stream);
    let events = [
        item("http://s.test/b", "b2", &[]),
        open("unplaced"),
        secret("c"),
    ]
    .map(|item| format!("event: x\ndata: {item}\n\n"))
    .concat();
    let upstream = hub.clone();
    hub.set(
        "/cat",
        Answer::new(200, &[("last-event-id", "1")], listed.to_string()),
    )
    .on("/events", move |_| {
        // No later crawl can mend what the events do.
        upstream.set("/cat", Answer::status(503));
        Answer::hang_after(&format!(
            "HTTP/1.1 200 OK\r\ncontent-type: text/event-stream\r\n\r\n{events}"
        ))
    });
    let server = broker(&format!(
        "[[source]]\nlocation = '{}'\nevery = '1h'\n{RESTRICT}{MEMBERS}",
        hub.at("/cat")
    ));
    eventually("the last event is in", || {
        members_titles(&server).contains(&"b2".into()) && !server.titles().contains(&"c".into())
    });
    assert_eq!(server.titles(), [""; 0]);
    assert_eq!(members_titles(&server), ["a", "b2", "c", "d"]);
}
