//! The pages for people, as a browser gets them. `.ci/browser` uses them in a real one.

use crate::support::*;

const BROWSER: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";
const MARKUP: &str = "</script></textarea><svg onload=x()>\"'&";
const MEMBER: &str =
    "[[key]]\nname = 'member'\nsecret = 'urn:key:open:sesame'\naudiences = ['members']\n";

fn browse(server: &Server, target: &str) -> Reply {
    server
        .request("GET", target)
        .header("accept", BROWSER)
        .send()
}

#[track_caller]
fn page(server: &Server, target: &str) -> String {
    browse(server, target).expect(200).text()
}

fn unescaped(html: &str) -> String {
    let entities = [
        ("&#60;", "<"),
        ("&#62;", ">"),
        ("&#34;", "\""),
        ("&#39;", "'"),
        ("&#38;", "&"),
    ];
    entities.iter().fold(html.into(), |text, (entity, letter)| {
        text.replace(entity, letter)
    })
}

/// What stands between each `start` and the next `end`.
fn between<'a>(html: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    html.split(start)
        .skip(1)
        .map(|rest| rest.split(end).next().unwrap())
        .collect()
}

/// The text of a page or a part of one, with single spaces.
fn words(html: &str) -> String {
    let text: String = html
        .split('<')
        .map(|part| part.split_once('>').map_or(part, |(_, text)| text))
        .collect();
    unescaped(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// The text and URL of each link whose tag starts with `start`.
fn links(html: &str, start: &str) -> Vec<(String, String)> {
    let link = |link: &str| (words(link), unescaped(between(link, "href=\"", "\"")[0]));
    between(html, start, "</a>").into_iter().map(link).collect()
}

#[track_caller]
fn link(html: &str, text: &str) -> String {
    links(html, "<a ")
        .into_iter()
        .find(|(own, _)| own == text)
        .unwrap_or_else(|| panic!("no {text} in {html}"))
        .1
}

fn hits(html: &str) -> Vec<String> {
    links(html, "<a class=\"hit\"")
        .into_iter()
        .map(|(title, _)| title)
        .collect()
}

#[track_caller]
fn first_hit(server: &Server, search: &str) -> String {
    links(&page(server, search), "<a class=\"hit\"").remove(0).1
}

fn markup(html: &str) -> Value {
    between(html, "<script type=\"application/ld+json\">", "</script>")[0]
        .parse()
        .unwrap()
}

fn placed(name: &str, lat: &str, long: &str) -> Value {
    item(
        &format!("http://s.test/{name}"),
        name,
        &[("hasLatitude", lat), ("hasLongitude", long)],
    )
}

#[test]
fn a_search_needs_every_word_and_puts_titles_first() {
    let items = [
        item("http://s.test/1", "Gauge", &[("tags", "River, Größe")]),
        item("http://s.test/2", "River gauge", &[]),
        item("http://s.test/3", "River birds", &[]),
    ];
    let server = Server::of(&catalogue(items), "", "");
    assert_eq!(
        hits(&page(&server, "/?q=GAUGE+riv")),
        ["River gauge", "Gauge"]
    );
    assert_eq!(
        hits(&page(&server, &format!("/?{}", parameter("q", "GRÖßE")))),
        ["Gauge"]
    );
    assert!(page(&server, "/?q=gauge+birds").contains("Nothing matches"));

    server.folder().write(
        "s.json",
        catalogue([item("http://s.test/2", "Lake gauge", &[])]),
    );
    eventually("the search follows the source", || {
        hits(&page(&server, "/?q=gauge")) == ["Lake gauge"]
    });
    assert!(hits(&page(&server, "/?q=river")).is_empty());
}

#[test]
fn each_facet_counts_what_its_link_finds() {
    let server = Server::city();
    let home = page(&server, "/");
    let choices = links(between(&home, "<nav class=\"facets\"", "</nav>")[0], "<a ");
    for expected in [
        "city 5",
        "text/csv 2",
        "Creative Commons Attribution 1",
        "traffic 2",
    ] {
        assert!(
            choices.iter().any(|(text, _)| text == expected),
            "{expected} is not in {choices:?}"
        );
    }
    for (text, url) in choices {
        assert_eq!(
            hits(&page(&server, &url)).len().to_string(),
            text.rsplit(' ').next().unwrap(),
            "{text}"
        );
    }
    let both = page(
        &server,
        &link(
            &page(&server, &link(&home, "application/json 3")),
            "cycling 1",
        ),
    );
    assert_eq!(hits(&both), ["Bicycles counted on the ring road"]);
    assert_eq!(
        hits(&page(&server, &link(&both, "Keyword: cycling"))).len(),
        3
    );
}

#[test]
fn the_pages_of_a_search_list_each_match_once() {
    let server = Server::of(&numbered(0..45), "", "");
    let (mut html, mut seen) = (page(&server, "/?q=s.test"), Vec::new());
    while html.contains("rel=\"next\"") {
        seen.extend(hits(&html));
        html = page(&server, &link(&html, "Next"));
    }
    seen.extend(hits(&html));
    assert_eq!(seen, (0..45).map(|n| n.to_string()).collect::<Vec<_>>());
    assert_eq!(hits(&page(&server, &link(&html, "Previous")))[0], "20");
    assert!(page(&server, &format!("/?page={}", usize::MAX)).contains("Page 3 of 3"));
}

#[test]
fn a_box_is_chosen_by_a_dot_or_by_its_edges() {
    let items = [
        placed("a", "10", "179"),
        placed("b", "10.001", "179.001"),
        placed("c", "-20", "-179"),
    ];
    let server = Server::of(
        &catalogue(items.into_iter().chain([item("http://s.test/d", "d", &[])])),
        "",
        "",
    );
    let home = page(&server, "/?north=&south=&west=&east=");
    assert!(home.contains("3 of 4 with a position") && !home.contains("<image"));
    let dot = |title: &str| {
        links(&home, "<a class=\"dot\"")
            .into_iter()
            .find(|dot| dot.0.starts_with(title))
            .unwrap()
            .1
    };
    assert_eq!(hits(&page(&server, &dot("2 datasets"))), ["a", "b"]);
    assert_eq!(markup(&page(&server, &dot("c")))["name"], "c");
    assert_eq!(hits(&page(&server, "/?north=0")), ["c"]);
    assert_eq!(
        hits(&page(&server, "/?west=179.0005&east=-170")),
        ["b", "c"]
    );
    for wrong in [
        "north=91",
        "west=NaN",
        "south=2&north=1",
        "page=0",
        &format!("q={}", "a+".repeat(17)),
    ] {
        assert!(
            browse(&server, &format!("/?{wrong}"))
                .expect(400)
                .text()
                .contains("<h1>Bad Request"),
            "{wrong}"
        );
    }
}

#[test]
fn tiles_come_only_from_the_server_that_the_operator_names() {
    let config =
        |url: &str| format!("catalog.map_tiles = {{ url = '{url}', attribution = '© <Maps>' }}");
    let items = catalogue([placed("a", "0.0001", "0.0001")]);
    let home = browse(
        &Server::of(&items, &config("https://tiles.test/{z}/{x}/{y}.png"), ""),
        "/",
    );
    assert!(
        between(home.header("content-security-policy"), "img-src", ";")[0]
            .ends_with(" https://tiles.test")
    );
    assert!(
        home.text()
            .contains("https://tiles.test/17/65536/65535.png")
            && home.text().contains("© &#60;Maps")
    );
    for wrong in [
        "javascript:{z}{x}{y}",
        "https://tiles.test/a.png",
        "https://{s}.tiles.test/{z}/{x}/{y}",
    ] {
        Folder::new()
            .write("c.toml", config(wrong))
            .run(&["serve", "--config", "c.toml"])
            .fails_with(&["one fixed host"]);
    }
}

#[test]
fn an_empty_catalogue_explains_how_to_add_a_source() {
    let folder = Folder::new();
    assert!(page(&folder.serve(&[]), "/").contains("[[source]]"));
    assert!(!page(&Server::city(), "/?q=nothing").contains("[[source]]"));
}

#[test]
fn a_dataset_page_has_its_terms_record_markup_and_other_formats() {
    let server = Server::city();
    let url = first_hit(&server, "/?q=harbour");
    let html = page(&server, &url);
    for expected in [
        "You may use the data. For that, you must credit the source.",
        "2 Mar 2026, 09:00 UTC",
        "Source read",
    ] {
        assert!(
            words(&html).contains(expected),
            "{expected} is not in {}",
            words(&html)
        );
    }
    let city: Value = std::fs::read_to_string(project("docs/examples/city.json"))
        .unwrap()
        .parse()
        .unwrap();
    assert_eq!(
        unescaped(between(&html, "<pre>", "</pre>")[0])
            .parse::<Value>()
            .unwrap(),
        city["items"][0]
    );

    let markup = markup(&html);
    assert_eq!(
        (&markup["@type"], &markup["url"], &markup["license"]),
        (&json!("Dataset"), &json!(url), &json!([CC_BY]))
    );
    assert_eq!(markup["distribution"][1]["encodingFormat"], "text/csv");
    assert_eq!(markup["spatialCoverage"]["geo"]["latitude"], 54.3212);

    let formats = links(&html, "<a class=\"format\"");
    assert_eq!(formats.len(), 11);
    for (name, url) in formats {
        let reply = browse(&server, &url).expect(200);
        assert!(
            !reply.header("content-type").contains("html")
                && reply.text().contains("Harbour air quality"),
            "{name}"
        );
    }
}

#[test]
fn an_offer_keeps_every_condition_in_words() {
    let offer = "[[offer]]\nname = 'study'\nprohibition = [{ action = 'https://terms.test/use' }]\n\
        [[offer.permission]]\naction = 'use'\nduty = [{ action = 'compensate', constraint = [\
          { leftOperand = 'payAmount', operator = 'eq', rightOperand = '5', unit = 'https://units.test/euro' }] }]\n\
        constraint = [{ or = [{ leftOperand = 'purpose', operator = 'isAnyOf', rightOperand = ['research', 'teaching'] }, \
          { leftOperand = 'dateTime', operator = 'lt', rightOperand = '2030-01-01T00:00:00Z' }] }]";
    let server = Server::of(&numbered([1]), "", offer);
    let html = page(&server, &first_hit(&server, "/"));
    assert_eq!(
        words(between(&html, "<ul class=\"terms\">", "</ul>")[0]),
        "You may use the data, if (the purpose is any of research, teaching or the time is before 2030-01-01T00:00:00Z). \
         For that, you must pay, if the pay amount is 5 (unit: https://units.test/euro). \
         You may not https://terms.test/use."
    );
}

#[test]
fn a_brokered_dataset_names_its_provider_and_connector() {
    let (provider, folder) = (
        Server::of(&numbered([1]), "participant.id = 'urn:x:provider'", ""),
        Folder::new(),
    );
    let broker = folder.serve_config(&format!(
        "[[source]]\nname = 'up'\nkind = 'dsp'\nlocation = '{}'",
        provider.url
    ));
    let shown = words(&page(broker.await_ready(), &first_hit(&broker, "/")));
    let connector = format!("Negotiate with the connector at {}/2025-1", provider.url);
    for expected in [
        &connector,
        "Assigner: urn:x:provider",
        "DSP dataset",
        &text(&provider.datasets()[0]["@id"]),
    ] {
        assert!(shown.contains(expected), "{expected} is not in {shown}");
    }
}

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
fn text_stays_text_and_scripts_are_never_linked() {
    let script = "javascript:x()";
    let more = [
        ("tags", MARKUP),
        ("hasHomepage", script),
        ("hasLicense", script),
        ("acquireCredential", "ms-msdt:/id"),
        ("dct:publisher", MARKUP),
        ("lastUpdated", MARKUP),
        ("hasLatitude", "1"),
        ("hasLongitude", "2"),
    ];
    let items = [
        item(script, MARKUP, &more),
        item("file:///home/secret", "On disk", &[]),
    ];
    let server = Server::of(&catalogue(items), "", "");
    server.await_ready();
    let dataset = first_hit(&server, "/");
    assert_eq!(markup(&page(&server, &dataset))["name"], MARKUP);
    assert!(!page(&server, &first_hit(&server, "/?q=disk")).contains("/home/secret"));
    let query =
        format!("SELECT * {{ {{ ?s ?p ?o }} UNION {{ BIND(<{script}> AS ?o) }} }} # {MARKUP}");
    let targets = [
        "/".into(),
        format!(
            "/?{}&{}",
            parameter("q", MARKUP),
            parameter("keyword", MARKUP)
        ),
        dataset,
        "/sources".into(),
        format!("/sparql?{}", parameter("query", &query)),
        format!("/sparql?{}", parameter("query", MARKUP)),
    ];
    for target in targets {
        let reply = browse(&server, &target);
        let (html, policy) = (reply.text(), reply.header("content-security-policy"));
        assert!(
            html.contains("&#60;svg onload") && !html.contains("<svg onload"),
            "{target}: {html}"
        );
        for url in between(&html, "href=\"", "\"") {
            assert!(
                url.starts_with("http") || url.starts_with('#'),
                "{target} links to {url}"
            );
        }
        assert!(
            policy.starts_with("default-src 'none';") && !policy.contains("unsafe"),
            "{policy}"
        );
    }
}

#[test]
fn what_a_viewer_may_not_see_is_on_no_page() {
    let folder = Folder::new();
    let hidden = item(
        "http://s.test/h",
        "Hush",
        &[
            ("tags", "hush"),
            ("hasLatitude", "1"),
            ("hasLongitude", "2"),
        ],
    );
    folder
        .write("open.json", numbered([1]))
        .write("hush.json", catalogue([hidden]));
    let sources = "[[source]]\nlocation = 'open.json'\n[[source]]\nlocation = 'hush.json'\naudience = 'members'\n";
    let server = folder.serve_config(&format!("{sources}{MEMBER}[[audience]]\nname = 'members'"));
    server.await_ready();
    let as_member = |target: &str| {
        server
            .request("GET", target)
            .header("accept", BROWSER)
            .header("x-api-key", KEY)
            .send()
            .expect(200)
            .text()
    };
    let dataset = link(&as_member("/"), "Hush");
    let titles = format!(
        "/sparql?{}",
        parameter("query", "SELECT ?t { ?d dct:title ?t }")
    );
    for target in ["/", "/sources", &titles, &dataset] {
        assert!(
            as_member(target).to_lowercase().contains("hush"),
            "{target}"
        );
        let html = browse(&server, target).text();
        assert!(
            !html.to_lowercase().contains("hush") && !html.contains("class=\"plot"),
            "{target}"
        );
    }
    let unknown = browse(&server, "/datasets/00000000-0000-5000-8000-000000000000").expect(404);
    assert_eq!(browse(&server, &dataset).expect(404).text(), unknown.text());
}

#[test]
fn the_sources_page_names_set_aside_records_and_failures() {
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
fn a_dataset_page_is_served_while_the_journal_is_locked() {
    let folder = Folder::embedded();
    let server = folder
        .serve(&[project("docs/examples/city.json").to_str().unwrap()])
        .owning(folder);
    let url = first_hit(&server, "/");
    let mut journal =
        catbridge_store::Journal::open(&server.folder().path("catbridge-data")).unwrap();
    let html = journal.write(|_| Ok(page(&server, &url))).unwrap();
    assert!(html.contains("Harbour air quality") && !html.contains("cannot be read just now"));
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
