//! The item that stands for a dataset of another protocol.

use catbridge_model::vocab::{cb, dcat, dct, geo, rdf};
use catbridge_model::{Dataset, text_of};
use oxrdf::TermRef;

use crate::{Item, Relation, rel};

impl Item {
    /// The dataset's plain values as relations, under Hypercat's rels where it has them.
    pub(crate) fn from_graph(dataset: &Dataset) -> Self {
        let (graph, mut relations) = (dataset.graph.view(), Vec::new());
        let described = if graph.root_values(dct::DESCRIPTION).next().is_some() {
            dct::DESCRIPTION
        } else {
            dct::TITLE
        };
        for text in graph.root_values(described) {
            let language = if let TermRef::Literal(literal) = text {
                literal.language()
            } else {
                None
            };
            relations.push(Relation::new(
                &format!("{}:{}", rel::DESCRIPTION, language.unwrap_or("en")),
                text_of(text),
            ));
        }
        for triple in graph.root() {
            let mut add =
                |rel: &str, value: TermRef<'_>| relations.push(Relation::new(rel, text_of(value)));
            let inner = |property| graph.values(triple.object, property);
            match triple.predicate {
                dct::DESCRIPTION | dct::IDENTIFIER | cb::HREF | cb::SOURCE => {}
                rdf::TYPE if triple.object == dcat::DATASET.into() => {}
                cb::CONTENT_TYPE => add(rel::CONTENT_TYPE, triple.object),
                dct::LICENSE | cb::ALTERNATIVE_LICENSE => add(rel::LICENSE, triple.object),
                dct::MODIFIED => add(rel::LAST_UPDATED, triple.object),
                dcat::LANDING_PAGE => add(rel::HOMEPAGE, triple.object),
                cb::ACCESS_HINT => add(rel::ACCESS_HINT, triple.object),
                cb::ACQUIRE_CREDENTIAL => add(rel::ACQUIRE_CREDENTIAL, triple.object),
                dct::SPATIAL if triple.object.is_blank_node() => {
                    [geo::LAT, geo::LONG].into_iter().for_each(|axis| {
                        inner(axis).for_each(|degrees| add(axis.as_str(), degrees))
                    });
                }
                _ if triple.object.is_blank_node()
                    || text_of(triple.object).starts_with("urn:uuid:")
                        && !graph.about(triple.object).is_empty() => {}
                property => add(property.as_str(), triple.object),
            }
        }
        Self {
            href: dataset.href.as_str().into(),
            relations,
        }
    }
}
