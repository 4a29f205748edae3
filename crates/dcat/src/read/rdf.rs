//! Cuts an RDF document into one tree for each dataset.

use catbridge_model::expanded;
use catbridge_model::vocab::{cb, hydra};
use catbridge_model::{Diagnostic, RecordKind, quoted};
use oxrdf::{NamedNode, Term};

use super::error::ParseError;
use super::graph::{ExpansionBudget, ParsedGraph, as_written};
use super::page::FeedPage;
use crate::Syntax;

/// The most bytes in one dataset's tree.
const MAX_TREE: usize = 4 << 20;

/// Reads one document. `contexts` are the operator's JSON-LD contexts, as URLs and texts.
pub fn parse_rdf(
    text: &str,
    syntax: Syntax,
    base: Option<&str>,
    contexts: &[(String, String)],
) -> Result<FeedPage, ParseError> {
    let graph = ParsedGraph::parse(text, syntax, base, contexts)?;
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
        return Err(ParseError::NotDcat);
    }
    let of_catalog = |name: &str| {
        graph
            .about(catalog?)
            .iter()
            .find(|(property, _)| property.as_str().ends_with(name))
            .map(|(_, value)| as_written(value))
    };
    let mut page = FeedPage {
        next: hydra_value(&graph, &["next", "nextPage"]).filter(|next| !next.trim().is_empty()),
        total: hydra_value(&graph, &["totalItems"]).and_then(|total| total.trim().parse().ok()),
        title: of_catalog("/title"),
        ..FeedPage::default()
    };
    let mut budget = ExpansionBudget::of(text);
    for dataset in datasets {
        let mut bytes_left = MAX_TREE;
        let tree = graph.tree(dataset, &mut vec![], &mut bytes_left);
        budget.spend(MAX_TREE - bytes_left)?;
        let Some(mut tree) = tree else {
            let flaw = Diagnostic::set_aside(
                "malformed-dataset",
                "it is too large, with all that it links to",
            );
            page.flaws.push(flaw.at(quoted(&as_written(dataset))));
            continue;
        };
        expanded::sort(&mut tree);
        page.add(RecordKind::Dcat, &tree, tree.to_string());
    }
    let upstream = of_catalog(cb::PARTICIPANT.as_str());
    for record in &mut page.records {
        record.upstream.clone_from(&upstream);
    }
    Ok(page)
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
