//! The mapping from DCAT back to Hypercat, for a dataset that came from another protocol.

use catbridge_model::vocab::{cb, dcat, dct, foaf, geo, rdf, rdfs, sent, skos, vcard};
use catbridge_model::{Dataset, Node, original};
use oxrdf::{NamedNodeRef, TermRef};

use super::Item;
use crate::{Relation, rel};

/// The properties whose text stands for a node, the preferred first.
const LABELS: [NamedNodeRef<'_>; 7] = [
    skos::NOTATION,
    skos::PREF_LABEL,
    rdfs::LABEL,
    foaf::NAME,
    vcard::FN,
    dct::TITLE,
    rdf::VALUE,
];

impl Item {
    /// The dataset's plain values as relations, under Hypercat's rels where it has them.
    pub(super) fn from_graph(dataset: &Dataset) -> Self {
        let graph = dataset.graph.view();
        let root = graph.root_node();
        let mut relations = descriptions(root);
        for (property, value) in root.statements() {
            if property == dct::SPATIAL {
                for axis in [geo::LAT, geo::LONG] {
                    let relation = |degrees| Relation::new(axis.as_str(), degrees);
                    relations.extend(value.texts(axis).map(relation));
                }
            }
            if let Some(rel) = rel_of(property, value) {
                relations.push(Relation::new(rel, value.as_str()));
            }
        }
        let mut item = Self {
            href: dataset.href.as_str().into(),
            relations,
        };
        item.add_english_description("");
        item
    }

    /// Adds a relation for each value as its provider gave it, and for the label of each node.
    /// Both go under the property's own name, and under the one for a value that does not fit.
    pub(super) fn add_originals(&mut self, dataset: &Dataset) {
        let graph = dataset.graph.view();
        for (kept_as, value) in graph.root_node().statements() {
            let property =
                original::sent_property(kept_as).or_else(|| original::displaced_property(kept_as));
            let property = property.unwrap_or_else(|| kept_as.into());
            let unfit = original::unfit(property.as_ref());
            let own = (!is_nested(value)).then(|| value.as_str());
            let labels = LABELS.into_iter().flat_map(|label| value.texts(label));
            for text in own.into_iter().chain(labels) {
                let rels = [property.as_str(), unfit.as_str()];
                self.relations
                    .extend(rels.map(|rel| Relation::new(rel, text)));
            }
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
        _ if is_nested(value) || property == dcat::HAS_DISTRIBUTION => None,
        _ if property.as_str().starts_with(sent::NS) => None,
        _ => Some(property.as_str()),
    }
}

/// Whether a value is a node of the dataset's own graph, such as a distribution, which no val can hold.
fn is_nested(value: Node<'_>) -> bool {
    value.term().is_blank_node() || value.is_own()
}
