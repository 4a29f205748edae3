use catbridge_model::vocab::{self, dcat, odrl};
use catbridge_model::{GraphView, RecordKind, text_of};
use oxrdf::{NamedNode, TermRef, TripleRef};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;

const BY: &str = "https://creativecommons.org/licenses/by/4.0/";

fn record(href: &str, relations: Value) -> Record {
    let relations: Vec<_> = relations
        .as_array()
        .unwrap()
        .iter()
        .map(|r| json!({"rel": r[0], "val": r[1]}))
        .collect();
    Record::new(
        RecordKind::Hypercat,
        href.into(),
        json!({"href": href, "item-metadata": relations}).to_string(),
    )
}

fn short(iri: &str) -> String {
    vocab::split(iri).map_or(iri.into(), |(prefix, local)| format!("{prefix}:{local}"))
}

/// One line for each path from the dataset to a value.
fn paths(graph: &GraphView<'_>, triples: &[TripleRef<'_>], prefix: &str, lines: &mut Vec<String>) {
    for triple in triples {
        let path = format!("{prefix}{} ", short(triple.predicate.as_str()));
        match (graph.about(triple.object), triple.object) {
            ([], TermRef::Literal(text)) => {
                lines.push(format!(
                    "{path}{:?}{}",
                    text.value(),
                    text.language().map(|l| format!("@{l}")).unwrap_or_default()
                ));
            }
            ([], term) => lines.push(format!("{path}{}", short(text_of(term)))),
            (inner, _) => paths(graph, inner, &path, lines),
        }
    }
}

#[track_caller]
fn check_with(mapping: &Mapping, record: &Record, start: &str, expected: &[&str]) {
    let mapped = mapping.map(record).unwrap();
    let (graph, mut lines) = (mapped.dataset.graph.view(), Vec::new());
    paths(&graph, graph.root(), "", &mut lines);
    let found: Vec<_> = lines
        .iter()
        .filter_map(|line| line.strip_prefix(start))
        .map(str::trim_start)
        .collect();
    assert_eq!(found, expected, "in {lines:#?}");
}

#[track_caller]
fn check(relations: Value, start: &str, expected: &[&str]) {
    check_with(
        &Mapping::new("s"),
        &record("http://h.test/a", relations),
        start,
        expected,
    );
}

#[test]
fn the_title_is_a_title_rel_else_the_description_else_the_href() {
    let described = json!([
        ["hasDescription:en", "Lamp"],
        ["urn:X-tsbiot:rels:hasDescription:de_DE", "Lampe"]
    ]);
    check(
        described.clone(),
        "dct:title",
        &[r#""Lamp"@en"#, r#""Lampe"@de-de"#],
    );
    check(
        described,
        "dct:description",
        &[r#""Lamp"@en"#, r#""Lampe"@de-de"#],
    );
    check(
        json!([
            ["hasDescription:en", "Long"],
            ["urn:X-bt:rels:feedTitle", "Short"]
        ]),
        "dct:title",
        &[r#""Short""#],
    );
    check(
        json!([["hasName:en", "A"], ["urn:X-a:rels:hasName:en", "B"]]),
        "dct:alternative",
        &[r#""B"@en"#],
    );
    check(
        json!([["hasDescription:en", " "]]),
        "dct:title",
        &[r#""http://h.test/a""#],
    );
}

#[test]
fn misspelt_standard_rels_are_recognised_and_others_kept() {
    for rel in [
        "hasHomePage",
        " urn:X\u{ad}hypercat:rels:hasHomepage",
        "urn:Xhypercat:rels: HASHOMEPAGE",
    ] {
        check(
            json!([[rel, "http://h.test/"]]),
            "dcat:landingPage",
            &["http://h.test/"],
        );
    }
    check(
        json!([[" urn:X-tsbiot:rels:2", 2], ["urn:X-tsbiot:rels:2", false]]),
        "urn:X-tsbiot:rels:2",
        &[r#""2""#, r#""false""#],
    );
    check(
        json!([["unique id/é", ""]]),
        "cb:rel:",
        &[r#"unique%20id%2F%C3%A9 """#],
    );
}

#[test]
fn tags_become_keywords() {
    let tags = json!([
        ["urn:X-bt:rels:feedTag", "a,b"],
        ["datastreamTag", "c"],
        ["hasTag", "d, e,"],
        ["tags", "c"]
    ]);
    check(
        tags,
        "dcat:keyword",
        &[r#""a,b""#, r#""c""#, r#""d""#, r#""e""#],
    );
}

#[test]
fn there_is_one_distribution_for_each_valid_type_and_always_one() {
    let types = json!([
        ["isContentType", "Text/CSV; charset=x"],
        ["isContentType", "junk"],
        ["isContentType", "text/csv"],
        ["isContentType", "application/json"]
    ]);
    check(
        types.clone(),
        "dcat:distribution dcat:mediaType https://www.iana.org/assignments/media-types/",
        &["text/csv", "application/json"],
    );
    check(types, "cb:unfit:dcat:mediaType", &[r#""junk""#]);
    check(
        json!([]),
        "dcat:distribution dcat:accessURL",
        &["http://h.test/a"],
    );
}

#[test]
fn only_http_is_presented_as_a_pull() {
    for (href, format) in [
        ("HTTPS://h.test/", "HttpData-PULL"),
        ("mqtt://h.test/t", "MQTT"),
        ("coap://h.test/", "CoAP"),
        ("/a", "unspecified"),
    ] {
        let expected = format!("{format:?}");
        check_with(
            &Mapping::new("s"),
            &record(href, json!([])),
            "dcat:distribution cb:transferFormat",
            &[&expected],
        );
    }
}

#[test]
fn a_relative_href_needs_a_base_and_a_file_url_is_never_published() {
    let mut mapping = Mapping::new("s");
    check_with(
        &mapping,
        &record("/a", json!([])),
        "dcat:distribution dcat:accessURL",
        &[],
    );
    mapping.base = "https://hub.test/cat".parse().ok();
    check_with(
        &mapping,
        &record("/a", json!([])),
        "dcat:distribution dcat:accessURL",
        &["https://hub.test/a"],
    );
    let dataset = mapping
        .map(&record("file:///srv/a.csv", json!([])))
        .unwrap()
        .dataset;
    assert!(!format!("{dataset:?}").contains("/srv"), "{dataset:?}");
}

#[test]
fn dates_and_positions_are_mapped_or_kept_as_text() {
    check(
        json!([["lastUpdated", "2015-03-01T13:00:00"]]),
        "dct:modified",
        &[r#""2015-03-01T13:00:00Z""#],
    );
    check(
        json!([["lastUpdated", "2015-02-30"]]),
        "cb:unfit:dct:modified",
        &[r#""2015-02-30""#],
    );
    check(
        json!([["hasLatitude", "51,5"], ["hasLongitude", 0]]),
        "dct:spatial locn:geometry",
        &[r#""POINT(0 51.5)""#],
    );
    check(
        json!([["geo:lat", "91"], ["geo:long", "1"]]),
        "cb:unfit:wgs84:",
        &[r#"lat "91""#, r#"long "1""#],
    );
    check(
        json!([["geo:lat", "NaN"], ["geo:long", "1"]]),
        "dct:spatial",
        &[],
    );
}

#[test]
fn dcat_rels_are_honoured_but_cannot_set_id_offers_or_services() {
    check(
        json!([["http://purl.org/dc/elements/1.1/creator", "Acme"]]),
        "dct:creator foaf:name",
        &[r#""Acme""#],
    );
    check(
        json!([["dcat:theme", "http://t.test/x"], ["dcat:theme", "words"]]),
        "dcat:theme",
        &["http://t.test/x"],
    );
    let hostile = json!([
        ["odrl:hasPolicy", "urn:x:p"],
        ["dcat:accessService", "urn:x:s"],
        ["rdf:type", "dcat:Catalog"],
        ["rdf:type", "http://o.test/Lamp"],
        ["dct:identifier", "mine"],
        ["@id", "urn:x:i"]
    ]);
    check(
        hostile.clone(),
        "cb:unfit:",
        &[
            r#"odrl:hasPolicy "urn:x:p""#,
            r#"dcat:accessService "urn:x:s""#,
            r#"rdf:type "dcat:Catalog""#,
        ],
    );
    check(
        hostile.clone(),
        "rdf:type",
        &["dcat:Dataset", "http://o.test/Lamp"],
    );
    check(
        hostile.clone(),
        "dct:identifier",
        &[&format!("\"{}\"", DatasetId::new("s", "http://h.test/a"))],
    );
    check(hostile, "adms:identifier skos:notation", &[r#""mine""#]);
}

#[test]
fn licences_become_their_terms() {
    let terms = |licence: &str, expected: &[&str]| {
        check(
            json!([["hasLicense", licence]]),
            "odrl:hasPolicy odrl:",
            expected,
        )
    };
    let (r#use, attribute) = (
        "permission odrl:action odrl:use",
        "permission odrl:duty odrl:action odrl:attribute",
    );
    terms("CC0-1.0", &[r#use]);
    terms(BY, &[r#use, attribute]);
    terms(
        "ODbL-1.0",
        &[r#use, attribute, "obligation odrl:action cc:ShareAlike"],
    );
    terms(
        "cc-by-nc-nd",
        &[
            r#use,
            attribute,
            "prohibition odrl:action cc:CommercialUse",
            "prohibition odrl:action cc:DerivativeWorks",
        ],
    );
    for unknown in ["https://h.test/terms", "all rights reserved"] {
        terms(
            unknown,
            &[r#use, "permission odrl:duty odrl:action odrl:reviewPolicy"],
        );
    }
    let two = json!([["hasLicense", BY], ["hasLicense", "https://h.test/terms"]]);
    check(
        two.clone(),
        "odrl:hasPolicy dct:license",
        &[BY, "https://h.test/terms"],
    );
    check(two, "cb:alternativeLicense", &["https://h.test/terms"]);
}

#[test]
fn a_remote_catalogue_speaks_only_for_its_own_domain() {
    for (href, trusted) in [
        ("/a", true),
        ("mqtt://Data.Hub.test/a", true),
        ("http://nothub.test/", false),
        ("http://hub.test@x.test/", false),
        ("urn:x:a", false),
    ] {
        for rel in ["hasLicense", "https://purl.org/dc/terms/LICENSE"] {
            let mut record = record(href, json!([[rel, BY], ["accessHint", "urn:x:key"]]));
            record.found_at = "https://www.hub.test/cat".parse().ok();
            let check =
                |start, expected: &[&str]| check_with(&Mapping::new("s"), &record, start, expected);
            check("dct:license", if trusted { &[BY] } else { &[] });
            check("cb:accessHint", if trusted { &["urn:x:key"] } else { &[] });
            check(
                "odrl:hasPolicy odrl:permission odrl:duty odrl:action",
                &[if trusted {
                    "odrl:attribute"
                } else {
                    "odrl:reviewPolicy"
                }],
            );
        }
    }
}

#[test]
fn a_licence_is_not_trusted_for_a_download_on_another_domain() {
    let mut record = record(
        "/a",
        json!([
            ["hasLicense", BY],
            ["dcat:downloadURL", "http://other.test/a"]
        ]),
    );
    record.found_at = "https://hub.test/cat".parse().ok();
    check_with(&Mapping::new("s"), &record, "dct:license", &[]);
}

#[test]
fn the_operators_offers_and_rules_come_first() {
    let offer = |name: &str| {
        Offer::new(
            Some(name.into()),
            vec![serde_json::from_value(json!({"action": "read"})).unwrap()],
            vec![],
            vec![],
        )
        .unwrap()
    };
    let mut mapping = Mapping::new("s");
    mapping.offers = [("?val=x", "a"), ("?val=y", "b"), ("", "c")]
        .map(|(when, name)| (when.parse().unwrap(), offer(name)))
        .into();
    mapping.rules = vec![
        serde_json::from_value(json!({"rel": "name", "property": "dcat:keyword", "split": ";"}))
            .unwrap(),
    ];
    let record = record(
        "http://h.test/a",
        json!([["hasLicense", BY], ["kind", "x"], ["name", "p; q"]]),
    );
    check_with(
        &mapping,
        &record,
        "odrl:hasPolicy cb:offerName",
        &[r#""a""#, r#""c""#],
    );
    check_with(&mapping, &record, "odrl:hasPolicy dct:license", &[]);
    check_with(&mapping, &record, "dcat:keyword", &[r#""p""#, r#""q""#]);
    assert!(
        serde_json::from_value::<Rule>(json!({"rel": "x", "property": "odrl:hasPolicy"})).is_err()
    );
}

#[test]
fn the_manual_shows_every_row_of_the_table() {
    let manual = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../docs/mapping.md"
    ))
    .unwrap();
    for (name, _, property) in table::TABLE {
        let (name, property) = (
            format!("`{name}`"),
            format!("`{}`", short(property.as_str())),
        );
        assert!(
            manual
                .lines()
                .any(|line| line.contains(&name) && line.contains(&property)),
            "{name} {property}"
        );
    }
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(192))]
    #[test]
    fn any_item_gives_a_whole_dataset_and_loses_no_value(
        href in "(http://h.test/|mqtt:|)[a-z]\\PC{0,8}",
        rels in prop::collection::vec("(hasLicense|lastUpdated|isContentType|hasLatitude|name|hasHomepage|rdf:type|dct:[a-z]{4,9}|dcat:distribution|odrl:target|dct:spatial|dct:temporal|[a-z]\\PC{0,9})", 0..8),
        noise in "[^\\s,]{0,6}",
    ) {
        let vals: Vec<String> = (0..rels.len()).map(|number| format!("v{number}{noise}v")).collect();
        let record = record(&href, rels.iter().zip(&vals).map(|(rel, val)| json!([rel, val])).collect());
        let dataset = Mapping::new("s").map(&record).unwrap().dataset;
        let graph = dataset.graph.view();
        for val in &vals {
            assert!(graph.triples().iter().any(|triple| text_of(triple.object).starts_with(&val[..2])), "{val} is lost");
        }
        assert!(graph.triples().iter().all(|triple| NamedNode::new(triple.predicate.as_str()).is_ok()));
        for (property, count) in [(dct::IDENTIFIER, 1), (dct::TITLE, 1), (dcat::HAS_DISTRIBUTION, 1), (odrl::HAS_POLICY, 1)] {
            assert_eq!(graph.root_values(property).count(), count, "{property}");
        }
    }
}
