use catbridge_model::{Description, Statement, text_of};
use oxrdf::graph::CanonicalizationAlgorithm;
use oxrdf::{Graph, Triple};
use oxrdfio::{RdfFormat, RdfParser};
use proptest::prelude::*;

use super::*;

fn dataset(statements: impl IntoIterator<Item = Statement>) -> Dataset {
    let mut description = Description::new(DatasetId::new("s", "k"), None);
    statements
        .into_iter()
        .for_each(|statement| description.state(statement));
    description.distribute_by_media_type(iri::absolute("http://h.test/?a=1&b='2'").as_ref());
    description.finish("k".into(), "k", &[]).dataset
}

fn graph(dataset: &Dataset, syntax: Syntax) -> Graph {
    let (site, mut text) = (
        Site::new(&"https://c.test/".parse().unwrap(), "BPN1".into()).unwrap(),
        String::new(),
    );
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
    let quads = RdfParser::from_format(RdfFormat::from_extension(syntax.extension()).unwrap())
        .for_slice(&text);
    let mut graph: Graph = quads
        .map(|quad| Triple::from(quad.unwrap_or_else(|error| panic!("{error}: {text}"))))
        .collect();
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

#[track_caller]
fn check(stated: &[(&str, &str)], property: &str, expected: &[&str]) {
    let dataset = dataset(
        stated
            .iter()
            .map(|(property, text)| Statement::new(iri::absolute(property).unwrap(), *text)),
    );
    let (graph, property) = (
        graph(&dataset, Syntax::Turtle),
        iri::absolute(property).unwrap(),
    );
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
        let expected = graph(&dataset, Syntax::NTriples);
        assert!(expected.len() > dataset.graph.view().triples().len());
        for &syntax in Syntax::ALL {
            let found = graph(&dataset, syntax);
            let (extra, lost) = (found.iter().find(|t| !expected.contains(*t)), expected.iter().find(|t| !found.contains(*t)));
            assert_eq!((extra, lost), (None, None), "{syntax:?}");
        }
    }
}
