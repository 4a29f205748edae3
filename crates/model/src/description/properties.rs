//! Trees of properties that go into a graph unchanged.

use std::fmt::Write;

use oxrdf::{NamedNode, Term};

/// The predicates and objects of one subject, like Turtle's
/// [predicate list](https://www.w3.org/TR/turtle/#predicate-lists). Their order is kept.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PropertyList(pub Vec<(NamedNode, Object)>);

/// An object in a [`PropertyList`].
#[derive(Clone, Debug, PartialEq)]
pub enum Object {
    /// An IRI or a literal.
    Term(Term),
    /// A blank node, with its own properties.
    Node(PropertyList),
}

impl PropertyList {
    /// A text that is equal for equal lists.
    pub fn fingerprint(&self) -> String {
        let mut text = String::new();
        for (property, object) in &self.0 {
            let _ = match object {
                Object::Term(term) => write!(text, "{property}{term}"),
                Object::Node(inner) => write!(text, "{property}[{}]", inner.fingerprint()),
            };
        }
        text
    }
}
