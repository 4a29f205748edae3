//! The absolute form of each val that is a relative link. The mapping knows the base and notes them
//! in the graph, from which the listed item takes them.

use catbridge_model::{Graph, Node, Object, iri};
use oxrdf::NamedNode;

use crate::Relation;

const GROUP: &str = "sent:link";

pub(crate) fn note(relation: &Relation, link: NamedNode) -> (NamedNode, Object) {
    (property_for(relation), Object::Term(link.into()))
}

/// Whether `graph` has such a note, judged without unpacking it.
pub(super) fn has_any(graph: &Graph) -> bool {
    memchr::memmem::find(graph.as_bytes(), GROUP.as_bytes()).is_some()
}

pub(super) fn resolved<'a>(dataset: Node<'a>, relation: &Relation) -> Option<&'a str> {
    dataset.text(property_for(relation).as_ref())
}

fn property_for(relation: &Relation) -> NamedNode {
    iri::own(GROUP, &format!("{}={}", relation.rel, relation.val))
}
