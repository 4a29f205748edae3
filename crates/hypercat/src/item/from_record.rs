//! The item under which a stored dataset is listed.

use catbridge_model::vocab::{cb, dct};
use catbridge_model::{Dataset, Node, Record, RecordKind};

use super::{Item, links};
use crate::{MEDIA_TYPE, Relation, rel};

impl Item {
    /// The item under which a dataset is listed: its record, repaired only as far as a valid 3.0 item needs.
    pub fn of(record: &Record, dataset: &Dataset) -> Self {
        if record.kind != RecordKind::Hypercat {
            return Self::from_graph(dataset);
        }
        let mut repairs = Vec::new();
        let parsed = Self::parse(&record.body, &mut repairs);
        let mut item = parsed.unwrap_or_else(|_| Self {
            href: "".into(),
            relations: Vec::new(),
        });
        let mut is_changed = *item.href != *dataset.href || !repairs.is_empty();
        item.href = dataset.href.as_str().into();
        if !item.is_described_in_english() {
            let graph = dataset.graph.view();
            item.add_english_description(
                graph.root_node().first(dct::TITLE).map_or("", Node::as_str),
            );
            is_changed = true;
        }
        is_changed |= item.resolve_links(dataset);
        if let Some(upstream) = &record.upstream
            && !item.vals(cb::VIA.as_str()).any(|via| via == upstream)
        {
            item.relations
                .push(Relation::new(cb::VIA.as_str(), upstream));
            is_changed = true;
        }
        if is_changed {
            // The signature covered the item as it was written, and would no longer verify.
            item.relations
                .retain(|relation| !rel::is_signature(&relation.rel));
        }
        item
    }

    /// The item that the operator's searches select datasets by. One of another protocol also has
    /// its provider's own values, so a restriction that names one does not depend on how it is
    /// normalised.
    pub fn with_originals(record: &Record, dataset: &Dataset) -> Self {
        Self::of(record, dataset).and_originals(record.kind, dataset)
    }

    /// The same, from the item that is listed for `dataset`.
    pub fn and_originals(mut self, kind: RecordKind, dataset: &Dataset) -> Self {
        if kind != RecordKind::Hypercat {
            self.add_originals(dataset);
        }
        self
    }

    fn is_described_in_english(&self) -> bool {
        self.vals(rel::DESCRIPTION_EN).next().is_some()
    }

    /// Clients look for `hasDescription:en` (PAS 212, 4.5.1), so the first description in any
    /// language stands in for it, or else `title`.
    pub(super) fn add_english_description(&mut self, title: &str) {
        if !self.is_described_in_english() {
            let mut descriptions = self
                .descriptions()
                .filter(|(language, _)| !language.is_empty());
            let text = descriptions
                .next()
                .map_or(title, |(_, text)| text)
                .to_owned();
            drop(descriptions);
            self.relations
                .push(Relation::new(rel::DESCRIPTION_EN, &text));
        }
    }

    /// Makes absolute each link that was relative to the source's catalogue, and would now be taken
    /// as relative to ours. It says whether there was one.
    fn resolve_links(&mut self, dataset: &Dataset) -> bool {
        if !links::has_any(&dataset.graph) {
            return false;
        }
        let graph = dataset.graph.view();
        let mut is_changed = false;
        for relation in &mut self.relations {
            if let Some(link) = links::resolved(graph.root_node(), relation) {
                relation.val = link.into();
                is_changed = true;
            }
        }
        is_changed
    }

    /// Whether a record says that its resource is a catalogue.
    pub fn is_catalogue(record: &Record) -> bool {
        let has_catalogue_type = |item: Self| {
            item.vals(rel::CONTENT_TYPE)
                .any(|val| val.trim().to_ascii_lowercase().starts_with(MEDIA_TYPE))
        };
        record.body.contains("catalogue")
            && Self::parse(&record.body, &mut Vec::new()).is_ok_and(has_catalogue_type)
    }
}
