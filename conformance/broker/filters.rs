//! A filter matches at the broker what it would match at the provider.

use crate::support::*;

const EDC: &str = "https://w3id.org/edc/v0.0.1/ns/";

#[test]
fn custom_properties_nested_paths_and_a_providers_own_type_and_identifier_are_matched() {
    may_log(&["[unfit-value]"]);
    let mut catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(2), "MQ==");
    for (number, word) in ["wind", "tide"].into_iter().enumerate() {
        let more = json!({
            format!("{EDC}sector"): word, "dct:type": word, "dct:identifier": word, "http://p.test/rows": number,
            "http://p.test/quality": {"http://p.test/lab": {"http://p.test/name": word}},
        });
        catalog["dataset"][number] = merged(catalog["dataset"][number].take(), &more);
    }
    let server = Server::of(&catalog, "", "");
    let path = "'http://p.test/quality'.'http://p.test/lab'.'http://p.test/name'";
    for (left, operator, right) in [
        (&*format!("{EDC}sector"), "=", json!("tide")),
        ("sector", "like", json!("ti%")),
        ("http://purl.org/dc/terms/type", "=", json!("tide")),
        ("http://purl.org/dc/terms/identifier", "in", json!(["tide"])),
        ("http://p.test/rows", ">", json!(0)),
        (path, "=", json!("tide")),
    ] {
        let filter = filtered(json!({"filterExpression": [criterion(left, operator, right)]}));
        let found = server.post("/2025-1/catalog/request", &filter).expect(200);
        assert_eq!(titles(&found.json()), ["asset-1"], "{left}");
    }
    let served = &server.datasets()[1];
    assert_eq!(
        [&served["dct:type"], &served["dct:identifier"]],
        ["tide", "tide"]
    );
}

#[test]
fn an_asset_of_edc_0_1_is_found_by_the_id_that_its_offer_targets() {
    let mut catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(2), "MQ==");
    catalog["dataset"][1][format!("{EDC}id")] = "meter".into();
    catalog["dataset"][1]["hasPolicy"][0]["target"] = "meter".into();
    let by_asset = criterion(&format!("{EDC}id"), "=", "meter");
    let filter = filtered(json!({"filterExpression": [by_asset]}));
    let found = Server::of(&catalog, "", "").post("/2025-1/catalog/request", &filter);
    assert_eq!(titles(&found.expect(200).json()), ["asset-1"]);
}
