//! PAS 212, clause 6, with the results that annexes C and D and the Hypercat 3.0 text state.

use crate::support::*;

/// Items named by letters, each with these relations.
fn server(items: &[(&str, &[(&str, &str)])]) -> Server {
    let item = |(name, rels): &(&str, &[(&str, &str)])| {
        let own = rels
            .iter()
            .map(|(rel, val)| json!({"rel": rel, "val": val}));
        json!({"href": format!("http://{name}"), "item-metadata": own.collect::<Vec<_>>()})
    };
    Server::of(&catalogue(items.iter().map(item)), "", "")
}

fn names(catalogue: &Value) -> String {
    hrefs(catalogue).concat().replace("http://", "")
}

#[track_caller]
fn check(server: &Server, kind: &str, cases: &[(&str, &str)]) {
    assert!(
        catalogue_vals(&server.cat("/cat"), "supportsSearch")
            .contains(&format!("urn:X-hypercat:search:{kind}"))
    );
    for (query, expected) in cases {
        assert_eq!(
            names(&server.cat(&format!("/cat?{query}"))),
            *expected,
            "{query}"
        );
    }
}

#[test]
fn c6_1_simple_search_gives_the_results_of_annex_c() {
    may_log(&["[no-description]"]);
    let rels = [1, 2, 3, 4].map(|number| format!("{REL}{number}"));
    let server = server(&[
        ("A", &[(&rels[0], "1"), (&rels[1], "2"), (&rels[2], "")]),
        ("B", &[]),
    ]);
    let expand = |queries: &str| {
        queries
            .split(' ')
            .map(|query| query.replace("rel=", &format!("rel={REL}")))
            .collect::<Vec<_>>()
    };
    for (queries, expected) in [
        ("rel=4 val=3 rel=1&val=2 rel=1&val=", ""),
        (
            "rel=1 rel=2 rel=3 val=1 val=2 val= rel=1&val=1 rel=3&val=",
            "A",
        ),
    ] {
        expand(queries)
            .iter()
            .for_each(|query| check(&server, "simple", &[(query, expected)]));
    }
    check(
        &server,
        "simple",
        &[
            ("href=http%3A%2F%2FB", "B"),
            ("href=http://B&val=1", ""),
            ("", "AB"),
        ],
    );
}

#[test]
fn c6_2_prefix_search_gives_the_table_of_hypercat_3_0() {
    may_log(&["[no-description]"]);
    let server = server(&[
        ("A", &[("urn:x:word", "foobarbaz"), ("urn:y:other", "1")]),
        ("B", &[]),
    ]);
    for (needle, expected) in [
        ("foo", "A"),
        ("bar", ""),
        ("foobar", "A"),
        ("foobarbaz", "A"),
        ("xfoo", ""),
    ] {
        check(
            &server,
            "prefix",
            &[(&format!("prefix-val={needle}"), expected)],
        );
    }
    check(
        &server,
        "prefix",
        &[
            ("prefix-href=http://", "AB"),
            ("prefix-rel=urn:x&prefix-val=f", "A"),
            ("prefix-rel=urn:y&prefix-val=f", ""),
        ],
    );
}

#[test]
fn c6_3_lexrange_includes_its_minimum_and_not_its_maximum() {
    may_log(&["[no-description]", "[rel-spelling]"]);
    let rel = format!("{REL}lastUpdated");
    let server = server(&[
        ("A", &[(&rel, "2007-03-01T13:00:00Z")]),
        ("B", &[("lastUpdated", "2007-03-09")]),
        ("C", &[(&rel, "2007-04-02")]),
        ("D", &[("urn:x:a", "2007-03-09")]),
    ]);
    check(
        &server,
        "lexrange",
        &[(
            &format!(
                "lexrange-rel={rel}&lexrange-min=2007-03-01T13:00:00Z&lexrange-max=2007-04-02"
            ),
            "AB",
        )],
    );
    assert!(
        server
            .get("/cat?lexrange-rel=a&lexrange-max=b")
            .expect(400)
            .text()
            .contains("lexrange-min is missing")
    );
}

#[test]
fn c6_4_and_6_5_geobound_is_inclusive_takes_zero_and_crosses_the_antimeridian() {
    may_log(&["[no-description]"]);
    let at = |lat, long| {
        [
            ("http://www.w3.org/2003/01/geo/wgs84_pos#lat", lat),
            ("http://www.w3.org/2003/01/geo/wgs84_pos#long", long),
        ]
    };
    let server = server(&[
        ("A", &at("0", "0")),
        ("B", &at("10", "179")),
        ("C", &at("10", "-179")),
        ("D", &[("hasLatitude", "5"), ("hasLongitude", "5")]),
        ("E", &[]),
    ]);
    let bounds = |[south, north, west, east]: [&str; 4]| {
        format!(
            "geobound-minlat={south}&geobound-maxlat={north}&geobound-minlong={west}&geobound-maxlong={east}"
        )
    };
    check(
        &server,
        "geobound",
        &[
            (&bounds(["0", "0", "0", "0"]), "A"),
            (&bounds(["0", "10", "179", "-179"]), "BC"),
            (&bounds(["-90", "90", "-180", "180"]), "ABCD"),
        ],
    );
    check(
        &server,
        "geobound",
        &[(
            &format!("{}&prefix-rel=hasL", bounds(["0", "9", "0", "9"])),
            "D",
        )],
    );
    for flawed in [
        bounds(["0", "91", "0", "0"]),
        bounds(["0", "1", "", "1"]),
        "geobound-minlat=1".into(),
        "colour=red".into(),
    ] {
        server.get(&format!("/cat?{flawed}")).expect(400);
    }
}

#[test]
fn c6_6_multi_search_gives_the_results_of_annex_d_by_get_and_by_post() {
    may_log(&["[no-description]"]);
    let has = |rel| (rel, "x");
    let server = server(&[
        ("P", &[has("A")]),
        ("Q", &[has("A"), has("B")]),
        ("R", &[has("C")]),
        ("S", &[has("D"), has("A")]),
    ]);
    let [a, b, c, d] = ["A", "B", "C", "D"].map(|rel| json!({"query": format!("?rel={rel}")}));
    for (multi, expected) in [
        (a.clone(), "PQS"),
        (json!({"intersection": [a, b]}), "Q"),
        (json!({"union": [c, d]}), "RS"),
        (json!({"intersection": [a, {"union": [c, d]}]}), "S"),
    ] {
        check(
            &server,
            "multi",
            &[(&parameter("multi", &multi.to_string()), expected)],
        );
        for target in ["/cat?multi", "/cat", "/cat/sources/s?multi"] {
            assert_eq!(
                names(&server.post(target, &multi).expect(200).json()),
                expected
            );
        }
    }
    let deep = (0..16).fold(a, |inner, _| json!({"union": [inner]}));
    assert!(
        server
            .post("/cat?multi", &deep)
            .expect(400)
            .text()
            .contains("deeper than 16")
    );
    server.get("/cat?multi").expect(400);
}

#[test]
fn the_same_search_is_a_dsp_filter() {
    let server = Server::city();
    let search = "?rel=urn:X-example:rels:kind&val=water";
    for filter in [
        json!(search),
        json!({"filterExpression": [criterion("urn:X-hypercat:search", "=", search)]}),
    ] {
        assert_eq!(
            titles(&server.post("/catalog/request", &filtered(filter)).json()),
            ["River level at the old bridge"]
        );
    }
    assert!(
        server
            .post("/catalog/request", &filtered(json!("?lexrange-rel=a")))
            .catalog_error(400, "2025-1")
            .contains("is missing")
    );
}
