//! The distribution by which a consumer learns that a dataset's data can be pushed.

use catbridge_dsp::provider::{PULL, PUSH};
use catbridge_model::vocab::{cb, dcat};
use catbridge_model::{Dataset, GraphBuilder, Node};
use oxrdf::LiteralRef;

/// Adds a copy, in the format `HttpData-PUSH`, of the first distribution that is pulled from us.
/// A brokered dataset has none such, and stays as it is.
pub(crate) fn add_distribution(dataset: &mut Dataset) {
    let view = dataset.graph.view();
    let is_pulled_from_us = |distribution: &Node<'_>| {
        distribution.text(cb::TRANSFER_FORMAT) == Some(PULL)
            && distribution.first(dcat::ACCESS_SERVICE).is_none()
    };
    let root = view.root_node();
    let Some(pulled) = root.values(dcat::HAS_DISTRIBUTION).find(is_pulled_from_us) else {
        return;
    };
    let mut graph = GraphBuilder::default();
    for triple in view.triples() {
        graph.add(triple.subject, triple.predicate, triple.object);
    }
    let pushed = dataset.id.part(PUSH);
    graph.add(&dataset.id.iri(), dcat::HAS_DISTRIBUTION, &pushed);
    for (property, value) in pulled.statements() {
        if property == cb::TRANSFER_FORMAT {
            graph.add(&pushed, property, LiteralRef::from(PUSH));
        } else {
            graph.add(&pushed, property, value.term());
        }
    }
    dataset.graph = graph.finish();
}
