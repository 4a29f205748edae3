//! What a provider said about a dataset comes out as the provider said it.

use crate::support::*;

#[test]
fn nested_nodes_keep_their_statements() {
    let converted = Converted::dataset(
        "dct:publisher :port ; dcat:theme :t7 ;
         dcat:contactPoint [ a vcard:Kind ; vcard:hasEmail <mailto:a@p.test>, <mailto:b@p.test> ; vcard:hasTelephone <tel:+1> ] ;
         dct:spatial :quay ; prov:qualifiedAttribution [ prov:agent :port ; dcat:hadRole :custodian ] ;
         dcat:distribution [ dct:title 'Old' ; dcat:accessURL :a, :b ], [ dct:title 'New' ; dcat:accessURL :a ; dcat:accessService :api ], :linked .
         :port foaf:name 'Port' ; dct:identifier 'P-1' . :t7 skos:prefLabel 'Shipping'@en .
         :api a dcat:DataService ; dcat:endpointURL :query ; dcat:endpointDescription :openapi .
         :quay skos:prefLabel 'Quay' ; locn:geometry 'POINT(1 2)'^^<http://www.opengis.net/ont/geosparql#wktLiteral>, 'POINT(3 4)'^^<http://www.opengis.net/ont/geosparql#wktLiteral>",
    );
    for (path, expected) in [
        ("dct:publisher dct:identifier", &["P-1"][..]),
        ("dcat:theme skos:prefLabel", &["Shipping"]),
        (
            "dcat:contactPoint vcard:hasEmail",
            &["mailto:a@p.test", "mailto:b@p.test"],
        ),
        ("dcat:contactPoint vcard:hasTelephone", &["tel:+1"]),
        ("dct:spatial skos:prefLabel", &["Quay"]),
        ("prov:qualifiedAttribution prov:agent foaf:name", &["Port"]),
        ("dcat:distribution dct:title", &["Data", "New", "Old"]),
        (
            "dcat:distribution dcat:accessService dcat:endpointDescription",
            &["http://p.test/openapi"],
        ),
        ("owl:sameAs", &["http://p.test/d"]),
    ] {
        assert_eq!(converted.at(path), expected, "{path}");
    }
    let urls = converted.at("dcat:distribution dcat:accessURL");
    assert!(urls.contains(&"http://p.test/b".into()), "{urls:?}");
    let all = converted.graph.to_string();
    for kept in [
        "POINT(1 2)",
        "POINT(3 4)",
        "<http://p.test/quay>",
        "<http://p.test/linked>",
    ] {
        assert!(all.contains(kept), "{kept}");
    }
    assert!(!all.contains("\"{"), "JSON is published as a value: {all}");
}

#[test]
fn links_between_datasets_lead_to_the_datasets_that_we_serve() {
    let converted = Converted::of(turtle_with(
        ":all a dcat:DatasetSeries ; dct:title 'All' .
         :one a dcat:Dataset ; dct:title 'One' ; dcat:inSeries :all ; dct:hasPart :two .
         :two a dcat:Dataset ; dct:title 'Two' .
         :api a dcat:DataService ; dct:title 'Lone' ; dcat:endpointURL :query .",
    ));
    assert_eq!(converted.at("dct:title"), ["All", "Lone", "One", "Two"]);
    assert_eq!(converted.at("dct:hasPart dct:title"), ["Two"]);
    assert_eq!(converted.at("dcat:inSeries dct:title"), ["All"]);
}

#[test]
fn the_fields_of_data_json_become_dcat() {
    let converted = Converted::of(json!({"dataset": [{
        "identifier": "a", "title": "A", "theme": ["Harbours"], "accrualPeriodicity": "R/P1M",
        "temporal": "2020-01-01/P1Y", "keyword": "cranes, quays", "accessURL": "http://p.test/a",
        "publisher": {"name": "Port", "subOrganizationOf": {"name": "City"}},
    }]}));
    let monthly = "http://publications.europa.eu/resource/authority/frequency/MONTHLY";
    for (path, expected) in [
        ("dcat:theme skos:prefLabel", &["Harbours"][..]),
        ("dct:accrualPeriodicity", &[monthly]),
        ("dct:temporal dcat:startDate", &["2020-01-01"]),
        ("dcat:keyword", &["cranes", "quays"]),
        ("dcat:distribution dcat:accessURL", &["http://p.test/a"]),
        (
            "dct:publisher http://www.w3.org/ns/org#subOrganizationOf foaf:name",
            &["City"],
        ),
    ] {
        assert_eq!(converted.at(path), expected, "{path}");
    }
}

fn rdf_xml(datasets: &str) -> String {
    format!(
        "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:d='http://www.w3.org/ns/dcat#' \
         xmlns:t='http://purl.org/dc/terms/' xmlns:f='http://xmlns.com/foaf/0.1/'>\n{datasets}</rdf:RDF>"
    )
}

#[test]
fn a_publisher_that_is_repeated_inline_counts_once() {
    let dataset = |n| {
        format!(
            "<d:Dataset rdf:about='http://p.test/{n}'><t:title>{n}<!-- sic -->!</t:title><t:publisher>\
             <f:Agent rdf:about='http://p.test/port'><f:name>Port</f:name><t:type rdf:resource='http://p.test/kind'/></f:Agent>\
             </t:publisher></d:Dataset>\n"
        )
    };
    let converted = Converted::of(rdf_xml(&(0..150).map(dataset).collect::<String>()));
    assert_eq!(converted.at("dct:publisher foaf:name"), ["Port"; 150]);
    assert_eq!(converted.at("dct:title")[0], "0!");
}

#[test]
fn a_bad_element_costs_no_other_and_its_line_is_named() {
    for (bad, kept) in [
        (
            "<d:theme rdf:resource='http://p.test/t'>Ships</d:theme>",
            "Ships",
        ),
        (
            "<t:description>One <b>bold</b> claim</t:description>",
            "bold",
        ),
        (
            "<t:creator><f:Agent><f:name>A</f:name></f:Agent><f:Agent><f:name>Second</f:name></f:Agent></t:creator>",
            "Second",
        ),
        ("<t:creator><f:Agent>Stray</f:Agent></t:creator>", "Stray"),
    ] {
        let converted = Converted::of(rdf_xml(&format!(
            "<d:Dataset rdf:about='http://p.test/a'><t:title>A</t:title>\n{bad}</d:Dataset>\n\
             <d:Dataset rdf:about='http://p.test/b'><t:title>B</t:title></d:Dataset>"
        )));
        assert_eq!(converted.at("dct:title"), ["A", "B"], "{bad}");
        assert!(
            converted.said.contains("line 3"),
            "{bad}: {}",
            converted.said
        );
        assert!(converted.graph.to_string().contains(kept), "{bad}");
    }
}

#[test]
fn a_connectors_nested_values_second_service_and_distribution_offer_are_served() {
    let mut catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(1), "MQ==");
    let quality =
        json!({"http://p.test/score": 0.5, "http://p.test/rows": 7, "http://p.test/live": false});
    let mirror = json!({"@id": "urn:mirror", "@type": "DataService", "dct:title": "Mirror", "endpointURL": "http://p.test/mirror"});
    let offer = json!({"@id": "urn:own", "@type": "Offer", "assigner": "them", "prohibition": [{"action": "odrl:sell"}]});
    let services = json!([catalog["service"][0], mirror]);
    let dataset = &mut catalog["dataset"][0];
    dataset["http://p.test/quality"] = quality.clone();
    dataset["distribution"][0]["accessService"] = services;
    dataset["distribution"][0]["hasPolicy"] = json!([offer]);

    let served = Server::of(&catalog, "", "").catalog("2025-1");
    validate_if_shared(&served, "2025-1", "catalog/catalog");
    let dataset = &served["dataset"][0];
    assert_eq!(dataset["http://p.test/quality"], quality);
    let distribution = &dataset["distribution"][0];
    assert_eq!(distribution["hasPolicy"], json!([offer]));
    assert_eq!(
        distribution["accessService"]["endpointURL"],
        "http://p.test/dsp"
    );
    assert_eq!(distribution["dcat:accessService"]["dct:title"], "Mirror");
}

#[test]
fn a_property_of_a_connectors_own_is_not_taken_for_the_standard_one_of_its_name() {
    let mut catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(1), "MQ==");
    let own = json!({
        "http://p.test/hasPolicy": {"http://p.test/name": "house rules"},
        "http://p.test/distribution": "internal only",
        "http://p.test/originParticipant": "someone",
    });
    let dataset = &mut catalog["dataset"][0];
    *dataset = merged(dataset.take(), &own);
    dataset["distribution"][0]["http://p.test/format"] = "parquet".into();
    let converted = Converted::of(&catalog);
    assert_eq!(converted.at("odrl:hasPolicy").len(), 1);
    assert_eq!(
        converted.at("dcat:distribution http://p.test/format"),
        ["parquet"]
    );
    assert_eq!(converted.at("dcat:distribution").len(), 1);
    assert_eq!(converted.at("urn:X-catbridge:originParticipant"), ["them"]);
    assert_eq!(
        converted.at("http://p.test/distribution"),
        ["internal only"]
    );
    assert_eq!(
        converted.at("http://p.test/hasPolicy http://p.test/name"),
        ["house rules"]
    );
}

#[test]
fn all_that_is_said_of_a_connectors_services_and_formats_is_kept() {
    let mut catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(1), "MQ==");
    let id = catalog["service"][0]["@id"].clone();
    catalog["service"][0]["dct:description"] = "Listed".into();
    let urls = ["http://p.test/dsp", "http://p.test/second"];
    let embedded = json!({"@id": id, "dct:title": "Embedded", "endpointURL": urls});
    let distribution = &mut catalog["dataset"][0]["distribution"][0];
    distribution["accessService"] = json!([embedded, {"dct:title": "Nowhere"}]);
    distribution["format"] = json!(["HttpData-PULL", "Kafka-PULL"]);
    let all = Converted::of(&catalog).graph.to_string();
    for kept in [
        "Listed",
        "Embedded",
        "p.test/second",
        "Nowhere",
        "Kafka-PULL",
    ] {
        assert!(all.contains(kept), "{kept} is not in {all}");
    }
}

#[test]
fn what_cannot_be_carried_is_reported() {
    for (statements, words) in [
        (":d dct:creator (:b :a :b) .", "without order or repeats"),
        (
            ":loose a dcat:Distribution ; dcat:accessURL :a .",
            "1 distributions belong to no dataset",
        ),
        (
            ":c a dcat:Catalog ; dcat:dataset :d ; dct:rights 'No reuse' .",
            "[catalogue-terms]",
        ),
    ] {
        let feed = turtle_with(&format!(":d a dcat:Dataset ; dct:title 'D' . {statements}"));
        let said = Converted::of(feed).said;
        assert!(said.contains(words), "{words} is not in {said}");
    }
}

#[test]
#[ignore = "it needs the shared folder"]
fn every_shared_case_has_all_its_datasets() {
    for (case, count) in [
        ("dcat/repeated-publisher.rdf", 80),
        ("dcat/dcat-us3-nested.json", 4),
        ("dcat/series.ttl", 2),
        ("dcat/shared-identifier.ttl", 2),
        ("dcat/xml-one-bad-element.rdf", 2),
        ("dcat/xml-comment-in-text.rdf", 1),
        ("dcat/dump.ttl.gz", 1),
        ("dsp/array-of-catalogues.json", 2),
        ("dsp/target-is-asset-id.json", 1),
    ] {
        let document = std::fs::read(shared("cases").join(case)).unwrap();
        assert_eq!(Converted::of_bytes(&document).at("").len(), count, "{case}");
    }
}
