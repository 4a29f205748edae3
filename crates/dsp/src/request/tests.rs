use catbridge_model::vocab::EDC;
use proptest::prelude::*;
use serde_json::{Map, Value, json};

use super::body::MAX_PARTS;
use super::*;
use crate::filter::Query;
use crate::paging::Window;
use crate::{CatalogError, Version, contexts};

fn body(request: &Value) -> RequestBody {
    RequestBody::parse(request.to_string().as_bytes()).unwrap()
}

fn read(request: &Value) -> Result<Query, CatalogError> {
    body(request).expand()?.into_catalog_request()?.query()
}

#[test]
fn equivalent_forms_mean_the_same() {
    let (dspace, message) = (
        Version::V2025_1.namespace(),
        "https://w3id.org/dspace/2025/1/CatalogRequestMessage",
    );
    for request in [
        json!([{"@type": [message], format!("{dspace}filter"): [{format!("{EDC}limit"): [{"@value": 7}]}]}]),
        json!({"@context": {"d": dspace, "is": "@type", "most": format!("{EDC}limit")}, "is": message, "d:filter": {"most": 7}}),
        json!({"@context": {"d": dspace, "e": EDC}, "@graph": [
            {"@id": "_:q", "e:limit": {"@value": "7", "@type": "http://www.w3.org/2001/XMLSchema#integer"}},
            {"@type": message, "d:filter": {"@id": "_:q"}},
        ]}),
        json!({"@context": ["https://unknown.test/c", contexts::DSP_2025], "@type": "CatalogRequestMessage", "filter": {"limit": 7}}),
        json!({"@context": contexts::DSP_2024, "@type": "dspace:CatalogRequestMessage", "filter": {"limit": 7}}),
    ] {
        assert_eq!(
            read(&request).map(|query| query.limit),
            Ok(Some(7)),
            "{request}"
        );
    }
}

#[test]
fn a_filter_is_never_lost_in_expansion() {
    let message = "https://w3id.org/dspace/2025/1/CatalogRequestMessage";
    for filter in [
        json!({"colour": "red"}),
        json!({"@context": {"@vocab": null}, "colour": "red"}),
        json!({"@id": "urn:x:f"}),
    ] {
        assert!(
            read(&json!({"@type": message, "urn:x:filter": filter})).is_err(),
            "{filter}"
        );
    }
}

#[test]
fn costly_documents_are_refused_or_survived() {
    let message = "https://w3id.org/dspace/2025/1/CatalogRequestMessage";
    let looped = json!({"@id": "_:a", "@type": message, "filter": {"@id": "_:a"}});
    assert!(read(&looped).unwrap_err().to_string().contains("loop"));
    let contexts: Vec<_> = (0..99)
        .map(|number| format!("https://unknown.test/{number}"))
        .collect();
    assert!(read(&json!({"@context": contexts, "@type": message})).is_err());
    let mut chain: Map<_, _> = (0..MAX_PARTS - 9)
        .map(|n| (format!("t{n:04}"), json!(format!("t{:04}", n + 1))))
        .collect();
    chain.insert(format!("t{:04}", MAX_PARTS - 9), json!("urn:x:end"));
    assert!(
        read(&json!({"@context": chain, "@type": message}))
            .unwrap_err()
            .to_string()
            .contains("32 deep")
    );
}

#[test]
fn the_older_versions_are_asked_for_a_window_in_full_iris() {
    let window = Window {
        offset: 3,
        limit: 4,
    };
    let request = CatalogRequestMessage::new(Version::V0_8).with_window(window);
    let edc = |term: &str| format!("{EDC}{term}");
    let expected = json!({"@type": edc("QuerySpec"), edc("offset"): 3, edc("limit"): 4});
    assert_eq!(request.to_json()["dspace:filter"], expected);
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(48))]
    #[test]
    fn a_request_means_the_same_each_time_it_is_written_and_read(
        version in prop::sample::select(Version::ALL),
        offset in 0..9999_usize,
        limit in 1..9999_usize,
    ) {
        let sent = CatalogRequestMessage::new(version).with_window(Window { offset, limit });
        let received = body(&sent.to_json()).expand().unwrap().into_catalog_request().unwrap();
        let query = received.query().unwrap();
        assert_eq!((query.offset, query.limit), (offset, Some(limit)));
        assert_eq!(read(&received.to_json()), Ok(query));
    }

    #[test]
    fn the_fast_path_agrees_with_expansion(
        (context, version) in prop::sample::select(vec![
            (json!([contexts::DSP_2025]), Version::V2025_1),
            (json!([contexts::DSP_2025, contexts::EDC]), Version::V2025_1),
            (json!(contexts::DSP_2024), Version::V2024_1),
            (json!({"@vocab": EDC, "dspace": Version::V0_8.namespace()}), Version::V0_8),
        ]),
        operator in "=|in|like|<|near",
        operand in prop_oneof![".{0,5}".prop_map(Value::from), any::<i32>().prop_map(Value::from), Just(json!(["a", "b"]))],
        limit in prop::option::of(-1..9),
    ) {
        let criterion = json!({"@type": "Criterion", "operandLeft": "dct:title", "operator": operator, "operandRight": operand});
        let request = json!({
            "@context": context, "@type": version.term("dspace:CatalogRequestMessage"),
            version.term("dspace:filter"): {"@type": "QuerySpec", "limit": limit, "filterExpression": criterion},
        });
        let quick = body(&request).recognise().unwrap();
        assert_eq!((quick.version(), quick.into_catalog_request().unwrap().query()), (version, read(&request)));
    }
}
