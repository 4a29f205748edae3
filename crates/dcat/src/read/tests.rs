use catbridge_model::{Dataset, Reading, Record, iri, text_of};
use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::Syntax;

fn turtle(statements: &str) -> FeedPage {
    let prefixes: String = catbridge_model::vocab::PREFIXES
        .iter()
        .map(|(prefix, iri)| format!("@prefix {prefix}: <{iri}> ."))
        .collect();
    parse_rdf(
        &format!("{prefixes}{statements}"),
        Syntax::Turtle,
        None,
        &[],
    )
    .unwrap()
}

fn dataset(record: &Record) -> Dataset {
    map(
        record,
        Reading {
            source: "s",
            base: None,
        },
        &[],
    )
    .unwrap()
    .dataset
}

#[track_caller]
fn check(record: &Record, property: &str, expected: &[&str]) {
    let (dataset, property) = (dataset(record), iri::absolute(property).unwrap());
    let graph = dataset.graph.view();
    let found: Vec<_> = graph
        .triples()
        .iter()
        .filter(|t| t.predicate == property)
        .map(|t| text_of(t.object))
        .collect();
    assert_eq!(found, expected, "{dataset:?}");
}

#[test]
fn the_key_is_the_identifier_else_the_iri_else_an_access_url_else_the_title() {
    let page = turtle(
        r#"<urn:x:a> a dcat:Dataset ; dct:identifier "id" . <b> a dcat:Dataset ; dct:title "B" .
        [] a dcat:Dataset ; dct:title "C" ; dcat:distribution [ dcat:accessURL "http://d.test/c d" ] .
        [] a dcat:Dataset ; dct:title "D" ; dct:source <urn:x:mentioned> . <urn:x:mentioned> a dcat:Dataset .
        [] a dcat:Dataset ; dcat:keyword "nameless" . [] hydra:nextPage "?page=2" ."#,
    );
    assert_eq!(
        page.records
            .iter()
            .map(|record| &record.key)
            .collect::<Vec<_>>(),
        ["id", "b", "http://d.test/c d", "D"]
    );
    assert_eq!(
        (page.flaws.len(), page.next.as_deref()),
        (1, Some("?page=2"))
    );
    check(&page.records[2], "dcat:accessURL", &["http://d.test/c%20d"]);
    check(&page.records[3], "cb:transferFormat", &["unspecified"]);
}

#[test]
fn licences_of_distributions_give_offers_only_where_they_agree() {
    let record = |a: &str, b: &str| {
        let text = format!(
            "<urn:x:a> a dcat:Dataset ; dcat:distribution [ dcat:accessURL <urn:x:1> ; {a} ], [ dcat:accessURL <urn:x:2> ; {b} ] ."
        );
        turtle(&text).records.remove(0)
    };
    let odrl = |name: &str| format!("http://www.w3.org/ns/odrl/2/{name}");
    let (by, zero) = ("dct:license 'CC-BY-4.0'", "dct:license 'CC0-1.0'");
    check(
        &record(by, by),
        "odrl:action",
        &[&odrl("use"), &odrl("attribute")],
    );
    for other in [
        zero,
        "",
        "dct:license '<p>Ask us</p>'",
        "odrl:hasPolicy <urn:x:p>",
    ] {
        check(
            &record(other, by),
            "odrl:action",
            &[&odrl("use"), &odrl("reviewPolicy")],
        );
    }
}

#[test]
fn xml_with_a_resource_and_text_is_read_and_entity_bombs_and_cut_files_are_not() {
    let document = |doctype: &str, end: &str| {
        let namespaces = r#"xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://www.w3.org/ns/dcat#""#;
        let body = r#"<Dataset rdf:about="urn:x:a b"><theme rdf:resource="&t;1">Words</theme><keyword xml:lang="en_GB">k</keyword></Dataset>"#;
        parse_rdf(
            &format!(
                "<?xml version='1.0' encoding='latin1'?><!DOCTYPE r [{doctype}]><rdf:RDF {namespaces}>{body}{end}"
            ),
            Syntax::RdfXml,
            None,
            &[],
        )
    };
    let entity = r#"<!ENTITY t "http://t.test/">"#;
    check(
        &document(entity, "</rdf:RDF>").unwrap().records[0],
        "dcat:theme",
        &["http://t.test/1"],
    );
    assert!(
        document(entity, "")
            .unwrap_err()
            .to_string()
            .contains("ends before")
    );
    assert!(
        document(r#"<!ENTITY u "x"><!ENTITY t "&u;&u;">"#, "</rdf:RDF>")
            .unwrap_err()
            .to_string()
            .contains("entities")
    );
}

#[test]
fn data_json_and_dcip_fill_the_same_properties() {
    let us = json!({"dataset": [{"identifier": "1", "title": "T", "keyword": ["k"], "publisher": {"name": "P"}, "spatial": "1,2,1,2",
        "distribution": [{"downloadURL": "http://d.test/", "mediaType": "text/csv", "byteSize": 7}]}]});
    let dcip = json!({"id": 1, "title": "T", "license": "notspecified", "tags": [{"name": "k"}], "maintainer": "P",
        "spatial": {"type": "Point", "coordinates": [1, 2]},
        "resources": [{"resource_type": "file", "url": "http://d.test/", "mimetype": "text/csv", "size": 7}]});
    for record in [
        data_json(&us).unwrap().records.remove(0),
        dcip_record(&dcip, None).unwrap(),
    ] {
        for (property, expected) in [
            ("cb:originId", "1"),
            ("dcat:keyword", "k"),
            ("foaf:name", "P"),
            ("locn:geometry", "POINT(1 2)"),
            ("dcat:accessURL", "http://d.test/"),
            ("cb:contentType", "text/csv"),
            ("dcat:byteSize", "7"),
            ("odrl:action", "http://www.w3.org/ns/odrl/2/use"),
        ] {
            check(&record, property, &[expected]);
        }
    }
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(32))]
    #[test]
    fn a_record_does_not_depend_on_order_or_on_the_labels_of_blank_nodes(
        lines in Just(vec![
            "_:d a dcat:Dataset .", "_:d dct:title 'T' .", "_:d dcat:keyword 'a' .", "_:d dcat:keyword 'b' .", "_:d dcat:distribution _:x .",
            "_:d dcat:distribution _:y .", "_:x dcat:accessURL <urn:x:1> .", "_:y dcat:accessURL <urn:x:2> .", "_:y dct:relation _:d .",
        ]).prop_shuffle(),
        label in "[a-z]{3}",
    ) {
        let mut sorted = lines.clone();
        sorted.sort_unstable();
        assert_eq!(turtle(&lines.concat().replace("_:", &format!(" _:{label}"))).records, turtle(&sorted.join(" ")).records);
    }
}

/// Elements nested without regard to the grammar of RDF/XML. Each `#` is the place of a text.
fn elements() -> impl Strategy<Value = String> {
    let leaves = [
        "#",
        "<!-- c -->",
        "<![CDATA[#]]>",
        "<t:type r:resource='urn:x:a'>#</t:type>",
    ];
    let leaf = prop::sample::select(leaves.to_vec()).prop_map(String::from);
    leaf.prop_recursive(4, 24, 3, |inner| {
        let names = prop::sample::select(vec!["t:creator", "t:Agent", "r:Description", "b"]);
        let element =
            |(name, inside): (&str, Vec<String>)| format!("<{name}>{}</{name}>", inside.concat());
        (names, prop::collection::vec(inner, 0..3)).prop_map(element)
    })
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(256))]
    #[test]
    fn a_text_in_well_formed_xml_is_kept_or_its_element_is_reported(inside in prop::collection::vec(elements(), 1..4)) {
        let inside = inside.concat();
        let mut numbered = String::new();
        for (number, piece) in inside.split_inclusive('#').enumerate() {
            numbered.push_str(&piece.replace('#', &format!("word{number}.")));
        }
        let document = format!(
            "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:t='http://purl.org/dc/terms/' xmlns:d='http://www.w3.org/ns/dcat#'>\
             <d:Dataset r:about='urn:x:1'><t:title>A</t:title>{numbered}</d:Dataset>\
             <d:Dataset r:about='urn:x:2'><t:title>B</t:title></d:Dataset></r:RDF>"
        );
        let page = parse_rdf(&document, Syntax::RdfXml, None, &[]).unwrap();
        assert_eq!(page.records.len(), 2);
        let is_reported = page.flaws.iter().any(|flaw| flaw.cause.contains("left out"));
        for number in 0..inside.matches('#').count() {
            let is_kept = page.records[0].body.contains(&format!("word{number}."));
            assert!(is_kept || is_reported, "word{number} of {numbered}");
        }
    }
}
