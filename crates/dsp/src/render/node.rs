//! A node of a dataset's graph as a JSON object, and the values in it.

use std::ops::Range;

use catbridge_model::vocab::{dcat, odrl, xsd};
use oxrdf::{LiteralRef, NamedNodeRef, TermRef, TripleRef};

use super::writer::{Writer, class_of};

/// Deeper than any graph that a mapping builds.
const MAX_DEPTH: usize = 100;

impl<'a> Writer<'a> {
    pub(super) fn node(&mut self, triples: &'a [TripleRef<'a>], depth: usize) {
        let start = self.out.len();
        let class = class_of(triples);
        self.raw("{");
        let own_id = self.id("@id", triples);
        if class == Some(odrl::OFFER) {
            self.offer(triples, depth);
        } else {
            for group in triples.chunk_by(|a, b| a.predicate == b.predicate) {
                self.property(group, triples, depth);
            }
        }
        if class == Some(dcat::DISTRIBUTION) && !self.is_brokered {
            self.own_access_service(triples);
        }
        self.raw("}");
        self.add_slot(own_id, start, triples);
    }

    /// Writes a node's IRI, if it has one, and returns its range in the output.
    pub(super) fn id(&mut self, key: &str, node: &[TripleRef<'_>]) -> Option<Range<usize>> {
        let TermRef::NamedNode(id) = node.first()?.subject.into() else {
            return None;
        };
        self.key(key);
        let start = self.out.len();
        self.string(id.as_str());
        Some(start..self.out.len())
    }

    /// Writes one value of `property`, embedding it if the graph describes it.
    pub(super) fn value(&mut self, property: NamedNodeRef<'_>, value: TermRef<'_>, depth: usize) {
        let about = self.graph.about(value);
        // A link that happens to name the dataset or one of its parts stays a link.
        let is_part = matches!(
            class_of(about),
            Some(dcat::DATASET | dcat::DISTRIBUTION | dcat::DATA_SERVICE | odrl::OFFER)
        );
        let may_embed = !is_part
            || matches!(
                property,
                dcat::HAS_DISTRIBUTION | dcat::ACCESS_SERVICE | odrl::HAS_POLICY
            );
        match value {
            TermRef::Literal(literal) => self.literal(literal),
            _ if !about.is_empty() && may_embed && depth < MAX_DEPTH => self.node(about, depth + 1),
            TermRef::BlankNode(_) => self.raw("{}"),
            TermRef::NamedNode(node) => self.reference(node.as_str()),
        }
    }

    pub(super) fn literal(&mut self, literal: LiteralRef<'_>) {
        if literal.language().is_none() && literal.datatype() == xsd::STRING {
            return self.string(literal.value());
        }
        self.raw(r#"{"@value":"#);
        self.string(literal.value());
        match literal.language() {
            Some(language) => {
                self.key("@language");
                self.string(language);
            }
            None => {
                self.key("@type");
                self.term(literal.datatype().as_str());
            }
        }
        self.raw("}");
    }
}
