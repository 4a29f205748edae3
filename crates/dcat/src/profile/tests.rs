use catbridge_model::{Description, Statement, iri, text_of};
use oxrdf::Graph;
use proptest::prelude::*;

use super::*;
use crate::testing::{is_isomorphic, parse_with_oxrdfio, parse_with_sophia, site, to_sophia};

fn dataset(statements: impl IntoIterator<Item = Statement>) -> Dataset {
    let mut description = Description::new(DatasetId::new("s", "k"), None);
    statements
        .into_iter()
        .for_each(|statement| description.state(statement));
    description.distribute_by_media_type(iri::absolute("http://h.test/?a=1&b='2'").as_ref());
    description.finish("k".into(), "k", &[]).dataset
}

fn document(dataset: &Dataset, syntax: Syntax) -> String {
    let site = site();
    let mut text = String::new();
    let mut feed = Feed::start(syntax, &site, &mut text);
    feed.catalog([dataset.id], &mut text);
    let then = "2026-01-01T00:00:00Z".parse().unwrap();
    feed.dataset(
        dataset,
        Some(Times {
            created: then,
            changed: then,
        }),
        &mut text,
    );
    feed.finish(&mut text);
    text
}

#[track_caller]
fn check(stated: &[(&str, &str)], property: &str, expected: &[&str]) {
    let dataset = dataset(
        stated
            .iter()
            .map(|(property, text)| Statement::new(iri::absolute(property).unwrap(), *text)),
    );
    let text = document(&dataset, Syntax::Turtle);
    let graph = Graph::from_iter(parse_with_oxrdfio(&text, Syntax::Turtle));
    let property = iri::absolute(property).unwrap();
    let mut found: Vec<_> = graph
        .triples_for_predicate(&property)
        .map(|triple| text_of(triple.object))
        .collect();
    found.sort_unstable();
    assert_eq!(found, expected, "{graph}");
}

#[test]
fn keywords_are_made_fit_for_ckan_and_the_originals_kept() {
    let stated = [
        ("dcat:keyword", "NO₂ (µg/m³)"),
        ("dcat:keyword", "x"),
        ("dcat:keyword", "हवा"),
        ("dcat:keyword", "ok"),
    ];
    check(&stated, "dcat:keyword", &["NO₂ µg m³", "ok"]);
    check(
        &stated,
        "cb:unfit:dcat:keyword",
        &["NO₂ (µg/m³)", "x", "हवा"],
    );
    check(
        &[("dcat:keyword", "cafe\u{301}")],
        "dcat:keyword",
        &["café"],
    );
}

#[test]
fn modified_is_always_there_and_never_in_the_future() {
    check(
        &[("dct:modified", "2025-05-05")],
        "dct:modified",
        &["2025-05-05"],
    );
    check(
        &[("dct:modified", "2999-01-01")],
        "dct:modified",
        &["2026-01-01T00:00:00Z"],
    );
    check(&[], "dct:modified", &["2026-01-01T00:00:00Z"]);
}

#[test]
fn udata_gets_a_polygon_and_a_url_for_each_distribution() {
    let polygon = "POLYGON((179.99999 -0.00001, 180 -0.00001, 180 0.00001, 179.99999 0.00001, 179.99999 -0.00001))";
    check(&[("dct:spatial", "POINT(180 0)")], "dcat:bbox", &[polygon]);
    check(
        &[("dct:format", "text/csv"), ("dct:format", "text/x-a")],
        "dcat:downloadURL",
        &["http://h.test/?a=1&b='2'#text/x-a"],
    );
}

#[test]
fn what_xml_cannot_hold_is_changed_in_every_syntax() {
    check(
        &[("urn:x:rels:1", "a\u{0}b")],
        "urn:x:rels:1_",
        &["a\u{fffd}b"],
    );
}

#[test]
fn graphs_that_differ_in_a_blank_node_are_not_isomorphic() {
    let at = |place| {
        document(
            &dataset([Statement::new(dct::SPATIAL, place)]),
            Syntax::Turtle,
        )
    };
    let here = parse_with_sophia(&at("POINT(1 2)"), Syntax::Turtle);
    let there = parse_with_sophia(&at("POINT(1 3)"), Syntax::Turtle);
    assert!(!is_isomorphic(&here, &there));
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(96))]
    #[test]
    fn all_syntaxes_give_isomorphic_graphs(statements in prop::collection::vec((
        "dct:(title|description|license|creator|source|relation|spatial|type|format|modified)|dcat:keyword|rdf:type|cb:unfit:dcat:keyword\
         |(urn:x:|http://p\\.test/|http://www\\.w3\\.org/2000/xmlns/|http://www\\.w3\\.org/ns/locn#)(1|1_|a\\.|é|%C3%A9|a/|a&b|-)|http://p\\.test:80",
        "(\\PC|[\\x00-\\x1f\"'\\\\<&> \u{85}\u{2028}\u{ffff}]|\"\"\"|]]>|\\r\\n){0,8}|http://v\\.test/[ab#]|cc-by|POINT\\(1 2\\)|text/csv|2999",
        prop::option::of("en|pt-br"),
    ), 0..16)) {
        let dataset = dataset(statements.into_iter().map(|(p, text, tag)| Statement::new(iri::absolute(&p).unwrap(), text).in_language(tag)));
        let ntriples = document(&dataset, Syntax::NTriples);
        let expected = parse_with_sophia(&ntriples, Syntax::NTriples);
        assert!(expected.len() > dataset.graph.view().triples().len());
        for &syntax in Syntax::ALL {
            let text = document(&dataset, syntax);
            let by_oxrdfio = to_sophia(&parse_with_oxrdfio(&text, syntax));
            assert!(is_isomorphic(&by_oxrdfio, &expected), "{text}\n{ntriples}");
            if !matches!(syntax, Syntax::RdfXml | Syntax::JsonLd) {
                let by_sophia = parse_with_sophia(&text, syntax);
                assert!(is_isomorphic(&by_sophia, &expected), "{text}\n{ntriples}");
            }
        }
        let nquads = crate::canonical::dataset(&dataset, None, &site()).unwrap().to_string();
        assert_eq!(nquads, crate::testing::normalize_with_sophia(&nquads));
    }
}
