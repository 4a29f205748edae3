//! Reading RDF with a parser that is not ours.

use oxrdf::graph::CanonicalizationAlgorithm;
use oxrdf::{Graph, Triple};
use oxrdfio::{RdfFormat, RdfParser};

use super::{Server, Value, list, parameter, text};

pub(crate) const EXTENSIONS: [&str; 5] = ["ttl", "n3", "rdf", "jsonld", "nt"];

/// A graph whose blank nodes are named by their content, so that isomorphic ones are equal.
#[track_caller]
pub(crate) fn graph(bytes: &[u8], extension: &str) -> Graph {
    let quads =
        RdfParser::from_format(RdfFormat::from_extension(extension).unwrap()).for_slice(bytes);
    let mut graph: Graph = quads.map(|quad| Triple::from(quad.unwrap())).collect();
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

/// The sorted texts of all values of a property, given by its prefixed name.
pub(crate) fn objects(graph: &Graph, property: &str) -> Vec<String> {
    let property = catbridge_model::iri::absolute(property).unwrap();
    let mut texts: Vec<_> = graph
        .triples_for_predicate(&property)
        .map(|t| catbridge_model::text_of(t.object).to_owned())
        .collect();
    texts.sort();
    texts
}

impl Server {
    /// The rows of a SELECT, each with its values joined by spaces.
    #[track_caller]
    pub(crate) fn select(&self, query: &str) -> Vec<String> {
        rows(
            &self
                .get(&format!("/sparql?{}", parameter("query", query)))
                .expect(200)
                .json(),
        )
    }
}

pub(crate) fn rows(results: &Value) -> Vec<String> {
    let cells = |row: &Value| {
        list(&results["head"]["vars"])
            .iter()
            .filter_map(|name| row[text(name)]["value"].as_str().map(String::from))
            .collect::<Vec<_>>()
    };
    list(&results["results"]["bindings"])
        .iter()
        .map(|row| cells(row).join(" "))
        .collect()
}
