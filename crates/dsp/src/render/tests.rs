//! Each version's JSON, expanded by the json-ld crate, is the projection that `docs/dsp.md` describes.

use catbridge_model::date::Temporal;
use catbridge_model::policy::Offer;
use catbridge_model::vocab::{cb, dcat, dct, odrl, rdf, xsd};
use catbridge_model::{Dataset, DatasetId, Description, Site, Statement, iri, text_of};
use oxrdf::graph::CanonicalizationAlgorithm;
use oxrdf::{BlankNode, Graph, Literal, NamedNode, NamedOrBlankNode, Term, TripleRef};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::Renderer;
use crate::Version;
use crate::expand::{UNDEFINED, expand};

fn named(iri: &str) -> NamedNode {
    NamedNode::new_unchecked(iri)
}

/// Adds the triples of an expanded value to `graph`, and gives its term.
fn add_expanded(value: &Value, graph: &mut Graph) -> Term {
    let text = |key: &str| value.get(key).and_then(Value::as_str);
    match (text("@value"), text("@language"), text("@type")) {
        (Some(text), Some(language), _) => {
            return Literal::new_language_tagged_literal_unchecked(text, language).into();
        }
        (Some(text), None, Some(datatype)) => {
            return Literal::new_typed_literal(text, named(datatype)).into();
        }
        (Some(text), None, None) => return Literal::from(text).into(),
        _ => {}
    }
    // A transfer format is a relative IRI, which the vocabulary for undefined names picks up in 2025-1.
    let id = text("@id").map(|id| named(id.trim_start_matches(UNDEFINED)));
    let subject = id.map_or_else(|| NamedOrBlankNode::from(BlankNode::default()), Into::into);
    for (key, values) in value
        .as_object()
        .unwrap()
        .iter()
        .filter(|(key, _)| *key != "@id")
    {
        for value in values.as_array().unwrap() {
            let (property, object) = match value.as_str() {
                Some(class) => (rdf::TYPE.into(), named(class).into()),
                None => (named(key), add_expanded(value, graph)),
            };
            graph.insert(TripleRef::new(&subject, &property, &object));
        }
    }
    subject.into()
}

fn projection(dataset: &Dataset, version: Version, site: &Site) -> Graph {
    let (view, mut graph) = (dataset.graph.view(), Graph::new());
    let (service, endpoint) = (
        named(&site.id_of("service")),
        format!("{}/{}", site.base_url(), version.name()),
    );
    for &TripleRef {
        subject,
        predicate,
        object,
    } in view.triples()
    {
        let is_offer = view
            .values(subject.into(), rdf::TYPE)
            .any(|class| class == odrl::OFFER.into());
        if is_offer && matches!(predicate, cb::OFFER_NAME | dct::LICENSE) {
            let details = BlankNode::new_unchecked(text_of(subject.into()).replace([':', '-'], ""));
            graph.insert(TripleRef::new(
                &dataset.id.iri(),
                cb::OFFER_DETAILS,
                &details,
            ));
            graph.insert(TripleRef::new(
                &details,
                cb::OFFER,
                &Literal::from(text_of(subject.into())),
            ));
            graph.insert(TripleRef::new(&details, predicate, object));
            continue;
        }
        let mut add =
            |predicate, object: Term| graph.insert(TripleRef::new(subject, predicate, &object));
        let (text, is_2024) = (text_of(object), version == Version::V2024_1);
        let tagged = |language: &str| {
            Term::from(Literal::new_language_tagged_literal_unchecked(
                text, language,
            ))
        };
        match predicate {
            cb::TRANSFER_FORMAT => add(dct::FORMAT, named(text).into()),
            dct::TITLE if is_2024 && view.preferred(subject.into(), predicate) == Some(object) => {
                add(predicate, tagged("en"))
            }
            dct::TITLE if is_2024 => add(dct::ALTERNATIVE, object.into()),
            dct::DESCRIPTION if is_2024 && object == Literal::from(text).as_ref().into() => {
                add(predicate, tagged("und"))
            }
            dcat::KEYWORD if is_2024 => add(predicate, Literal::from(text).into()),
            dct::MODIFIED | dct::ISSUED if is_2024 => add(
                predicate,
                Temporal::Instant(Temporal::parse(text).unwrap().start())
                    .literal()
                    .into(),
            ),
            _ => add(predicate, object.into()),
        };
        if predicate == rdf::TYPE && object == odrl::OFFER.into() {
            add(odrl::ASSIGNER, named(&site.participant_id).into());
        } else if predicate == rdf::TYPE && object == dcat::DISTRIBUTION.into() {
            add(dcat::ACCESS_SERVICE, service.clone().into());
            if view
                .values(subject.into(), dcat::ACCESS_URL)
                .next()
                .is_none()
            {
                add(
                    dcat::ACCESS_URL,
                    named(&site.dataset_url(dataset.id)).into(),
                );
            }
        }
    }
    let datatype = if version == Version::V2024_1 {
        xsd::ANY_URI
    } else {
        xsd::STRING
    };
    let endpoint = Literal::new_typed_literal(endpoint, datatype);
    graph.insert(TripleRef::new(&service, rdf::TYPE, dcat::DATA_SERVICE));
    graph.insert(TripleRef::new(&service, dcat::ENDPOINT_URL, &endpoint));
    if version == Version::V0_8 {
        graph.insert(TripleRef::new(
            &service,
            &named("http://www.w3.org/ns/dcat#endpointUrl"),
            &endpoint,
        ));
    }
    graph
}

fn statement() -> impl Strategy<Value = Statement> {
    let property = "dct:(title|alternative|description|modified|issued|license|creator|conformsTo|spatial|temporal|type|subject|identifier|format)\
        |dcat:(keyword|theme|byteSize|contactPoint|service)|rdf:type|foaf:homepage|odrl:target|urn:x:[ab]|dspace:filter";
    let value = "(?s).{1,8}|2020(-02(-02(T10:00)?)?)?|http://v\\.test/[ab]|cc-by-nc-sa|odrl:use|cc:x|text/csv|POINT\\(1 2\\)|7|@id|_:b";
    (property, value, prop::option::of("en|de|pt-br")).prop_map(|(property, value, language)| {
        Statement::new(iri::absolute(&property).unwrap(), value).in_language(language)
    })
}

fn operator_offer() -> Offer {
    let rule = |rule: Value| vec![serde_json::from_value(rule).unwrap()];
    let either = json!({"xone": [
        {"leftOperand": "count", "operator": "lteq", "rightOperand": 5, "unit": "urn:x:calls"},
        {"and": [{"leftOperand": "https://o.test/tier", "operator": "isAnyOf", "rightOperand": ["a", {"@id": "urn:x:b"}]}]},
    ]});
    let permission = json!({"action": "use", "constraint": [either], "duty": [{"action": "inform"}, {"action": "cc:Notice"}]});
    Offer::new(
        Some("o".into()),
        rule(permission),
        rule(json!({"action": "sell"})),
        rule(json!({"action": "delete"})),
    )
    .unwrap()
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(48))]
    #[test]
    fn each_version_expands_to_its_projection(
        statements in prop::collection::vec(statement(), 0..24),
        url in prop::option::of("(http|mqtt)://h\\.test/a"),
        has_operator_offer in any::<bool>(),
    ) {
        let site = Site::new(&"https://c.test/x/".parse().unwrap(), "did:web:c.test".into()).unwrap();
        let mut description = Description::new(DatasetId::new("s", "k"), None);
        statements.into_iter().for_each(|statement| description.state(statement));
        description.distribute_by_media_type(url.as_deref().map(named).as_ref());
        let offer = has_operator_offer.then(operator_offer);
        let dataset = description.finish("k".into(), "k", &offer.iter().collect::<Vec<_>>()).dataset;

        for &version in Version::ALL {
            let renderer = Renderer::new(version, &site);
            let document: Value = serde_json::from_slice(&renderer.document(&renderer.render(&dataset), |_| true)).unwrap();
            let mut found = Graph::new();
            add_expanded(&expand(&document, &[], 9).unwrap().nodes[0], &mut found);
            let mut expected = projection(&dataset, version, &site);
            [&mut found, &mut expected].into_iter().for_each(|graph| graph.canonicalize(CanonicalizationAlgorithm::Unstable));
            let (extra, lost) = (found.iter().find(|t| !expected.contains(*t)), expected.iter().find(|t| !found.contains(*t)));
            assert_eq!((extra, lost), (None, None), "{version:?}: {document:#}");
        }
    }
}
