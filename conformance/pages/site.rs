//! Content negotiation, links, and the sources and SPARQL pages.

use super::*;

#[test]
fn only_a_client_that_likes_html_best_gets_a_page() {
    let server = Server::city();
    server.await_ready();
    for target in [
        &first_hit(&server, "/"),
        "/sources",
        "/sparql?query=ASK%7B%7D",
    ] {
        let (person, machine) = (
            browse(&server, target).expect(200),
            server.get(target).expect(200),
        );
        assert_eq!(person.header("content-type"), "text/html; charset=utf-8");
        assert!(!machine.header("content-type").contains("html"), "{target}");
        let tie = server
            .request("GET", target)
            .header("accept", "text/html, application/json")
            .send();
        assert!(tie.header("content-type").contains("json"), "{target}");
        for reply in [person, machine] {
            assert_eq!(
                reply
                    .headers
                    .get_all("vary")
                    .iter()
                    .filter(|name| *name == "Accept")
                    .count(),
                1,
                "{target}"
            );
        }
    }
}

#[test]
fn the_sources_page_names_set_aside_records_and_failures() {
    may_log(&["[malformed-item]", "not a Hypercat catalogue"]);
    let server = Server::of(
        &catalogue([
            item("http://s.test/1", "Kept", &[]),
            json!({"item-metadata": []}),
        ]),
        "",
        "",
    );
    let cause = text(&server.get("/sources").json()["sources"][0]["set_aside"][0]["cause"]);
    let shown = words(&page(&server, "/sources"));
    assert!(
        ["fresh", "1 dataset", "1 record set aside", &cause]
            .iter()
            .all(|part| shown.contains(part)),
        "{shown}"
    );

    let dataset = first_hit(&server, "/");
    assert!(!page(&server, &dataset).contains("may be out of date"));
    server.folder().write("s.json", "{");
    eventually("the page shows the failure", || {
        page(&server, "/sources").contains("class=\"state stale\"")
    });
    assert!(
        page(&server, "/sources").contains("Last error")
            && page(&server, &dataset).contains("may be out of date")
    );
}

#[test]
fn every_sparql_example_has_results_and_a_long_one_says_that_it_is_cut() {
    let server = Server::city();
    server.await_ready();
    let examples = links(
        between(&page(&server, "/sparql"), "card examples", "</ul>")[0],
        "<a ",
    );
    assert_eq!(examples.len(), 5);
    for (name, url) in &examples {
        assert!(page(&server, url).contains("<td>"), "{name}");
    }
    let table = page(&server, &examples[0].1);
    page(
        &server,
        &links(between(&table, "<tbody>", "</tbody>")[0], "<a ")[0].1,
    );

    let ask = |query: &str| browse(&server, &format!("/sparql?{}", parameter("query", query)));
    assert!(
        ask("SELECT ?a { ?a ?b ?c . ?d ?e ?f }")
            .expect(200)
            .text()
            .contains("The first 500 rows")
    );
    let refused = ask("SELECT nonsense").expect(400).text();
    assert!(refused.contains("role=\"alert\"") && refused.contains("SELECT nonsense</textarea>"));
}

#[test]
fn links_and_assets_lie_under_the_base_url() {
    let server = Server::of(&numbered([1]), "", "");
    let assets: Vec<String> = between(&page(&server, "/"), "/assets/", "\"")
        .into_iter()
        .map(Into::into)
        .collect();
    assert_eq!(assets.len(), 4);
    for asset in assets {
        let reply = server
            .request("GET", &format!("/assets/{asset}"))
            .header("x-api-key", "wrong")
            .send()
            .expect(200);
        assert!(
            reply.header("cache-control").contains("immutable") && !reply.body.is_empty(),
            "{asset}"
        );
    }
    server.get("/assets/other.css").expect(404);

    let server = Server::of(&numbered([1]), "base_url = 'https://catalog.test/data'", "");
    for target in ["/data/", "/data/sources", "/data/sparql"] {
        let reply = browse(&server, target).expect(200);
        assert!(
            reply
                .header("content-security-policy")
                .contains("style-src 'self' https://catalog.test;")
        );
        let html = reply.text();
        for url in ["href=\"", "src=\"", "action=\""]
            .iter()
            .flat_map(|start| between(&html, start, "\""))
        {
            assert!(
                url.starts_with("https://catalog.test/data/") || url.starts_with('#'),
                "{target}: {url}"
            );
        }
    }
}
