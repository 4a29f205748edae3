//! Pagination (HTTPS binding, 3.1).

use crate::support::*;

const PAGES_OF_3: &str = "catalog = { page_size = 3 }";

/// The titles on each page from `first` on.
fn walk(server: &Server, first: Reply) -> Vec<String> {
    let pages = std::iter::successors(Some(first), |page| {
        page.link("next").map(|next| server.get(&next).expect(200))
    });
    pages.map(|page| titles(&page.json()).join(" ")).collect()
}

#[test]
fn link_headers_lead_to_the_next_and_the_previous_page_by_get_and_by_post() {
    let server = Server::of(&numbered(0..7), PAGES_OF_3, "");
    for version in VERSIONS {
        let first = server.post("/catalog/request", &catalog_request(version));
        assert_eq!(first.link("previous"), None);
        let next = first.link("next").unwrap();
        let second = server.post(&next, &catalog_request(version));
        assert_eq!(server.get(&next).body, second.body);
        assert_eq!(server.request("POST", &next).send().body, second.body);
        assert_eq!(second.link("prev"), second.link("previous"));
        assert_eq!(
            server.get(&second.link("previous").unwrap()).body,
            first.body
        );
        assert_eq!(walk(&server, first), ["0 1 2", "3 4 5", "6"]);
    }
}

#[test]
fn a_token_keeps_the_filter_and_the_order() {
    let server = Server::of(&numbered(0..12), PAGES_OF_3, "");
    let request = filtered(
        json!({"filterExpression": [criterion("dct:title", ">", 4)], "sortField": "dct:title", "sortOrder": "DESC"}),
    );
    let first = server.post("/catalog/request", &request);
    let next = first.link("next").unwrap();
    assert_eq!(walk(&server, first), ["11 10 9", "8 7 6", "5"]);
    assert_eq!(
        titles(&server.post(&next, &request).json()),
        ["8", "7", "6"]
    );
    let other = server.post(&next, &filtered(criterion("dct:title", "=", "1")));
    assert!(
        other
            .catalog_error(400, "2025-1")
            .contains("another filter")
    );
}

#[test]
fn a_filter_too_long_for_a_token_is_answered_whole() {
    let server = Server::of(&numbered(0..12), PAGES_OF_3, "");
    let many: Vec<String> = (2..500).map(|n| n.to_string()).collect();
    assert_eq!(
        walk(
            &server,
            server.post(
                "/catalog/request",
                &filtered(criterion("dct:title", "in", many))
            )
        ),
        ["2 3 4 5 6 7 8 9 10 11"]
    );
}

#[test]
fn a_walk_neither_skips_nor_repeats_while_the_source_changes() {
    let server = Server::of(&numbered(1..9), PAGES_OF_3, "");
    let next = server
        .post("/catalog/request", &catalog_request("2025-1"))
        .link("next")
        .unwrap();
    server
        .folder()
        .write("s.json", numbered([0, 8, 7, 6, 4, 2]));
    eventually("the change is served", || {
        server.titles() == ["2", "4", "6"]
    });
    assert_eq!(walk(&server, server.get(&next)), ["4 6 7", "8 0"]);
}

#[test]
fn a_damaged_or_foreign_token_is_400() {
    let [server, other] = [(); 2].map(|()| Server::of(&numbered(0..7), PAGES_OF_3, ""));
    let next = server
        .post("/catalog/request", &catalog_request("2024-1"))
        .link("next")
        .unwrap();
    for damaged in [
        format!("{next}A"),
        next[..next.len() - 2].into(),
        format!("{}=", next.split_once('=').unwrap().0),
    ] {
        assert!(
            server
                .get(&damaged)
                .catalog_error(400, "2024-1")
                .contains("damaged")
        );
    }
    other
        .get(&next.replace(&server.url, &other.url))
        .catalog_error(400, "2024-1");
}
