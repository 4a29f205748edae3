//! Every statement of a random nested record is in the output, at the end of the same path, or is
//! named in a diagnostic.

use catbridge_model::{iri, text_of};
use oxrdf::{Graph, NamedOrBlankNodeRef, TermRef};
use proptest::prelude::*;

use crate::support::*;

/// Properties that have a shape in DCAT-AP, and some that have none.
const PROPERTIES: [&str; 24] = [
    "dct:title",
    "dct:description",
    "dct:publisher",
    "dct:creator",
    "dct:spatial",
    "dct:temporal",
    "dct:issued",
    "dct:license",
    "dct:rights",
    "dct:conformsTo",
    "dct:language",
    "dct:type",
    "dct:relation",
    "dcat:keyword",
    "dcat:theme",
    "dcat:contactPoint",
    "dcat:landingPage",
    "dcat:qualifiedRelation",
    "dcat:byteSize",
    "adms:sample",
    "foaf:name",
    "skos:prefLabel",
    "http://p.test/ns/grade",
    "http://p.test/ns/detail",
];

#[derive(Clone, Debug)]
enum Shape {
    Text,
    Tagged,
    Number,
    Link,
    Node {
        is_named: bool,
        statements: Statements,
    },
}

type Statements = Vec<(&'static str, Shape)>;

fn statements() -> impl Strategy<Value = Statements> {
    let of = |value: BoxedStrategy<Shape>| {
        prop::collection::vec((prop::sample::select(&PROPERTIES[..]), value), 1..5)
    };
    let leaves = vec![Shape::Text, Shape::Tagged, Shape::Number, Shape::Link];
    let shape = prop::sample::select(leaves).prop_recursive(3, 16, 4, move |inner| {
        let node = |(is_named, statements)| Shape::Node {
            is_named,
            statements,
        };
        (any::<bool>(), of(inner)).prop_map(node)
    });
    of(shape.boxed())
}

/// Writes records as JSON-LD in which no two values are equal.
#[derive(Default)]
struct Records {
    count: usize,
    /// The text of each value, with the properties that lead to it.
    values: Vec<(Vec<&'static str>, String)>,
}

impl Records {
    fn node(&mut self, path: &[&'static str], statements: &Statements) -> Value {
        let mut node = serde_json::Map::new();
        for (property, shape) in statements {
            let value = self.value(&[path, &[property]].concat(), shape);
            let key = iri::absolute(property).unwrap().into_string();
            let values = node.entry(key).or_insert(json!([]));
            values.as_array_mut().unwrap().push(value);
        }
        node.into()
    }

    fn value(&mut self, path: &[&'static str], shape: &Shape) -> Value {
        self.count += 1;
        let number = 700_000 + self.count;
        let (words, url) = (format!("word {number}"), format!("http://p.test/{number}"));
        let (text, value) = match shape {
            Shape::Text => (words.clone(), json!(words)),
            Shape::Tagged => (words.clone(), json!({"@value": words, "@language": "nl"})),
            Shape::Number => (number.to_string(), json!(number)),
            Shape::Link => (url.clone(), json!({"@id": url})),
            Shape::Node {
                is_named,
                statements,
            } => {
                let mut node = self.node(path, statements);
                if *is_named {
                    node["@id"] = url.into();
                }
                return node;
            }
        };
        self.values.push((path.into(), text));
        value
    }

    #[track_caller]
    fn assert_all_are_in(&self, converted: &Converted) {
        let datasets = iri::absolute("dcat:dataset").unwrap();
        let datasets: Vec<_> = converted.graph.triples_for_predicate(&datasets).collect();
        for (path, text) in &self.values {
            let is_kept = datasets
                .iter()
                .any(|dataset| leads_to(&converted.graph, dataset.object, path, text));
            assert!(
                is_kept || converted.said.contains(text),
                "{text} at {path:?} is lost: {}",
                converted.said
            );
        }
    }
}

/// A step may be `cb:given:` or `cb:unfit:` of its property. A text may have become the label of a
/// node, where the property wants one.
fn leads_to(graph: &Graph, from: TermRef<'_>, path: &[&str], text: &str) -> bool {
    let node: Option<NamedOrBlankNodeRef<'_>> = match from {
        TermRef::NamedNode(node) => Some(node.into()),
        TermRef::BlankNode(node) => Some(node.into()),
        TermRef::Literal(_) => None,
    };
    let mut triples = node
        .into_iter()
        .flat_map(|node| graph.triples_for_subject(node));
    let Some((step, rest)) = path.split_first() else {
        return text_of(from) == text || triples.any(|triple| text_of(triple.object) == text);
    };
    let name = step.rsplit([':', '/']).next().unwrap();
    triples.any(|t| t.predicate.as_str().ends_with(name) && leads_to(graph, t.object, rest, text))
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn of_a_dcat_record(shapes in prop::collection::vec((statements(), statements()), 20)) {
        let mut records = Records::default();
        let mut datasets = Vec::new();
        for (number, (own, of_distribution)) in shapes.iter().enumerate() {
            let mut dataset = records.node(&[], own);
            dataset["@id"] = format!("http://p.test/d{number}").into();
            dataset["@type"] = "dcat:Dataset".into();
            dataset["dcat:distribution"] = records.node(&["dcat:distribution"], of_distribution);
            datasets.push(dataset);
        }
        let feed = json!({"@context": {"dcat": "http://www.w3.org/ns/dcat#"}, "@graph": datasets});
        records.assert_all_are_in(&Converted::of(feed));
    }

    #[test]
    fn of_a_dsp_record(shapes in prop::collection::vec((statements(), statements()), 20)) {
        let mut records = Records::default();
        let mut catalog = edc_catalog("them", "http://p.test/dsp", &asset_ids(shapes.len()), "MQ==");
        for (number, (own, of_distribution)) in shapes.iter().enumerate() {
            let dataset = &mut catalog["dataset"][number];
            *dataset = merged(dataset.take(), &records.node(&[], own));
            let distribution = &mut dataset["distribution"][0];
            let more = records.node(&["dcat:distribution"], of_distribution);
            *distribution = merged(distribution.take(), &more);
        }
        records.assert_all_are_in(&Converted::of(&catalog));

        let arguments = ["convert", "-", "--to", "dsp"];
        let run = Folder::embedded().pipe(&arguments, catalog.to_string().as_bytes()).succeeds();
        validate_if_shared(&run.out.parse().unwrap(), "2025-1", "catalog/catalog");
        for (path, text) in &records.values {
            assert!(run.out.contains(text), "{text} at {path:?} is not on the DSP face");
        }
    }
}
