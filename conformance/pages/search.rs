//! The search page: words, facets, paging and the map.

use super::*;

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
