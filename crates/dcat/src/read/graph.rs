//! A whole parsed RDF document, with each statement once.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, OnceLock};

use catbridge_base::json;
use catbridge_model::text_of;
use catbridge_model::vocab::{dcat, rdf};
use oxrdf::{NamedNode, Term};
use oxrdfio::{LoadedDocument, RdfFormat, RdfParser};

use super::error::ParseError;
use crate::Syntax;

/// Stands in for the base of a document that has none, and is taken off again.
const NO_BASE: &str = "http://no-base.invalid/";
const MAX_JSON_DEPTH: usize = 64;
/// Blank nodes that nest deeper than this are not compared.
const MAX_COMPARED_DEPTH: usize = 32;

pub(super) type Statement = (NamedNode, Term);

/// How many bytes a document may unfold to, through its prefixes or through nodes that its datasets
/// share.
pub(super) struct ExpansionBudget(usize);

impl ExpansionBudget {
    pub(super) fn of(text: &str) -> Self {
        Self((64 << 20) + 32 * text.len())
    }

    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), ParseError> {
        self.0 = self.0.checked_sub(bytes).ok_or(ParseError::TooLarge)?;
        Ok(())
    }
}

/// A term's text, with a relative IRI as the document had it.
pub(super) fn as_written(term: &Term) -> String {
    text_of(term.as_ref()).trim_start_matches(NO_BASE).into()
}

#[derive(Default)]
pub(super) struct ParsedGraph {
    /// In the order of the document.
    pub(super) subjects: Vec<Term>,
    pub(super) statements: HashMap<Term, Vec<Statement>>,
}

impl ParsedGraph {
    pub(super) fn parse(
        text: &str,
        syntax: Syntax,
        base: Option<&str>,
        contexts: &[(String, String)],
    ) -> Result<Self, ParseError> {
        if syntax == Syntax::JsonLd && json::depth(text) > MAX_JSON_DEPTH {
            return Err(ParseError::TooDeep(MAX_JSON_DEPTH));
        }
        let format = RdfFormat::from_extension(syntax.extension());
        let parser = RdfParser::from_format(format.unwrap_or(RdfFormat::Turtle)).lenient();
        let parser = parser
            .with_base_iri(base.unwrap_or(NO_BASE))
            .map_err(|error| ParseError::InvalidBase(error.to_string()))?;
        let contexts = contexts.to_vec();
        let unknown_context = Arc::new(OnceLock::new());
        let asked_for = Arc::clone(&unknown_context);
        let quads = parser.for_slice(text).with_document_loader(move |url| {
            let known = contexts.iter().find(|(known, _)| known == url);
            let (_, text) =
                known.ok_or_else(|| asked_for.get_or_init(|| url.to_owned()).clone())?;
            Ok(LoadedDocument {
                url: url.into(),
                content: text.clone().into(),
                format: RdfFormat::from_extension("jsonld").unwrap_or(RdfFormat::Turtle),
            })
        });
        let mut budget = ExpansionBudget::of(text);
        let mut graph = Self::default();
        for quad in quads {
            let quad = quad.map_err(|error| match unknown_context.get() {
                Some(url) => ParseError::UnknownContext(url.clone()),
                None => ParseError::InvalidSyntax {
                    syntax,
                    message: error.to_string(),
                },
            })?;
            let terms = [
                quad.subject.as_ref().into(),
                quad.predicate.as_ref().into(),
                quad.object.as_ref(),
            ];
            budget.spend(terms.map(text_of).map(str::len).iter().sum())?;
            let entry = graph
                .statements
                .entry(quad.subject.into())
                .or_insert_with_key(|subject| {
                    graph.subjects.push(subject.clone());
                    Vec::new()
                });
            entry.push((quad.predicate, quad.object));
        }
        graph.drop_repeats();
        Ok(graph)
    }

    pub(super) fn about(&self, node: &Term) -> &[Statement] {
        self.statements.get(node).map_or(&[], Vec::as_slice)
    }

    /// Whether more is said of `node` than its class.
    pub(super) fn is_described(&self, node: &Term) -> bool {
        self.about(node)
            .iter()
            .any(|(property, _)| *property != rdf::TYPE)
    }

    /// RDF/XML describes a publisher again in each dataset, with new blank nodes each time. So two
    /// blank nodes of which the same is said count as one value.
    fn drop_repeats(&mut self) {
        let mut digests = Digests::default();
        for subject in self.subjects.iter().filter(|one| one.is_blank_node()) {
            digests.of(subject, self, 0);
        }
        let mut seen = HashSet::new();
        for statements in self.statements.values_mut() {
            // Clearing takes as long as the set is large, so a large one is not used again.
            if seen.capacity() > 256 {
                seen = HashSet::new();
            }
            seen.clear();
            statements.retain(|(property, value)| {
                seen.insert((digests.hasher.hash_one(property), digests.known(value)))
            });
        }
    }
}

/// A hash of each term, which for a blank node is that of its statements.
#[derive(Default)]
struct Digests {
    hasher: RandomState,
    of_blank_nodes: HashMap<Term, u64>,
}

impl Digests {
    fn known(&self, term: &Term) -> u64 {
        let known = term.is_blank_node().then(|| self.of_blank_nodes.get(term));
        known
            .flatten()
            .map_or_else(|| self.hasher.hash_one(term), |digest| *digest)
    }

    fn of(&mut self, term: &Term, graph: &ParsedGraph, depth: usize) -> u64 {
        if !term.is_blank_node()
            || depth > MAX_COMPARED_DEPTH
            || self.of_blank_nodes.contains_key(term)
        {
            return self.known(term);
        }
        // A cycle meets the node under the hash of its label.
        self.of_blank_nodes.insert(term.clone(), self.known(term));
        let statements = graph.about(term).iter();
        let statements: BTreeSet<_> = statements
            .map(|(property, value)| (property.as_str(), self.of(value, graph, depth + 1)))
            .collect();
        let digest = self.hasher.hash_one(statements);
        self.of_blank_nodes.insert(term.clone(), digest);
        digest
    }
}

/// The local name of a DCAT term, under the right namespace or a usual wrong one.
pub(super) fn dcat_name(iri: &NamedNode) -> Option<&str> {
    let iri = iri.as_str();
    iri.strip_prefix(dcat::NS).or_else(|| {
        let (_, rest) = iri.split_once("w3.org/ns/dcat")?;
        rest.strip_prefix(['#', '/'])
    })
}
