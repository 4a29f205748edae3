//! A dataset's graph as the DSP face shows it.
//!
//! A brokered dataset has its provider's values where the graph has normalised ones, since
//! consumers compare and filter on what the provider publishes. And a portal's own services and
//! policies stand aside, since a consumer would take them for those that it can negotiate with us.

use std::collections::{HashMap, HashSet};

use catbridge_model::vocab::{dcat, odrl};
use catbridge_model::{Graph, GraphBuilder, GraphView, Node, original};
use oxrdf::{NamedNode, TermRef, TripleRef};

/// Whether a dataset is negotiated at another provider's service.
pub(super) fn is_brokered(dataset: Node<'_>) -> bool {
    let mut distributions = dataset.values(dcat::HAS_DISTRIBUTION);
    distributions.any(|distribution| distribution.connector().is_some())
}

/// `None` if the face shows the graph as it is.
pub(super) fn of(graph: &GraphView<'_>) -> Option<Graph> {
    let root = graph.root_node();
    let mut sent: HashMap<(TermRef<'_>, NamedNode), HashSet<TermRef<'_>>> = HashMap::new();
    if is_brokered(root) {
        for triple in graph.triples() {
            if let Some(property) = original::sent_property(triple.predicate) {
                let values = sent.entry((triple.subject.into(), property)).or_default();
                values.insert(triple.object);
            }
        }
    }
    let stands_aside = |triple: &TripleRef<'_>| {
        matches!(triple.predicate, dcat::ACCESS_SERVICE | odrl::HAS_POLICY)
            && !graph.node(triple.object).is_own()
            && root
                .values(dcat::HAS_DISTRIBUTION)
                .any(|one| one.term() == triple.subject.into())
    };
    if sent.is_empty() && !graph.triples().iter().any(stands_aside) {
        return None;
    }
    let mut projected = GraphBuilder::default();
    for triple in graph.triples() {
        let sent_as = |property: NamedNode| sent.get(&(triple.subject.into(), property));
        let is_replaced = sent_as(triple.predicate.into()).is_some();
        let is_restored = original::displaced_property(triple.predicate)
            .and_then(sent_as)
            .is_some_and(|values| values.contains(&triple.object));
        let property = match original::sent_property(triple.predicate) {
            Some(property) if !sent.is_empty() => property,
            _ if is_replaced || is_restored => continue,
            _ if stands_aside(triple) => original::given(triple.predicate),
            _ => triple.predicate.into(),
        };
        projected.add(triple.subject, &property, triple.object);
    }
    Some(projected.finish())
}
