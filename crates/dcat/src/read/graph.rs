//! A whole parsed RDF document, from which the tree of each dataset is taken.

use std::collections::{HashMap, HashSet};

use catbridge_base::json;
use catbridge_model::expanded::local_name;
use catbridge_model::text_of;
use catbridge_model::vocab::{rdf, xsd};
use oxrdf::{NamedNode, Term};
use oxrdfio::{LoadedDocument, RdfFormat, RdfParser};
use serde_json::{Map, Value, json};

use super::error::ParseError;
use super::xml;
use crate::Syntax;

/// Stands in for the base of a document that has none, and is taken off again.
const NO_BASE: &str = "http://no-base.invalid/";
/// How many links are followed from a dataset.
const MAX_DEPTH: usize = 4;
/// The bytes that each value in a tree is charged beside its text.
const VALUE_COST: usize = 64;
const MAX_JSON_DEPTH: usize = 64;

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
    statements: HashMap<Term, Vec<(NamedNode, Term)>>,
    /// The objects of `dcat:dataset`.
    listed: HashSet<Term>,
}

impl ParsedGraph {
    pub(super) fn parse(
        text: &str,
        syntax: Syntax,
        base: Option<&str>,
        contexts: &[(String, String)],
    ) -> Result<Self, ParseError> {
        let mut budget = ExpansionBudget::of(text);
        let repaired;
        let (format, text) = match syntax {
            Syntax::RdfXml => {
                repaired = xml::repair(&text.replace("\r\n", "\n"))?;
                (Some(RdfFormat::RdfXml), repaired.as_slice())
            }
            Syntax::JsonLd if json::depth(text) > MAX_JSON_DEPTH => {
                return Err(ParseError::TooDeep(MAX_JSON_DEPTH));
            }
            _ => (
                RdfFormat::from_extension(syntax.extension()),
                text.as_bytes(),
            ),
        };
        let parser = RdfParser::from_format(format.unwrap_or(RdfFormat::Turtle)).lenient();
        let parser = parser
            .with_base_iri(base.unwrap_or(NO_BASE))
            .map_err(|error| ParseError::InvalidBase(error.to_string()))?;
        let contexts = contexts.to_vec();
        let quads = parser.for_slice(text).with_document_loader(move |url| {
            let known = contexts.iter().find(|(known, _)| known == url);
            let (_, text) = known.ok_or_else(|| {
                format!("the context {url} is not fetched; name a file for it under `contexts`")
            })?;
            Ok(LoadedDocument {
                url: url.into(),
                content: text.clone().into(),
                format: RdfFormat::from_extension("jsonld").unwrap_or(RdfFormat::Turtle),
            })
        });
        let mut graph = Self::default();
        for quad in quads {
            let quad = quad.map_err(|error| ParseError::InvalidSyntax {
                syntax,
                message: error.to_string(),
            })?;
            let terms = [
                quad.subject.as_ref().into(),
                quad.predicate.as_ref().into(),
                quad.object.as_ref(),
            ];
            budget.spend(terms.map(text_of).map(str::len).iter().sum())?;
            if is_dcat(&quad.predicate, "dataset") {
                graph.listed.insert(quad.object.clone());
            }
            let entry = graph
                .statements
                .entry(quad.subject.into())
                .or_insert_with_key(|subject| {
                    graph.subjects.push(subject.clone());
                    Vec::new()
                });
            entry.push((quad.predicate, quad.object));
        }
        Ok(graph)
    }

    pub(super) fn about(&self, node: &Term) -> &[(NamedNode, Term)] {
        self.statements.get(node).map_or(&[], Vec::as_slice)
    }

    pub(super) fn is_a(&self, node: &Term, class: &str) -> bool {
        self.about(node).iter().any(|(property, value)| {
            *property == rdf::TYPE && matches!(value, Term::NamedNode(iri) if is_dcat(iri, class))
        })
    }

    /// A dataset that is described, and not only mentioned.
    pub(super) fn is_dataset(&self, node: &Term) -> bool {
        (self.is_a(node, "Dataset") || self.listed.contains(node))
            && !self.is_a(node, "Catalog")
            && self
                .about(node)
                .iter()
                .any(|(property, _)| *property != rdf::TYPE)
    }

    /// `node` as expanded JSON-LD. Blank nodes lose their labels, which differ in each answer.
    pub(super) fn tree<'a>(
        &'a self,
        node: &'a Term,
        path: &mut Vec<&'a Term>,
        bytes_left: &mut usize,
    ) -> Option<Value> {
        *bytes_left = bytes_left.checked_sub(VALUE_COST + text_of(node.as_ref()).len())?;
        let mut fields = Map::new();
        match node {
            Term::Literal(literal) => {
                return Some(match literal.language() {
                    Some(language) => json!({"@value": literal.value(), "@language": language}),
                    None if literal.datatype() == xsd::STRING => json!({"@value": literal.value()}),
                    None => {
                        json!({"@value": literal.value(), "@type": literal.datatype().as_str()})
                    }
                });
            }
            Term::NamedNode(_) => drop(fields.insert("@id".into(), as_written(node).into())),
            Term::BlankNode(_) => {}
        }
        // A tree ends at a cycle, at another dataset and at a catalogue.
        let is_boundary = !path.is_empty()
            && (path.contains(&node)
                || self.listed.contains(node)
                || self.is_a(node, "Dataset")
                || self.is_a(node, "Catalog"));
        if !is_boundary && path.len() <= MAX_DEPTH {
            path.push(node);
            // A service lists every dataset that it serves, which says nothing of this one.
            for (property, value) in self
                .about(node)
                .iter()
                .filter(|(property, _)| local_name(property.as_str()) != "servesDataset")
            {
                *bytes_left = bytes_left.checked_sub(property.as_str().len())?;
                let (key, value) = if *property == rdf::TYPE {
                    ("@type", as_written(value).into())
                } else {
                    (property.as_str(), self.tree(value, path, bytes_left)?)
                };
                fields
                    .entry(key)
                    .or_insert(json!([]))
                    .as_array_mut()?
                    .push(value);
            }
            path.pop();
        }
        Some(fields.into())
    }
}

/// Whether `iri` is DCAT's `name`, under the right namespace or a usual wrong one.
fn is_dcat(iri: &NamedNode, name: &str) -> bool {
    iri.as_str().strip_suffix(name).is_some_and(|namespace| {
        namespace.ends_with("w3.org/ns/dcat#") || namespace.ends_with("w3.org/ns/dcat/")
    })
}
