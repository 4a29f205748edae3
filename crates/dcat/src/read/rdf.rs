//! Cuts an RDF document into one tree for each dataset.

use std::collections::HashMap;

use catbridge_model::expanded::{self, local_name};
use catbridge_model::vocab::{cb, hydra, rdf, xsd};
use catbridge_model::{Diagnostic, RecordKind, json, quoted, text_of};
use oxrdf::{NamedNode, Term};
use oxrdfio::{LoadedDocument, RdfFormat, RdfParser};
use serde_json::{Map, Value, json};

use super::{Page, xml};
use crate::Syntax;

/// Stands in for the base of a document that has none, and is taken off again.
const NO_BASE: &str = "http://no-base.invalid/";
/// How many links are followed from a dataset.
const MAX_DEPTH: usize = 4;
/// The most bytes in one dataset's tree, with [`VALUE_COST`] for each value beside its text.
const MAX_TREE: usize = 4 << 20;
const VALUE_COST: usize = 64;
const MAX_JSON_DEPTH: usize = 64;

/// Reads one document. `contexts` are the operator's JSON-LD contexts, as URLs and texts.
pub fn rdf(
    text: &str,
    syntax: Syntax,
    base: Option<&str>,
    contexts: &[(String, String)],
) -> Result<Page, String> {
    let graph = Graph::parse(text, syntax, base, contexts)?;
    let catalog = graph
        .subjects
        .iter()
        .find(|subject| graph.is_a(subject, "Catalog"));
    let datasets: Vec<&Term> = graph
        .subjects
        .iter()
        .filter(|subject| graph.is_dataset(subject))
        .collect();
    if catalog.is_none() && datasets.is_empty() {
        return Err("it describes no dcat:Catalog and no dcat:Dataset".into());
    }
    let anywhere = |names: &[&str]| {
        let mut statements = graph
            .subjects
            .iter()
            .flat_map(|subject| graph.about(subject));
        statements
            .find(|(property, _)| {
                property
                    .as_str()
                    .strip_prefix(hydra::NS)
                    .is_some_and(|name| names.contains(&name))
            })
            .map(|(_, value)| written(value))
    };
    let of_catalog = |name: &str| {
        graph
            .about(catalog?)
            .iter()
            .find(|(property, _)| property.as_str().ends_with(name))
            .map(|(_, value)| written(value))
    };
    let mut page = Page {
        next: anywhere(&["next", "nextPage"]).filter(|next| !next.trim().is_empty()),
        total: anywhere(&["totalItems"]).and_then(|total| total.trim().parse().ok()),
        title: of_catalog("/title"),
        ..Page::default()
    };
    let mut allowance = Allowance::of(text);
    for dataset in datasets {
        let mut bytes_left = MAX_TREE;
        let tree = graph.tree(dataset, &mut vec![], &mut bytes_left);
        allowance.spend(MAX_TREE - bytes_left)?;
        let Some(mut tree) = tree else {
            let flaw = Diagnostic::set_aside(
                "malformed-dataset",
                "it is too large, with all that it links to",
            );
            page.flaws.push(flaw.at(quoted(&written(dataset))));
            continue;
        };
        expanded::sort(&mut tree);
        page.add(RecordKind::Dcat, &tree, tree.to_string());
    }
    let upstream = of_catalog(cb::PARTICIPANT.as_str());
    page.records
        .iter_mut()
        .for_each(|record| record.upstream.clone_from(&upstream));
    Ok(page)
}

/// How many bytes a document may unfold to, through its prefixes or through nodes that its datasets share.
struct Allowance(usize);

impl Allowance {
    fn of(text: &str) -> Self {
        Self((64 << 20) + 32 * text.len())
    }

    fn spend(&mut self, bytes: usize) -> Result<(), String> {
        self.0 = self
            .0
            .checked_sub(bytes)
            .ok_or("it unfolds to more than 64 MiB and 32 times its own size")?;
        Ok(())
    }
}

fn written(term: &Term) -> String {
    text_of(term.as_ref()).trim_start_matches(NO_BASE).into()
}

#[derive(Default)]
struct Graph {
    /// In the order of the document.
    subjects: Vec<Term>,
    statements: HashMap<Term, Vec<(NamedNode, Term)>>,
    listed: std::collections::HashSet<Term>,
}

impl Graph {
    fn parse(
        text: &str,
        syntax: Syntax,
        base: Option<&str>,
        contexts: &[(String, String)],
    ) -> Result<Self, String> {
        let mut allowance = Allowance::of(text);
        let mended;
        let (format, text) = match syntax {
            Syntax::RdfXml => {
                mended = xml::mend(&text.replace("\r\n", "\n"))?;
                (Some(RdfFormat::RdfXml), mended.as_slice())
            }
            Syntax::JsonLd if json::depth(text) > MAX_JSON_DEPTH => {
                return Err(format!("it nests deeper than {MAX_JSON_DEPTH} levels"));
            }
            _ => (
                RdfFormat::from_extension(syntax.extension()),
                text.as_bytes(),
            ),
        };
        let parser = RdfParser::from_format(format.unwrap_or(RdfFormat::Turtle)).lenient();
        let parser = parser
            .with_base_iri(base.unwrap_or(NO_BASE))
            .map_err(|error| error.to_string())?;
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
            let quad = quad.map_err(|error| {
                format!(
                    "it is not valid as .{}: {}",
                    syntax.extension(),
                    quoted(&error.to_string())
                )
            })?;
            let terms = [
                quad.subject.as_ref().into(),
                quad.predicate.as_ref().into(),
                quad.object.as_ref(),
            ];
            allowance.spend(terms.map(text_of).map(str::len).iter().sum())?;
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

    fn about(&self, node: &Term) -> &[(NamedNode, Term)] {
        self.statements.get(node).map_or(&[], Vec::as_slice)
    }

    fn is_a(&self, node: &Term, class: &str) -> bool {
        self.about(node).iter().any(|(property, value)| {
            *property == rdf::TYPE && matches!(value, Term::NamedNode(iri) if is_dcat(iri, class))
        })
    }

    /// A dataset that is described, and not only mentioned.
    fn is_dataset(&self, node: &Term) -> bool {
        (self.is_a(node, "Dataset") || self.listed.contains(node))
            && !self.is_a(node, "Catalog")
            && self
                .about(node)
                .iter()
                .any(|(property, _)| *property != rdf::TYPE)
    }

    /// `node` as expanded JSON-LD. Blank nodes lose their labels, which differ in each answer.
    fn tree<'a>(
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
            Term::NamedNode(_) => drop(fields.insert("@id".into(), written(node).into())),
            Term::BlankNode(_) => {}
        }
        let is_other = !path.is_empty()
            && (path.contains(&node)
                || self.listed.contains(node)
                || self.is_a(node, "Dataset")
                || self.is_a(node, "Catalog"));
        if !is_other && path.len() <= MAX_DEPTH {
            path.push(node);
            // A service lists every dataset that it serves, which says nothing of this one.
            for (property, value) in self
                .about(node)
                .iter()
                .filter(|(property, _)| local_name(property.as_str()) != "servesDataset")
            {
                *bytes_left = bytes_left.checked_sub(property.as_str().len())?;
                let (key, value) = if *property == rdf::TYPE {
                    ("@type", written(value).into())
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
