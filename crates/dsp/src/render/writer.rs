//! The state of rendering one dataset, and JSON's punctuation.
//!
//! A node is passed around as the slice of its triples, which saves looking it up for each property.

use std::collections::HashSet;

use catbridge_base::json::push_string;
use catbridge_model::{Dataset, GraphView, PolicySpelling, text_of};
use oxrdf::{NamedNodeRef, TripleRef};

use super::fragment::{IdSlot, ScopedRange};
use super::{Renderer, projection};
use crate::Version;

/// What a node is to its dataset. Its place decides that, since a provider may give any node any
/// class.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Dataset,
    Distribution,
    /// Another provider's service, at which a distribution is negotiated.
    Connector,
    Offer,
    /// A rule, a constraint, or any other node inside an offer.
    Rule,
    Other,
}

impl Role {
    pub(super) fn is_in_offer(self) -> bool {
        matches!(self, Self::Offer | Self::Rule)
    }
}

pub(super) struct Writer<'a> {
    pub(super) renderer: &'a Renderer,
    pub(super) version: Version,
    pub(super) spelling: PolicySpelling,
    pub(super) dataset: &'a Dataset,
    pub(super) graph: &'a GraphView<'a>,
    /// Whether it is negotiated at another provider's service.
    pub(super) is_brokered: bool,
    /// Of the node that is being written.
    pub(super) role: Role,
    /// The provider's IRIs that are being described, and all that have been.
    pub(super) path: Vec<NamedNodeRef<'a>>,
    pub(super) described: HashSet<NamedNodeRef<'a>>,
    pub(super) repeats: usize,
    pub(super) out: Vec<u8>,
    pub(super) slots: Vec<IdSlot>,
    pub(super) scoped_ranges: Vec<ScopedRange>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(
        renderer: &'a Renderer,
        dataset: &'a Dataset,
        graph: &'a GraphView<'a>,
    ) -> Self {
        Self {
            renderer,
            version: renderer.version,
            spelling: renderer.spelling,
            dataset,
            graph,
            is_brokered: projection::is_brokered(graph.root_node()),
            role: Role::Dataset,
            path: Vec::new(),
            described: HashSet::new(),
            repeats: 0,
            out: Vec::with_capacity(2048),
            slots: Vec::new(),
            scoped_ranges: Vec::new(),
        }
    }

    /// Writes `{"@id": iri}`.
    pub(super) fn reference(&mut self, iri: &str) {
        self.raw(r#"{"@id":"#);
        self.string(iri);
        self.raw("}");
    }

    /// Writes an assigner, assignee or profile. Only v0.8's context does not make their strings IRIs.
    pub(super) fn coerced_reference(&mut self, iri: &str) {
        if self.version == Version::V0_8 {
            self.reference(iri);
        } else {
            self.string(iri);
        }
    }

    /// Writes `values` as an array, or a single one bare unless `always_array`.
    pub(super) fn list<T>(
        &mut self,
        values: impl IntoIterator<Item = T>,
        always_array: bool,
        mut write: impl FnMut(&mut Self, T),
    ) {
        let mut values = values.into_iter().peekable();
        let Some(first) = values.next() else {
            return self.raw("[]");
        };
        if !always_array && values.peek().is_none() {
            return write(self, first);
        }
        self.raw("[");
        write(self, first);
        for value in values {
            self.raw(",");
            write(self, value);
        }
        self.raw("]");
    }

    pub(super) fn key(&mut self, key: &str) {
        self.separate();
        self.string(key);
        self.raw(":");
    }

    /// Writes a comma, unless an object or an array has just begun.
    pub(super) fn separate(&mut self) {
        if !matches!(self.out.last(), Some(b'{' | b'[')) {
            self.raw(",");
        }
    }

    pub(super) fn string(&mut self, text: &str) {
        push_string(&mut self.out, text);
    }

    pub(super) fn raw(&mut self, json: &str) {
        self.out.extend_from_slice(json.as_bytes());
    }
}

pub(super) fn first_text<'a>(
    triples: &[TripleRef<'a>],
    property: NamedNodeRef<'_>,
) -> Option<&'a str> {
    triples
        .iter()
        .find(|triple| triple.predicate == property)
        .map(|triple| text_of(triple.object))
}
