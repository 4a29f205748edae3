//! The classes and properties that give a catalogue its structure, found in one pass.

use std::collections::{HashMap, HashSet};

use catbridge_model::vocab::{foaf, odrl, rdf};
use oxrdf::Term;

use super::graph::{ParsedGraph, dcat_name};

#[derive(Default)]
pub(super) struct Structure<'a> {
    pub(super) datasets: HashSet<&'a Term>,
    pub(super) series: HashSet<&'a Term>,
    pub(super) catalogs: HashSet<&'a Term>,
    pub(super) services: HashSet<&'a Term>,
    pub(super) distributions: HashSet<&'a Term>,
    /// What a catalogue, one of its records or a series names as a dataset.
    pub(super) listed: Vec<&'a Term>,
    pub(super) sub_catalogs: Vec<&'a Term>,
    /// The nodes that list datasets or catalogues, and those that have a distribution.
    pub(super) has_contents: HashSet<&'a Term>,
    pub(super) has_data: HashSet<&'a Term>,
    pub(super) access_services: HashSet<&'a Term>,
    /// Each service with a dataset that it serves.
    pub(super) served: Vec<(&'a Term, &'a Term)>,
    /// Each series with a member.
    pub(super) members: Vec<(&'a Term, &'a Term)>,
    /// Each policy or rule with its target.
    targets: Vec<(&'a Term, &'a Term)>,
    /// The policy of each rule.
    policies: HashMap<&'a Term, &'a Term>,
    catalog_records: Vec<&'a Term>,
}

impl<'a> Structure<'a> {
    pub(super) fn of(graph: &'a ParsedGraph) -> Self {
        let mut structure = Self::default();
        for subject in &graph.subjects {
            for (property, value) in graph.about(subject) {
                match (property.as_ref(), value) {
                    (rdf::TYPE, Term::NamedNode(class)) => {
                        structure.add_class(subject, dcat_name(class));
                    }
                    (odrl::TARGET, _) => structure.targets.push((subject, value)),
                    (odrl::PERMISSION | odrl::PROHIBITION | odrl::OBLIGATION, _) => {
                        structure.policies.insert(value, subject);
                    }
                    _ => structure.add_link(subject, dcat_name(property), value),
                }
            }
        }
        let catalogs = graph.subjects.iter();
        for catalog in catalogs.filter(|one| structure.catalogs.contains(one)) {
            let statements = graph.about(catalog).iter();
            let parts =
                statements.filter(|(property, _)| property.as_str().ends_with("terms/hasPart"));
            structure.sub_catalogs.extend(parts.map(|(_, part)| part));
        }
        let records = structure.catalog_records.iter();
        for (property, topic) in records.flat_map(|record| graph.about(record)) {
            let is_dataset = !topic.is_literal() && !structure.services.contains(topic);
            if *property == foaf::PRIMARY_TOPIC && is_dataset {
                structure.listed.push(topic);
            }
        }
        structure
    }

    pub(super) fn is_typed_dataset(&self, node: &Term) -> bool {
        self.datasets.contains(node) || self.series.contains(node)
    }

    /// Each policy with what it or one of its rules targets.
    pub(super) fn policies_with_targets(&self) -> Vec<(&'a Term, &'a Term)> {
        let policy_of = |node| self.policies.get(node).copied().unwrap_or(node);
        let targets = self.targets.iter();
        targets
            .map(|&(node, target)| (policy_of(node), target))
            .collect()
    }

    fn add_class(&mut self, subject: &'a Term, class: Option<&str>) {
        let members = match class {
            Some("Dataset") => &mut self.datasets,
            Some("DatasetSeries") => &mut self.series,
            Some("Catalog") => &mut self.catalogs,
            Some("DataService") => &mut self.services,
            Some("Distribution") => &mut self.distributions,
            _ => return,
        };
        members.insert(subject);
    }

    fn add_link(&mut self, subject: &'a Term, name: Option<&str>, value: &'a Term) {
        match name {
            Some("dataset") => self.listed.push(value),
            Some("seriesMember") => {
                self.listed.push(value);
                self.members.push((subject, value));
            }
            Some("catalog") => self.sub_catalogs.push(value),
            Some("record") => self.catalog_records.push(value),
            Some("distribution") => drop(self.has_data.insert(subject)),
            Some("service") => drop(self.services.insert(value)),
            Some("accessService") => drop(self.access_services.insert(value)),
            Some("servesDataset") => self.served.push((subject, value)),
            _ => {}
        }
        if matches!(name, Some("dataset" | "catalog" | "record")) {
            self.has_contents.insert(subject);
        }
    }
}
