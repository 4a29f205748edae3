//! A node of a dataset's graph as a JSON object, and the values in it.

use std::ops::Range;

use catbridge_model::vocab::{cb, dcat, odrl, sent, xsd};
use oxrdf::{LiteralRef, NamedNodeRef, TermRef, TripleRef};

use super::writer::{Role, Writer, first_text};

/// Deeper than any tree that a mapping builds. Only a chain of links can reach it.
const MAX_DEPTH: usize = 100;
/// How deep a node with an IRI is described. Deeper down it is a link.
const MAX_NAMED_DEPTH: usize = 32;
/// How many times in all a dataset describes an IRI that it has described before, as it does the
/// licence of each distribution.
const MAX_REPEATS: usize = 256;

impl<'a> Writer<'a> {
    pub(super) fn node(&mut self, triples: &'a [TripleRef<'a>], role: Role, depth: usize) {
        let start = self.out.len();
        let outer_role = std::mem::replace(&mut self.role, role);
        self.raw("{");
        let own_id = self.node_id(triples);
        if role == Role::Offer {
            self.offer(triples, depth);
        } else {
            for group in triples.chunk_by(|a, b| a.predicate == b.predicate) {
                self.property(group, triples, depth);
            }
        }
        if role == Role::Distribution && !self.is_brokered {
            self.own_access_service(triples);
        }
        self.raw("}");
        self.add_slot(own_id, start, triples, role);
        self.role = outer_role;
    }

    /// In JSON-LD two nodes with one id are one node, so a provider's node that has an endpoint
    /// must not have the id of a connector.
    fn node_id(&mut self, node: &[TripleRef<'_>]) -> Option<Range<usize>> {
        if self.role != Role::Other || first_text(node, dcat::ENDPOINT_URL).is_none() {
            return self.id("@id", node);
        }
        if first_text(node, cb::ORIGIN_ID).is_none() {
            self.id(cb::ORIGIN_ID.as_str(), node);
        }
        None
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
    pub(super) fn value(&mut self, property: NamedNodeRef<'_>, value: TermRef<'a>, depth: usize) {
        let node = self.graph.node(value);
        let about = node.triples();
        let part = match (self.role, property) {
            (Role::Dataset, dcat::HAS_DISTRIBUTION) => Some(Role::Distribution),
            (Role::Dataset | Role::Distribution, odrl::HAS_POLICY) => Some(Role::Offer),
            (Role::Distribution, dcat::ACCESS_SERVICE) => Some(Role::Connector),
            _ => None,
        };
        let inner = if self.role.is_in_offer() {
            Role::Rule
        } else {
            Role::Other
        };
        match (value, part) {
            (TermRef::Literal(literal), _) => self.literal(literal),
            (_, Some(role)) => self.node(about, role, depth + 1),
            (TermRef::BlankNode(_), None) if depth < MAX_DEPTH => {
                self.node(about, inner, depth + 1)
            }
            (TermRef::BlankNode(_), None) => self.raw("{}"),
            // A link that happens to name the dataset or one of its parts stays a link, and an
            // offer has nothing that its provider did not send in it.
            (TermRef::NamedNode(iri), None)
                if about.is_empty() || node.is_own() || inner == Role::Rule =>
            {
                self.reference(iri.as_str());
            }
            (TermRef::NamedNode(iri), None) => self.named_node(iri, about, depth),
        }
    }

    fn named_node(&mut self, iri: NamedNodeRef<'a>, about: &'a [TripleRef<'a>], depth: usize) {
        if depth >= MAX_NAMED_DEPTH || self.path.contains(&iri) {
            return self.reference(iri.as_str());
        }
        if !self.described.insert(iri) {
            self.repeats += 1;
            if self.repeats > MAX_REPEATS {
                return self.reference(iri.as_str());
            }
        }
        self.path.push(iri);
        self.node(about, Role::Other, depth + 1);
        self.path.pop();
    }

    pub(super) fn literal(&mut self, literal: LiteralRef<'_>) {
        if literal.language().is_none() && literal.datatype() == xsd::STRING {
            return self.string(literal.value());
        }
        if literal.datatype() == sent::REFERENCE {
            return self.reference(literal.value());
        }
        if !self.role.is_in_offer() && is_native(literal) {
            return self.raw(literal.value());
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

/// Whether JSON-LD reads the literal's text, as a JSON number or boolean, as the same literal.
fn is_native(literal: LiteralRef<'_>) -> bool {
    let text = literal.value();
    let number = || {
        text.parse::<serde_json::Number>()
            .ok()
            .filter(|number| number.to_string() == text)
    };
    match literal.datatype() {
        xsd::BOOLEAN => matches!(text, "true" | "false"),
        xsd::INTEGER => number().is_some_and(|number| !number.is_f64()),
        xsd::DOUBLE => number().is_some_and(|number| number.is_f64()),
        _ => false,
    }
}
