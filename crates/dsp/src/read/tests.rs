use catbridge_model::{Dataset, Reading, Site};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::{CatalogPage, map};
use crate::{CatalogScope, Renderer, Version, VersionResponse, contexts};

fn catalog(dataset: Value) -> Value {
    let context = json!({
        "@vocab": catbridge_model::vocab::EDC, "dspace": Version::V0_8.namespace(), "dcat": "https://www.w3.org/ns/dcat/",
        "dct": "https://purl.org/dc/terms/", "odrl": "http://www.w3.org/ns/odrl/2/",
    });
    let service = json!({"@id": "svc", "dct:endpointUrl": "http://p.test/dsp"});
    json!({"@context": context, "@type": "dcat:Catalog", "participantId": "BPN1", "dcat:service": service, "dcat:dataset": dataset})
}

fn mapped(document: &Value, paths: &VersionResponse) -> Result<Dataset, String> {
    let record = CatalogPage::from_json(document, paths)
        .unwrap()
        .records
        .remove(0);
    map(
        &record,
        Reading {
            source: "s",
            base: None,
        },
        &[],
    )
    .map(|mapped| mapped.dataset)
    .map_err(|flaw| flaw.cause)
}

fn served(dataset: &Dataset, version: Version) -> Value {
    let (site, mut out) = (
        Site::new(&"http://c.test".parse().unwrap(), "urn:x:me".into()).unwrap(),
        Vec::new(),
    );
    Renderer::new(version, &site)
        .render(dataset)
        .write(&mut out, |_| true);
    serde_json::from_slice(&out).unwrap()
}

fn with_offer(offer: Value) -> Result<Value, String> {
    let dataset = mapped(
        &catalog(json!({"@id": "a/1", "odrl:hasPolicy": offer})),
        &VersionResponse::default(),
    )?;
    Ok(served(&dataset, Version::V2025_1)["hasPolicy"][0].clone())
}

#[test]
fn an_old_offer_keeps_its_id_and_its_meaning_in_the_new_spelling() {
    let constraint = json!({"odrl:leftOperand": "REGION", "odrl:operator": {"@id": "odrl:GEQ"}, "odrl:rightOperand": 5});
    let permission = json!({"odrl:target": "a/1", "odrl:action": {"odrl:type": "USE"}, "odrl:constraint": {"odrl:or": constraint}});
    let offer = with_offer(
        json!({"@id": "MQ==:YQ==:eA==", "@type": "odrl:Set", "odrl:permission": permission, "odrl:prohibition": []}),
    );
    let constraint =
        json!({"leftOperand": "REGION", "operator": "gteq", "rightOperand": {"@value": 5}});
    let expected = json!({
        "@id": "MQ==:YQ==:eA==", "@type": "Offer", "assigner": "BPN1",
        "permission": [{"action": "use", "constraint": [{"or": [constraint]}]}],
    });
    assert_eq!(offer, Ok(expected));
}

#[test]
fn an_offer_that_cannot_be_stated_is_never_weakened() {
    for (rule, cause) in [
        (
            json!({"odrl:action": "use", "odrl:constraint": {"odrl:leftOperand": "a", "odrl:operator": "near", "odrl:rightOperand": "b"}}),
            "not an ODRL operator",
        ),
        (
            json!({"odrl:action": "use", "odrl:constraint": {"odrl:leftOperand": "a"}}),
            "a constraint is neither",
        ),
        (
            json!({"odrl:action": {"odrl:type": "use", "odrl:refinement": {"odrl:leftOperand": "a"}}}),
            "refinement",
        ),
        (json!({"@id": "urn:x:elsewhere"}), "one action"),
    ] {
        assert!(
            with_offer(json!({"@id": "o", "odrl:permission": rule}))
                .unwrap_err()
                .contains(cause),
            "{cause}"
        );
    }
    assert!(
        with_offer(json!({"@id": "urn:x:only-a-link"}))
            .unwrap_err()
            .contains("only a reference")
    );
}

#[test]
fn each_version_gets_its_own_endpoint_or_is_told_which_it_speaks() {
    let paths = VersionResponse::from_json(
        &json!({"dspace:protocolVersions": [{"version": "2024/1", "path": "/2024/1"}, {"version": "v0.8", "path": "/"}]}),
    );
    let dataset = mapped(
        &catalog(json!({"@id": "a", "title": "Bare", "odrl:hasPolicy": {"@id": "o", "@type": "odrl:Offer"}})),
        &paths,
    )
    .unwrap();
    let newest = served(&dataset, Version::V2025_1);
    assert_eq!(
        [
            &newest["@id"],
            &newest["dct:title"],
            &newest["distribution"][0]["format"]
        ],
        ["a", "Bare", "unspecified"]
    );
    let service = &newest["distribution"][0]["accessService"];
    assert_eq!(
        [
            &service["@id"],
            &service["endpointURL"],
            &service["dct:conformsTo"]
        ],
        ["svc", "http://p.test/dsp", Version::V0_8.namespace()]
    );
    let service =
        &served(&dataset, Version::V2024_1)["dcat:distribution"][0]["dcat:accessService"][0];
    assert_eq!(
        [&service["dcat:endpointURL"], &service["dct:conformsTo"]],
        [&json!("http://p.test/dsp/2024/1"), &Value::Null]
    );
}

fn listed(dataset: &Dataset, listing: CatalogScope) -> Option<Value> {
    let site = Site::new(&"http://c.test".parse().unwrap(), "urn:x:me".into()).unwrap();
    let (fragment, mut out) = (
        Renderer::new(Version::V2025_1, &site).render(dataset),
        Vec::new(),
    );
    fragment.write_in(listing, &mut out, |_| true);
    fragment
        .is_in(listing)
        .then(|| serde_json::from_slice::<Value>(&out).unwrap()["hasPolicy"].clone())
}

fn any_offer() -> impl Strategy<Value = Value> {
    let operand = prop_oneof![
        "[a-c]".prop_map(Value::from),
        any::<i16>().prop_map(|number| json!({"@value": number})),
        any::<bool>().prop_map(|flag| json!({"@value": flag})),
        Just(json!({"@value": "7", "@type": "xsd:integer"})),
        Just(vec![json!("z"), json!({"@id": "urn:x:m"}), json!("a")])
            .prop_shuffle()
            .prop_map(Value::from),
    ];
    let atom = ("odrl:purpose|urn:x:[az]", "eq|isAnyOf", operand)
        .prop_map(|(left, operator, right)| json!({"leftOperand": left, "operator": operator, "rightOperand": right}));
    let constraint = atom.prop_recursive(2, 4, 2, |inner| {
        (
            "and|or|xone|andSequence",
            prop::collection::vec(inner, 1..3),
        )
            .prop_map(|(name, all)| json!({name: all}))
    });
    let rule = ("use|odrl:sell", prop::collection::vec(constraint, 1..3))
        .prop_map(|(action, constraints)| json!({"action": action, "constraint": constraints}));
    let kinds = prop::collection::btree_map(
        "permission|prohibition|obligation",
        prop::collection::vec(rule, 1..3),
        0..3,
    );
    (
        kinds,
        prop::option::weighted(0.2, Just(json!({"@id": "urn:x:base"}))),
    )
        .prop_map(|(kinds, base)| {
            let mut offer = json!(kinds);
            base.into_iter()
                .for_each(|base| offer["odrl:inheritFrom"] = base);
            offer
        })
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(24))]
    #[test]
    fn offers_are_served_as_sent_and_only_the_merged_catalogue_differs(mut offers in prop::collection::vec(any_offer(), 1..4)) {
        for (offer, definition) in offers.iter_mut().zip(["MQ==", "Mg==", "Mw=="]) {
            (offer["@id"], offer["@type"]) = (format!("{definition}:YQ==:eA==").into(), "Offer".into());
        }
        let document = json!({
            "@context": [contexts::DSP_2025], "@type": "Catalog", "participantId": "p",
            "service": [{"@type": "DataService", "endpointURL": "http://p.test/"}],
            "dataset": [{"@id": "a", "@type": "Dataset", "hasPolicy": offers}],
        });
        let dataset = mapped(&document, &VersionResponse::default()).unwrap();
        assert_eq!(listed(&dataset, CatalogScope::Provider).unwrap(), json!(offers));

        offers.iter_mut().for_each(|offer| offer["assigner"] = "p".into());
        assert_eq!(listed(&dataset, CatalogScope::Source).unwrap(), json!(offers));

        let has_rules = |offer: &Value| offer.get("permission").or(offer.get("prohibition")).is_some();
        offers.retain(|offer| {
            !offer.to_string().contains("andSequence") && (has_rules(offer) || offer.get("odrl:inheritFrom").is_none())
        });
        offers.iter_mut().filter(|offer| !has_rules(offer)).for_each(|offer| offer["permission"] = json!([{"action": "use"}]));
        assert_eq!(listed(&dataset, CatalogScope::Merged), (!offers.is_empty()).then(|| json!(offers)));
    }

    #[test]
    fn a_policy_survives_any_chain_of_brokers_and_versions(
        hops in prop::collection::vec(prop::sample::select(Version::ALL), 1..4),
        left in "Membership|odrl:purpose|https://o\\.test/tier",
        right in prop_oneof![".{0,6}".prop_map(Value::from), any::<bool>().prop_map(Value::from), Just(json!([{"@id": "urn:x:a"}, "b"]))],
        duties in prop::collection::vec("odrl:inform|pay", 0..3),
    ) {
        let duties: Vec<_> = duties.iter().map(|action| json!({"odrl:action": {"@id": action}})).collect();
        let constraint = json!({"odrl:leftOperand": {"@id": left}, "odrl:operator": "isAnyOf", "odrl:rightOperand": right});
        let offer = json!({"@id": "o", "odrl:permission": {"odrl:action": "use", "odrl:constraint": constraint, "odrl:duty": duties}});
        let first = mapped(&catalog(json!({"@id": "a", "odrl:hasPolicy": offer})), &VersionResponse::default()).unwrap();
        let last = hops.iter().fold(first.clone(), |dataset, &version| {
            let page = json!({"@context": version.context(), "@type": version.term("dcat:Catalog"), version.term("dcat:dataset"): [served(&dataset, version)]});
            mapped(&page, &VersionResponse::default()).unwrap()
        });
        let [first, last] = [first, last].map(|dataset| served(&dataset, Version::V2025_1)).map(|mut json| {
            catbridge_model::expanded::sort(&mut json);
            (json["@id"].clone(), json["hasPolicy"].clone(), json["distribution"][0]["accessService"]["dct:conformsTo"].clone())
        });
        assert_eq!(first, last);
    }
}
