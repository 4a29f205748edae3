//! Which nodes of a document are records, and what its catalogues list.

use std::collections::{HashMap, HashSet};

use catbridge_model::vocab::{cb, dcat, odrl};
use catbridge_model::{Diagnostic, quoted};
use oxrdf::{NamedNodeRef, Term};

use super::graph::{ParsedGraph, as_written, dcat_name};
use super::structure::Structure;

/// The most datasets that a node inside a dataset may link to. One with more, such as a publisher
/// with all its works, is an index of the catalogue.
const MAX_BACK_LINKS: usize = 64;

#[derive(Default)]
pub(super) struct Index {
    /// The series, datasets and lone services that are described, in that order.
    pub(super) records: Vec<Term>,
    pub(super) catalogs: Vec<Term>,
    /// Datasets that are listed and not described.
    pub(super) dataset_links: Vec<Term>,
    /// Sub-catalogues that are named, and whose contents are not listed.
    pub(super) catalog_links: Vec<Term>,
    pub(super) flaws: Vec<Diagnostic>,
    /// Every dataset, series and catalogue, described or not. A record only links to these.
    boundaries: HashSet<Term>,
    is_record: HashSet<Term>,
}

impl Index {
    /// Indexes `graph`, and turns round its links from services, series and policies to datasets.
    pub(super) fn of(graph: &mut ParsedGraph) -> Self {
        let structure = Structure::of(graph);
        let listed: HashSet<&Term> = structure.listed.iter().copied().collect();
        let is_catalog = |node: &Term| {
            structure.catalogs.contains(node)
                || structure.has_contents.contains(node) && !structure.is_typed_dataset(node)
        };
        let is_dataset = |node: &Term| {
            let has_data = structure.datasets.contains(node) && structure.has_data.contains(node);
            (structure.is_typed_dataset(node) || listed.contains(node))
                && (has_data || !structure.catalogs.contains(node))
        };
        let mut index = Self::default();
        for node in &graph.subjects {
            if is_dataset(node) && graph.is_described(node) {
                index.records.push(node.clone());
            } else if is_catalog(node) {
                index.catalogs.push(node.clone());
            }
        }
        // A face can then link a member to a series that it has written already.
        index
            .records
            .sort_by_key(|node| !structure.series.contains(node));
        index.is_record = index.records.iter().cloned().collect();

        let mut seen = HashSet::new();
        for &node in structure.listed.iter().chain(&structure.sub_catalogs) {
            let is_read = index.is_record.contains(node) || structure.has_contents.contains(node);
            if is_read || node.is_blank_node() || !seen.insert(node) {
                continue;
            }
            if is_dataset(node) {
                index.dataset_links.push(node.clone());
            } else {
                index.catalog_links.push(node.clone());
            }
        }
        let typed = structure.datasets.iter().chain(&structure.series);
        index.boundaries = typed.chain(&listed).map(|node| (*node).clone()).collect();
        index.boundaries.extend(index.catalogs.iter().cloned());

        let of_records = |links: &[(&Term, &Term)]| -> Vec<(Term, Term)> {
            let links = links.iter().filter(|(_, to)| index.is_record.contains(to));
            links
                .map(|&(from, to)| (from.clone(), to.clone()))
                .collect()
        };
        let served = of_records(&structure.served);
        let members = of_records(&structure.members);
        let targets = of_records(&structure.policies_with_targets());
        index.report_loose_distributions(graph, &structure);
        index.add_lone_services(graph, &structure, &served);
        index.shorten_services(graph);
        turn_round(graph, served, cb::SERVED_BY);
        turn_round(graph, members, dcat::IN_SERIES);
        turn_round(graph, targets, odrl::HAS_POLICY);
        index.drop_back_links(graph);
        index
    }

    pub(super) fn is_boundary(&self, node: &Term) -> bool {
        self.boundaries.contains(node)
    }

    pub(super) fn is_record(&self, node: &Term) -> bool {
        self.is_record.contains(node)
    }

    /// A service that belongs to no dataset is a record of its own.
    fn add_lone_services(
        &mut self,
        graph: &ParsedGraph,
        structure: &Structure<'_>,
        served: &[(Term, Term)],
    ) {
        let mut statements = self
            .catalogs
            .iter()
            .flat_map(|catalog| graph.about(catalog));
        // Another catbridge lists its DSP endpoint even on a page with no datasets.
        if statements.any(|(property, _)| *property == cb::PARTICIPANT) {
            return;
        }
        let serving: HashSet<&Term> = served.iter().map(|(service, _)| service).collect();
        for node in &graph.subjects {
            let is_in_use = serving.contains(node) || structure.access_services.contains(node);
            if structure.services.contains(node)
                && !is_in_use
                && graph.is_described(node)
                && !self.is_boundary(node)
            {
                self.records.push(node.clone());
                self.is_record.insert(node.clone());
            }
        }
    }

    fn report_loose_distributions(&mut self, graph: &ParsedGraph, structure: &Structure<'_>) {
        let mut loose = structure.distributions.clone();
        for (_, value) in graph.statements.values().flatten() {
            loose.remove(value);
        }
        if !loose.is_empty() {
            let cause = format!("{} distributions belong to no dataset", loose.len());
            self.flaws.push(Diagnostic::warning("left-out", cause));
        }
    }

    /// A service's list of datasets would be copied into each of them. Each gets one link to the
    /// service in its place, and the list keeps only a few that are described elsewhere.
    fn shorten_services(&mut self, graph: &mut ParsedGraph) {
        let is_served = |property: &_| dcat_name(property) == Some("servesDataset");
        for service in graph
            .subjects
            .iter()
            .filter(|one| !self.is_record.contains(one))
        {
            let Some(statements) = graph.statements.get_mut(service) else {
                continue;
            };
            statements
                .retain(|(property, to)| !is_served(property) || !self.is_record.contains(to));
            let count = statements.iter().filter(|(one, _)| is_served(one)).count();
            if count > MAX_BACK_LINKS {
                statements.retain(|(property, _)| !is_served(property));
                self.flaws.push(too_many_links(service, count));
            }
        }
    }

    fn drop_back_links(&mut self, graph: &mut ParsedGraph) {
        let is_listing = |node: &Term| self.is_boundary(node) || self.is_record(node);
        let values = graph.statements.values().flatten();
        let linked: HashSet<&Term> = values.map(|(_, value)| value).collect();
        let mut counts = HashMap::new();
        for node in graph
            .subjects
            .iter()
            .filter(|node| linked.contains(node) && !is_listing(node))
        {
            let statements = graph.about(node).iter();
            let count = statements
                .filter(|(_, value)| self.is_boundary(value))
                .count();
            if count > MAX_BACK_LINKS {
                counts.insert(node.clone(), count);
            }
        }
        for node in &graph.subjects {
            let (Some(count), Some(statements)) =
                (counts.get(node), graph.statements.get_mut(node))
            else {
                continue;
            };
            statements.retain(|(_, value)| !self.boundaries.contains(value));
            self.flaws.push(too_many_links(node, *count));
        }
    }
}

/// Gives the record at the end of each link a statement that leads back to its start.
fn turn_round(graph: &mut ParsedGraph, links: Vec<(Term, Term)>, property: NamedNodeRef<'_>) {
    for (from, record) in links {
        let back = (property.into(), from);
        if let Some(statements) = graph.statements.get_mut(&record)
            && !statements.contains(&back)
        {
            statements.push(back);
        }
    }
}

fn too_many_links(node: &Term, count: usize) -> Diagnostic {
    let name = quoted(&as_written(node));
    let cause = format!("the links from {name} to {count} datasets are not copied into each");
    Diagnostic::warning("left-out", cause)
}
