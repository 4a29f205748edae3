//! Cuts an RDF document into one record for each dataset, series and lone service.

use std::collections::HashMap;

use catbridge_model::expanded::Expanded;
use catbridge_model::vocab::{cb, hydra};
use catbridge_model::{Diagnostic, RecordKind, quoted};
use oxrdf::{NamedNode, Term};

use super::error::ParseError;
use super::graph::{ExpansionBudget, ParsedGraph, as_written};
use super::index::Index;
use super::page::{FeedPage, is_identifier, key_of};
use super::{tree, turtle, xml};
use crate::Syntax;

/// Reads one document. `contexts` are the operator's JSON-LD contexts, as URLs and texts.
pub fn parse_rdf(
    text: &str,
    syntax: Syntax,
    base: Option<&str>,
    contexts: &[(String, String)],
) -> Result<FeedPage, ParseError> {
    let parse = |text: &str| ParsedGraph::parse(text, syntax, base, contexts);
    let mut page = FeedPage::default();
    let mut graph = match syntax {
        Syntax::RdfXml => parse(&xml::repair(text, &mut page.flaws)?)?,
        Syntax::JsonLd => parse(text)?,
        _ => match parse(text) {
            Ok(graph) => graph,
            Err(error) => parse(&turtle::repair(text).ok_or(error)?)?,
        },
    };
    let mut index = Index::of(&mut graph);
    if index.catalogs.is_empty() && index.records.is_empty() {
        return Err(ParseError::NotDcat(syntax));
    }
    let of_catalog = |name: &str| {
        let mut statements = graph.about(index.catalogs.first()?).iter();
        let (_, value) = statements.find(|(property, _)| property.as_str().ends_with(name))?;
        Some(as_written(value))
    };
    page.next = hydra_value(&graph, &["next", "nextPage"]).filter(|next| !next.trim().is_empty());
    page.total = hydra_value(&graph, &["totalItems"]).and_then(|total| total.trim().parse().ok());
    page.title = of_catalog("/title");
    let upstream = of_catalog(cb::PARTICIPANT.as_str());
    page.dataset_links = index.dataset_links.iter().map(as_written).collect();
    page.catalog_links = index.catalog_links.iter().map(as_written).collect();
    page.flaws.append(&mut index.flaws);
    add_records(&graph, &index, ExpansionBudget::of(text), &mut page)?;
    for record in &mut page.records {
        record.upstream.clone_from(&upstream);
    }
    for (property, value) in index.catalogs.iter().flat_map(|one| graph.about(one)) {
        page.report_catalog_term(property.as_str(), &as_written(value));
    }
    Ok(page)
}

fn add_records(
    graph: &ParsedGraph,
    index: &Index,
    mut budget: ExpansionBudget,
    page: &mut FeedPage,
) -> Result<(), ParseError> {
    let mut identifiers: HashMap<String, usize> = HashMap::new();
    for (property, value) in index.records.iter().flat_map(|record| graph.about(record)) {
        if is_identifier(property.as_str()) {
            *identifiers
                .entry(as_written(value).trim().into())
                .or_default() += 1;
        }
    }
    let mut keys = HashMap::new();
    for record in &index.records {
        let mut size = 0;
        // An identifier that records share may not be the key of this one, so no link relies on it.
        let mut key_of_other = |other| {
            let key = keys.entry(other).or_insert_with(|| {
                let tree = tree::of(other, graph, index, &mut |_| None);
                size += tree.size;
                key_of(Expanded(&tree.value?))
            });
            key.clone()
                .filter(|key| identifiers.get(key).is_none_or(|count| *count == 1))
        };
        let tree = tree::of(record, graph, index, &mut key_of_other);
        budget.spend(size + tree.size)?;
        let place = format!("dataset {}", name(record));
        let Some(value) = tree.value else {
            let cause = "it is too large, with all that it links to";
            page.flaws
                .push(Diagnostic::set_aside("malformed-dataset", cause).at(place));
            continue;
        };
        if let Some(node) = tree.cut_at {
            let cause = format!(
                "it leads to too much, so what is said of {} is not carried",
                name(&node)
            );
            page.flaws
                .push(Diagnostic::warning("left-out", cause).at(place));
        }
        page.add(RecordKind::Dcat, &value, value.to_string());
    }
    Ok(())
}

/// A blank node's label is left out, since it differs each time that the document is read.
fn name(node: &Term) -> String {
    if node.is_blank_node() {
        "a blank node".into()
    } else {
        quoted(&as_written(node))
    }
}

/// The first value, on any subject, of a Hydra property with one of these local names.
fn hydra_value(graph: &ParsedGraph, names: &[&str]) -> Option<String> {
    let is_wanted = |property: &NamedNode| {
        let name = property.as_str().strip_prefix(hydra::NS);
        name.is_some_and(|name| names.contains(&name))
    };
    let mut statements = graph
        .subjects
        .iter()
        .flat_map(|subject| graph.about(subject));
    let (_, value) = statements.find(|(property, _)| is_wanted(property))?;
    Some(as_written(value))
}
