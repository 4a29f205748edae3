//! `/admin` as an API: who may use it, its lists, and its refusals. `trust/viewers.rs` tries every route with every
//! other kind of caller.

use super::stage::{MANUAL, Stage};
use crate::support::*;

#[test]
fn a_caller_with_no_admin_key_learns_nothing_and_changes_nothing() {
    let stage = Stage::new("", &format!("{MANUAL}{WRITER}"));
    let exchange = stage.requested(json!({}));
    let before = stage.server.report(NEGOTIATIONS);
    let opening = json!({"address": stage.peer.address(), "provider": PEER, "agreement": "a"});
    for (key, status) in [
        ("", 401),
        ("urn:key:wrong", 401),
        (KEY, 403),
        (stage.peer.key, 403),
    ] {
        for (method, path) in [
            ("GET", NEGOTIATIONS.into()),
            ("GET", exchange.path()),
            ("POST", format!("{}/agree", exchange.path())),
            ("POST", format!("{}/nonsense", exchange.path())),
            ("POST", TRANSFERS.into()),
            ("POST", "sources/s/crawl".into()),
        ] {
            let request = stage.server.request(method, &format!("/admin/{path}"));
            let reply = request
                .header("x-api-key", key)
                .json(&opening)
                .send()
                .expect(status);
            assert!(!reply.text().contains("urn:uuid"), "{}", reply.text());
        }
    }
    assert_eq!(stage.server.report(NEGOTIATIONS), before);
    assert_eq!(stage.server.report(TRANSFERS)["items"], json!([]));

    let listing = || stage.server.admin("GET", NEGOTIATIONS).send();
    assert!(listing().header("cache-control").contains("private"));
    stage
        .server
        .reload(|config| config.replace("admin = true", ""));
    listing().expect(403);
}

#[test]
fn an_admin_key_needs_no_audience_and_gives_none() {
    let members = "[[audience]]\nname = 'members'\n[[key]]\nsecret = 'urn:key:member'\naudiences = ['members']\n";
    let server = Server::of(
        &numbered(0..1),
        "catalog.audience = 'members'",
        &format!("{members}{ADMIN}"),
    );
    assert_eq!(
        server.report(NEGOTIATIONS),
        json!({"items": [], "next": null})
    );
    let page = server
        .request("GET", "/data.json")
        .header("x-api-key", "urn:key:operator");
    page.send().expect(403);
}

#[test]
fn lists_have_both_roles_and_are_paged_and_filtered() {
    let stage = Stage::manual();
    let mut all: Vec<Exchange> = (0..4).map(|_| stage.requested(json!({}))).collect();
    all.push(stage.requesting("manual"));
    stage.send(&all[1], "terminate").expect(200);
    let walk = |query: &str| {
        let mut found = Vec::new();
        let mut next = Some(format!(
            "{}/admin/negotiations?limit=2{query}",
            stage.server.url
        ));
        while let Some(url) = next {
            let reply = stage
                .server
                .admin("GET", url.split_once("/admin/").unwrap().1)
                .send()
                .expect(200);
            let items = list(&reply.json()["items"]);
            assert!((1..=2).contains(&items.len()));
            found.extend(
                items
                    .iter()
                    .map(|item| all.iter().position(|one| item["id"] == one.id).unwrap()),
            );
            next = reply.link("next");
            assert_eq!(reply.json()["next"], json!(next));
        }
        found
    };
    assert_eq!(walk(""), [0, 1, 2, 3, 4]);
    assert_eq!(walk("&waiting=true"), [0, 2, 3]);
    assert_eq!(walk("&waiting=false&role=provider"), [1]);
    assert_eq!(walk("&role=consumer"), [4]);
    assert_eq!(walk("&state=REQUESTED"), [0, 2, 3, 4]);
    for query in [
        "limit=0",
        "limit=1001",
        "role=broker",
        "state=DONE",
        "waiting=1",
        "after=%00",
        "sort=id",
    ] {
        stage
            .server
            .admin("GET", &format!("negotiations?{query}"))
            .send()
            .expect(400);
    }
}

#[test]
fn a_faulty_instruction_is_refused_with_its_cause_and_changes_nothing() {
    let stage = Stage::manual();
    let exchange = stage.requested(json!({}));
    let before = stage.server.report(NEGOTIATIONS);
    let on = |action: &str| format!("{}/{action}", exchange.path());
    let terms = Stage::foreign_offer();
    let new = |changes: Value| {
        let body = json!({"address": stage.peer.address(), "provider": PEER, "dataset": terms["target"], "offer": terms});
        merged(body, &changes)
    };
    for (path, body, status, words) in [
        (on("suspend"), Value::Null, 404, "the actions are"),
        (
            format!("transfers/{}/suspend", exchange.id),
            Value::Null,
            404,
            "no process",
        ),
        (
            on("verify"),
            Value::Null,
            409,
            "these are: offer, agree, terminate",
        ),
        (
            on("agree"),
            json!({"raeson": "x"}),
            400,
            "unknown field `raeson`",
        ),
        (on("agree"), json!({"offer": {}}), 400, "only with"),
        (
            on("terminate"),
            json!({"reason": "x".repeat(40_000)}),
            413,
            "over",
        ),
        (
            on("offer"),
            json!({"offer": {"permisson": []}}),
            400,
            "needs a `permission`",
        ),
        (on("offer"), json!({"offer": terms}), 400, "one dataset"),
        (on("offer"), json!({"offer": "text"}), 400, "not an object"),
        (NEGOTIATIONS.into(), Value::Null, 400, "in the body"),
        (
            NEGOTIATIONS.into(),
            new(json!({"address": "file:///x"})),
            400,
            "cannot be called",
        ),
        (
            NEGOTIATIONS.into(),
            new(json!({"provider": "stranger"})),
            400,
            "add a [[key]] with that name",
        ),
        (
            NEGOTIATIONS.into(),
            new(json!({"provider": null})),
            400,
            "give either",
        ),
        (
            NEGOTIATIONS.into(),
            new(json!({"offer": {"@id": null}})),
            400,
            "needs the `@id`",
        ),
        (
            NEGOTIATIONS.into(),
            new(json!({"dataset": "urn:other"})),
            400,
            "is not the `dataset`",
        ),
        (
            TRANSFERS.into(),
            json!({"agreement": "urn:none"}),
            400,
            "not negotiated here",
        ),
        (
            TRANSFERS.into(),
            json!({"agreement": "x".repeat(3000)}),
            400,
            "1024 bytes",
        ),
    ] {
        let reason = text(&stage.server.instruct(&path, body).expect(status).json()["reason"]);
        assert!(reason.contains(words), "{path}: {reason}");
    }
    assert_eq!(stage.server.report(NEGOTIATIONS), before);
}

#[test]
fn a_source_is_crawled_when_the_operator_asks() {
    may_log(&["it answered 500"]);
    let hub = Mock::start();
    hub.set("/cat", Answer::json(&numbered(0..1)));
    let server = broker(&format!(
        "[[source]]\nname = 'the hub'\nlocation = '{}'\nevery = '1d'\n{ADMIN}",
        hub.at("/cat")
    ));
    hub.set("/cat", Answer::json(&numbered(0..2)));
    let crawl = |name: &str| server.instruct(&format!("sources/{name}/crawl"), Value::Null);
    assert!(text(&crawl("the%20hub").expect(200).json()["summary"]).contains("2 datasets"));
    assert_eq!(server.titles(), ["0", "1"]);
    crawl("other").expect(404);

    hub.set("/cat", Answer::json(&numbered(0..3)));
    let harvest = |name| {
        server
            .folder()
            .run(&["harvest", "--config", "catbridge.toml", "--only", name])
    };
    harvest("other").fails_with(&["no source named"]);
    harvest("the hub").succeeds();
    eventually("the server follows", || server.titles().len() == 3);

    hub.set("/cat", Answer::status(500));
    crawl("the%20hub").expect(502);
    assert_eq!(server.titles().len(), 3);
}
