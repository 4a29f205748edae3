//! Where a dataset came from, and the offers of a provider that is not us.

use std::fmt::Write;

use oxrdf::{NamedNode, NamedOrBlankNode, Term};

use super::{Description, Statement};
use crate::Record;
use crate::vocab::{cb, odrl, rdf};

/// Statements that go into a graph as they are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Verbatim(pub Vec<(NamedNode, Said)>);

/// A value in [`Verbatim`] statements.
#[derive(Clone, Debug, PartialEq)]
pub enum Said {
    /// An IRI or a literal.
    Term(Term),
    /// A node with no name.
    Node(Verbatim),
}

impl Verbatim {
    /// A text that is equal for equal statements.
    pub fn fingerprint(&self) -> String {
        self.0
            .iter()
            .fold(String::new(), |mut text, (property, value)| {
                let _ = match value {
                    Said::Term(term) => write!(text, "{property}{term}"),
                    Said::Node(inner) => write!(text, "{property}[{}]", inner.fingerprint()),
                };
                text
            })
    }
}

impl Description<'_> {
    /// States the source that a record was fetched from, and its own id there. Call it after the record's own
    /// statements: what an earlier broker said of the origin stands.
    pub fn came_from(&mut self, source: &str, record: &Record, id: Option<&str>) {
        self.graph
            .add(&self.node, cb::SOURCE, oxrdf::LiteralRef::from(source));
        self.via.extend(
            record
                .upstream
                .clone()
                .filter(|upstream| !self.via.contains(upstream)),
        );
        for (property, value) in [
            (cb::ORIGIN_ID, id.map(String::from)),
            (cb::ORIGIN_PARTICIPANT, self.via.first().cloned()),
        ] {
            let is_stated = self
                .singles
                .iter()
                .any(|(subject, stated, _)| *subject == self.node && *stated == property);
            value
                .filter(|_| !is_stated)
                .into_iter()
                .for_each(|value| self.state(Statement::new(property, value)));
        }
    }

    /// Attaches another provider's offer. `name` tells it from the dataset's others, and must not change while the
    /// offer is the same one.
    pub fn carry_offer(&mut self, name: &str, offer: &Verbatim) {
        let node = self.id.part(&format!("their offer\n{name}"));
        self.graph.add(&self.node, odrl::HAS_POLICY, &node);
        self.graph.add(&node, rdf::TYPE, odrl::OFFER);
        self.write_verbatim(&node.into(), offer);
        self.has_own_offers = true;
    }

    /// Adds statements about the dataset that a reader has already checked.
    pub fn carry(&mut self, statements: &Verbatim) {
        self.write_verbatim(&self.node.clone().into(), statements);
    }

    pub(super) fn write_verbatim(&mut self, subject: &NamedOrBlankNode, statements: &Verbatim) {
        for (property, value) in &statements.0 {
            match value {
                Said::Term(term) => self.graph.add(subject, property, term),
                Said::Node(inner) => {
                    let node = self.blank();
                    self.graph.add(subject, property, &node);
                    self.write_verbatim(&node.into(), inner);
                }
            }
        }
    }
}
