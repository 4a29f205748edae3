//! The item under which a stored dataset is listed.

use catbridge_model::vocab::{cb, dct};
use catbridge_model::{Dataset, Node, Record, RecordKind};

use super::Item;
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
        let has_description = item
            .descriptions()
            .any(|(language, _)| !language.is_empty());
        if !has_description {
            let graph = dataset.graph.view();
            let title = graph.root_node().first(dct::TITLE).map_or("", Node::as_str);
            item.relations
                .push(Relation::new(rel::DESCRIPTION_EN, title));
            is_changed = true;
        }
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
