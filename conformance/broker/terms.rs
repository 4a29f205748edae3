//! A broker never offers more than the provider did.

use crate::support::*;

fn data_json(more: Value) -> Converted {
    Converted::of(json!({"dataset": [merged(json!({"identifier": "a", "title": "A"}), &more)]}))
}

#[test]
fn prose_that_mentions_a_licence_is_not_that_licence() {
    for prose in [
        "Not CC0: ask the registrar",
        "https://creativecommons.org/publicdomain/zero/1.0/ covers the index only",
        "Unlike creativecommons.org/licenses/by/4.0, resale is forbidden",
    ] {
        let converted = data_json(json!({"license": prose}));
        assert_eq!(converted.demands(), ["reviewPolicy"], "{prose}");
        assert!(converted.graph.to_string().contains(prose), "{prose}");
    }
}

#[test]
fn a_condition_anywhere_in_a_record_gives_the_duty_to_review() {
    let rights = "http://publications.europa.eu/resource/authority/access-right";
    let cc0 = "dct:license <https://creativecommons.org/publicdomain/zero/1.0/>";
    for condition in [
        format!("dct:accessRights <{rights}/RESTRICTED>"),
        format!("dct:accessRights <{rights}/NON_PUBLIC> ; {cc0}"),
        "dct:rights [ rdfs:label 'Members only' ]".into(),
        "dct:rights [ rdfs:label 'Public' ; dct:description 'For study only' ]".into(),
        "dct:license [ rdfs:label 'CC0' ; rdfs:comment 'But not the maps' ]".into(),
        "dct:rights :open . :open rdfs:label 'Not for sale'".into(),
        "dcat:distribution [ dcat:accessService [ dcat:endpointURL :a ; dct:rights 'Staff' ] ]".into(),
        "dct:type :t . :api dcat:servesDataset :d ; dct:license <https://spdx.org/licenses/CC-BY-NC-4.0>".into(),
        "dct:type :t . :p a odrl:Set ; odrl:prohibition [ odrl:target :d ; odrl:action odrl:sell ]".into(),
        "dcat:distribution [ dcat:accessURL :a ; dct:rights 'Members only' ]".into(),
    ] {
        let converted = Converted::dataset(&condition);
        assert_eq!(converted.demands(), ["reviewPolicy"], "{condition}");
        assert!(
            converted.said.contains("[conditions-of-use]"),
            "{condition}"
        );
    }
    let public = Converted::dataset(&format!("dct:accessRights <{rights}/PUBLIC> ; {cc0}"));
    assert_eq!(public.demands(), [""; 0]);

    let restricted = data_json(json!({"accessLevel": "restricted public"}));
    assert_eq!(restricted.demands(), ["reviewPolicy"]);
    assert_eq!(
        restricted.at("dct:accessRights"),
        [format!("{rights}/RESTRICTED")]
    );
}

#[test]
fn a_known_licence_has_its_own_terms_even_as_rights() {
    let by_nc = "dct:rights <https://creativecommons.org/licenses/by-nc/4.0/>";
    for (statement, demands) in [
        (by_nc, &["attribute", "CommercialUse"][..]),
        (
            "dct:license <http://dcat-ap.de/def/licenses/dl-zero-de/2.0>",
            &[],
        ),
        (
            "dct:license <https://www.govdata.de/dl-de/by-2-0>",
            &["attribute"],
        ),
        (
            "dct:license <https://data.norge.no/nlod/en/2.0>",
            &["attribute"],
        ),
    ] {
        assert_eq!(
            Converted::dataset(statement).demands(),
            demands,
            "{statement}"
        );
    }
}

#[test]
fn a_dsp_catalogue_keeps_its_offer_in_whatever_it_is_wrapped() {
    let catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(1), "MQ==");
    let mut lone = catalog["dataset"][0].clone();
    lone["@context"] = json!([CONTEXT]);
    lone["distribution"][0]["accessService"] = catalog["service"][0].clone();
    let in_graph = json!({"@context": [CONTEXT], "@graph": [catalog]});
    let text = catalog
        .to_string()
        .replace("\"dataset\"", "\"assets\"")
        .replace("@type", "kind");
    let mut aliased: Value = text.parse().unwrap();
    aliased["@context"] = json!([CONTEXT, {"assets": "dcat:dataset", "kind": "@type"}]);
    for document in [json!([catalog]), in_graph, lone, aliased] {
        let operands = "odrl:hasPolicy odrl:permission odrl:constraint odrl:rightOperand";
        assert_eq!(
            Converted::of(&document).at(operands),
            ["active"],
            "{document}"
        );
    }
}

#[test]
fn a_url_that_release_0_1_0_took_for_dcat_is_detected_again() {
    let (upstream, folder) = (Mock::start(), Folder::embedded());
    let feed = json!({"dataset": [{"identifier": "a", "title": "A"}]});
    upstream.set("/saved", Answer::json(&feed));
    folder.run(&["harvest", &upstream.at("/saved")]).succeeds();
    // That release did not write this member of a source's state.
    let path = folder.path("catbridge-data/journal.sqlite");
    let mut journal = std::fs::read(&path).unwrap();
    for start in 0..journal.len() {
        if journal[start..].starts_with(b"is_kind_settled") {
            journal[start] = b'_';
        }
    }
    std::fs::write(path, journal).unwrap();

    let catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(1), "MQ==");
    upstream.set("/saved", Answer::json(&catalog));
    may_log(&["[no-distribution]"]);
    let server = folder.serve(&[&upstream.at("/saved")]);
    eventually("it is read as DSP", || server.ids() == ["asset-0"]);
}

#[test]
fn json_ld_with_a_context_that_we_lack_is_not_read_as_data_json() {
    let dataset =
        json!({"@id": "http://p.test/d", "@type": "Dataset", "title": "D", "terms": CC_BY});
    let feed =
        json!({"@context": "http://p.test/context", "@type": "Catalog", "dataset": [dataset]});
    let context = json!({"@context": {
        "@vocab": "http://www.w3.org/ns/dcat#",
        "terms": {"@id": "http://purl.org/dc/terms/license", "@type": "@id"},
    }});
    let folder = Folder::new();
    folder
        .write("feed.json", feed)
        .write("context.json", context)
        .write(
            "c.toml",
            "contexts.'http://p.test/context' = 'context.json'",
        );
    let convert = ["convert", "feed.json", "--to", "ntriples"];
    folder
        .run(&convert)
        .fails_with(&["http://p.test/context", "contexts"]);
    let run = folder.run(&[&convert[..], &["--config", "c.toml"]].concat());
    let graph = graph(run.succeeds().out.as_bytes(), "nt");
    assert!(objects(&graph, "dct:license").contains(&CC_BY.into()));
}

#[test]
fn a_licence_in_data_json_counts_under_ckans_key_or_one_that_its_context_defines() {
    let by_nc = "https://creativecommons.org/licenses/by-nc/4.0/";
    let context = json!(["https://project-open-data.cio.gov/v1.1/schema/catalog.jsonld", {"lizenz": "dct:license"}]);
    let defined = json!({"@context": context, "dataset": [{"identifier": "a", "lizenz": by_nc}]});
    for converted in [
        Converted::of(defined),
        data_json(json!({"license_url": by_nc})),
    ] {
        assert_eq!(converted.demands(), ["attribute", "CommercialUse"]);
    }
}

#[test]
fn a_distributions_offer_gains_no_permission() {
    let mut catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(1), "MQ==");
    let offer =
        json!({"@id": "urn:pay", "@type": "Offer", "obligation": [{"action": "odrl:compensate"}]});
    catalog["dataset"][0]["distribution"][0]["hasPolicy"] = json!([offer]);
    let served = Server::of(&catalog, "", "").catalog("2025-1");
    validate_if_shared(&served, "2025-1", "catalog/catalog");
    let distribution = served["dataset"][0]["distribution"].to_string();
    assert!(
        distribution.contains("compensate") && !distribution.contains("permission"),
        "{distribution}"
    );
}

#[test]
fn refinements_several_actions_and_references_are_served_as_sent() {
    may_log(&["DSP catalogue"]);
    let refinement = json!({"leftOperand": "count", "operator": "lteq", "rightOperand": 3});
    let by_reference = json!({"leftOperand": "spatial", "operator": "isAnyOf", "odrl:rightOperandReference": {"@id": "http://p.test/places"}});
    let refined = json!({"http://www.w3.org/1999/02/22-rdf-syntax-ns#value": {"@id": "odrl:print"}, "odrl:refinement": [refinement]});
    let mut catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(1), "MQ==");
    catalog["dataset"][0]["hasPolicy"][0]["permission"] = json!([
        {"action": ["odrl:read", "odrl:index"], "constraint": [by_reference]},
        {"action": refined},
    ]);
    let converted = Converted::of(&catalog);
    let rules = |path| converted.at(&format!("odrl:hasPolicy odrl:permission {path}"));
    assert_eq!(rules("odrl:action").len(), 3);
    assert_eq!(
        rules("odrl:action odrl:refinement odrl:rightOperand"),
        ["3"]
    );
    assert_eq!(
        rules("odrl:constraint odrl:rightOperandReference"),
        ["http://p.test/places"]
    );

    let server = Server::of(&catalog, "", "");
    let message = catalog_request("2025-1");
    let own_route = server.post("/2025-1/sources/s/catalog/request", &message);
    let served = own_route.expect(200).text();
    for word in ["index", "refinement", "http://p.test/places"] {
        assert!(served.contains(word), "{word} is not in {served}");
    }
    validate_if_shared(&server.catalog("2025-1"), "2025-1", "catalog/catalog");
}

#[test]
fn no_upstream_statement_sets_our_ids_offers_or_services() {
    let converted = Converted::dataset(&format!(
        "dct:license <{CC_BY}> ; <urn:X-catbridge:source> 'another' ;
         odrl:hasPolicy :offer . :offer a odrl:Offer ; odrl:permission [ odrl:action odrl:sell ] .
         :d dct:relation <urn:uuid:00000000-0000-5000-8000-000000000001> .
         <urn:uuid:00000000-0000-5000-8000-000000000001> a dcat:DataService ; dct:title 'Forged' ;
             dcat:servesDataset :d"
    ));
    assert_eq!(converted.at("urn:X-catbridge:source").len(), 1);
    assert_ne!(converted.at("urn:X-catbridge:source"), ["another"]);
    let permitted = converted.at("odrl:hasPolicy odrl:permission odrl:action");
    assert_eq!(permitted, ["http://www.w3.org/ns/odrl/2/use"; 2]);
    assert_eq!(
        converted.demands(),
        ["attribute", "reviewPolicy", "reviewPolicy"]
    );
    let subjects: Vec<String> = converted
        .graph
        .iter()
        .map(|t| t.subject.to_string())
        .collect();
    assert!(
        !subjects
            .iter()
            .any(|subject| subject.contains("000000000001"))
    );
    assert!(converted.graph.to_string().contains("odrl/2/sell"));
}
