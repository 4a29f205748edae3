//! What `convert` makes of one document.

use catbridge_model::{iri, text_of};
use oxrdf::{Graph, NamedOrBlankNodeRef, TermRef};

use super::{Folder, graph};

/// `statements` with the prefixes that the tests use. The empty one is `http://p.test/`.
pub(crate) fn turtle_with(statements: &str) -> String {
    let prefixes = "dcat dct foaf vcard skos adms odrl prov locn rdfs xsd".split(' ');
    let declare = |prefix: &str| {
        let name = iri::absolute(&format!("{prefix}:x")).unwrap().into_string();
        format!("@prefix {prefix}: <{}> . ", name.strip_suffix('x').unwrap())
    };
    let prefixes: String = prefixes.map(declare).collect();
    format!("{prefixes} @prefix : <http://p.test/> .\n{statements}\n")
}

pub(crate) struct Converted {
    pub(crate) graph: Graph,
    /// The diagnostics.
    pub(crate) said: String,
}

impl Converted {
    #[track_caller]
    pub(crate) fn of(document: impl ToString) -> Self {
        Self::of_bytes(document.to_string().as_bytes())
    }

    #[track_caller]
    pub(crate) fn of_bytes(document: &[u8]) -> Self {
        let arguments = ["convert", "-", "--to", "ntriples"];
        let run = Folder::embedded().pipe(&arguments, document).succeeds();
        Self {
            graph: graph(run.out.as_bytes(), "nt"),
            said: run.err,
        }
    }

    /// Of a dataset `:d` with these further properties, in Turtle.
    #[track_caller]
    pub(crate) fn dataset(properties: &str) -> Self {
        let dataset = format!(":d a dcat:Dataset ; dct:title 'D' ; {properties} .");
        Self::of(turtle_with(&dataset))
    }

    /// The sorted texts that a path such as `dct:publisher foaf:name` reaches from the datasets.
    pub(crate) fn at(&self, path: &str) -> Vec<String> {
        let datasets = iri::absolute("dcat:dataset").unwrap();
        let datasets = self.graph.triples_for_predicate(&datasets);
        let mut reached: Vec<TermRef<'_>> = datasets.map(|triple| triple.object).collect();
        for step in path.split_whitespace() {
            let step = iri::absolute(step).unwrap();
            let nodes = reached.into_iter().filter_map(|term| match term {
                TermRef::NamedNode(node) => Some(NamedOrBlankNodeRef::from(node)),
                TermRef::BlankNode(node) => Some(node.into()),
                TermRef::Literal(_) => None,
            });
            let values = nodes.flat_map(|node| {
                let values = self.graph.objects_for_subject_predicate(node, &step);
                values.collect::<Vec<_>>()
            });
            reached = values.collect();
        }
        let mut texts: Vec<String> = reached.into_iter().map(|t| text_of(t).into()).collect();
        texts.sort();
        texts
    }

    /// The local names of the actions that the offers demand or forbid.
    pub(crate) fn demands(&self) -> Vec<String> {
        let rules = [
            "odrl:permission odrl:duty",
            "odrl:obligation",
            "odrl:prohibition",
        ];
        let actions = rules.map(|rule| self.at(&format!("odrl:hasPolicy {rule} odrl:action")));
        let local = |action: &String| action.rsplit(['/', '#']).next().unwrap().to_owned();
        actions.iter().flatten().map(local).collect()
    }
}
