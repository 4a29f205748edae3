//! The mapping from DCAT back to Hypercat, for a dataset that came from another protocol.

use catbridge_model::vocab::{cb, dcat, dct, geo, rdf};
use catbridge_model::{Dataset, Node};
use oxrdf::{NamedNodeRef, TermRef};

use super::Item;
use crate::{Relation, rel};

impl Item {
    /// The dataset's plain values as relations, under Hypercat's rels where it has them.
    pub(super) fn from_graph(dataset: &Dataset) -> Self {
        let graph = dataset.graph.view();
        let root = graph.root_node();
        let mut relations = descriptions(root);
        for (property, value) in root.statements() {
            if property == dct::SPATIAL && value.term().is_blank_node() {
                for axis in [geo::LAT, geo::LONG] {
                    let relation = |degrees| Relation::new(axis.as_str(), degrees);
                    relations.extend(value.texts(axis).map(relation));
                }
            } else if let Some(rel) = rel_of(property, value) {
                relations.push(Relation::new(rel, value.as_str()));
            }
        }
        Self {
            href: dataset.href.as_str().into(),
            relations,
        }
    }
}

/// Every item needs a description (PAS 212, 4.5.1), so titles stand in if there is none.
fn descriptions(dataset: Node<'_>) -> Vec<Relation> {
    let has_description = dataset.first(dct::DESCRIPTION).is_some();
    let property = if has_description {
        dct::DESCRIPTION
    } else {
        dct::TITLE
    };
    let relation = |text: Node<'_>| {
        let language = match text.term() {
            TermRef::Literal(literal) => literal.language(),
            _ => None,
        };
        let rel = format!("{}:{}", rel::DESCRIPTION, language.unwrap_or("en"));
        Relation::new(&rel, text.as_str())
    };
    dataset.values(property).map(relation).collect()
}

/// The rel of one statement about the dataset, or `None` if the item leaves it out.
fn rel_of<'a>(property: NamedNodeRef<'a>, value: Node<'_>) -> Option<&'a str> {
    match property {
        dct::DESCRIPTION | dct::IDENTIFIER | cb::HREF | cb::SOURCE => None,
        rdf::TYPE if value.term() == dcat::DATASET.into() => None,
        cb::CONTENT_TYPE => Some(rel::CONTENT_TYPE),
        dct::LICENSE | cb::ALTERNATIVE_LICENSE => Some(rel::LICENSE),
        dct::MODIFIED => Some(rel::LAST_UPDATED),
        dcat::LANDING_PAGE => Some(rel::HOMEPAGE),
        cb::ACCESS_HINT => Some(rel::ACCESS_HINT),
        cb::ACQUIRE_CREDENTIAL => Some(rel::ACQUIRE_CREDENTIAL),
        _ if is_nested(value) => None,
        _ => Some(property.as_str()),
    }
}

/// Whether a value is a node of the dataset's own graph, such as a distribution, which no val can hold.
fn is_nested(value: Node<'_>) -> bool {
    value.term().is_blank_node()
        || (value.as_str().starts_with("urn:uuid:") && !value.triples().is_empty())
}
