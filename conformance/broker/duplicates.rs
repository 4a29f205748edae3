//! A dataset that arrives from one provider by several routes.

use crate::support::*;

/// The provider's catalogue, inside that of a broker.
fn relayed_by(broker: &str, ids: &[&str]) -> Value {
    let ids: Vec<String> = ids.iter().map(|id| id.to_string()).collect();
    let mut outer = edc_catalog(broker, &format!("http://{broker}.test/dsp"), &[], "");
    outer["catalog"] = json!([edc_catalog("provider", "http://p.test/dsp", &ids, "MQ==")]);
    outer
}

fn sources_of(server: &Server) -> Vec<String> {
    let datasets = server.datasets();
    let mut sources: Vec<_> = datasets
        .iter()
        .map(|one| text(&one["urn:X-catbridge:source"]))
        .collect();
    sources.sort();
    sources
}

#[test]
fn it_is_listed_once_on_every_face_and_the_next_copy_stands_in_when_the_first_goes() {
    may_log(&["listed under their catbridge ids"]);
    let folder = Folder::new();
    folder
        .write("a.json", relayed_by("a", &["both", "only-a"]))
        .write("b.json", relayed_by("b", &["both"]));
    let server = folder.serve_config(&(source("a", "a.json", "") + &source("b", "b.json", "")));
    server.await_ready();
    assert_eq!(sources_of(&server), ["a", "a"]);
    assert_eq!(hrefs(&server.cat("/cat")).len(), 2);
    let feed = graph(&server.get("/catalog.nt").body, "nt");
    assert_eq!(objects(&feed, "dcat:dataset").len(), 2);

    folder.write("a.json", relayed_by("a", &["only-a"]));
    eventually("the copy of b is listed", || {
        sources_of(&server) == ["a", "b"]
    });
    server.await_titles(&["both", "only-a"]);
}

#[test]
fn a_copy_that_the_caller_may_not_see_hides_no_other() {
    may_log(&["listed under their catbridge ids"]);
    let folder = Folder::new();
    folder
        .write("a.json", relayed_by("a", &["both"]))
        .write("b.json", json!([relayed_by("b", &["both"])["catalog"][0]]));
    let key = "[[audience]]\nname = 'members'\n[[key]]\nname = 'member'\nsecret_file = 'key'\naudiences = ['members']\n";
    folder.write("key", "the key of a member, long enough");
    let sources = source("a", "a.json", "audience = 'members'") + &source("b", "b.json", "");
    let server = folder.serve_config(&format!("{key}{sources}"));
    server.await_ready();
    assert_eq!(sources_of(&server), ["b"]);

    let as_member = server
        .request("POST", "/2025-1/catalog/request")
        .header("x-api-key", "the key of a member, long enough")
        .json(&catalog_request("2025-1"));
    let listed = datasets(&as_member.send().expect(200).json());
    assert_eq!(listed.len(), 1);
    assert_eq!(listed[0]["urn:X-catbridge:source"], "a");
}

#[test]
fn a_copy_that_came_directly_takes_precedence() {
    let folder = Folder::new();
    let relayed = relayed_by("a", &["both"]);
    folder
        .write("a.json", &relayed)
        .write("b.json", &relayed["catalog"][0]);
    may_log(&["listed under their catbridge ids"]);
    assert_eq!(
        sources_of(folder.serve(&["a.json", "b.json"]).await_ready()),
        ["b"]
    );
}

#[test]
fn one_that_two_catbridges_took_from_the_same_catalogue_is_listed_once() {
    let origin = Server::of(
        &numbered(0..2),
        "participant.id = 'did:web:origin.test'",
        "",
    );
    let brokers = [("a", ""), ("b", "")].map(|(name, path)| {
        let upstream = source(name, &format!("{}{path}", origin.url), "");
        broker(&format!(
            "participant.id = 'did:web:{name}.test'\n{upstream}"
        ))
    });
    may_log(&["listed under their catbridge ids"]);
    let top = broker(&(source("a", &brokers[0].url, "") + &source("b", &brokers[1].url, "")));
    assert_eq!(top.status("b")["datasets"], 2);
    assert_eq!(top.ids(), origin.ids());
}
