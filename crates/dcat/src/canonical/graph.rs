//! A graph that holds each term once, so that a whole catalogue fits in memory.

use std::collections::HashMap;

use foldhash::fast::RandomState;
use oxrdf::Term;
use oxrdfio::{RdfFormat, RdfParser};

use super::limits::{CanonicalizeError, Limits};

/// A term's place in a [`Terms`] table. The limits on quads keep it within 32 bits.
pub(super) type TermId = u32;
pub(super) type IdTriple = [TermId; 3];

/// Triples as they are collected.
pub(super) struct InternedGraph {
    pub(super) limits: Limits,
    ids: HashMap<Term, TermId, RandomState>,
    triples: Vec<IdTriple>,
}

impl InternedGraph {
    pub(super) fn new(limits: Limits) -> Self {
        Self {
            limits,
            ids: HashMap::default(),
            triples: Vec::new(),
        }
    }

    /// Adds N-Triples. A blank node label means the same node in every call.
    pub(super) fn add(&mut self, ntriples: &str) -> Result<(), CanonicalizeError> {
        let parser = RdfParser::from_format(RdfFormat::NTriples).lenient();
        for quad in parser.for_slice(ntriples) {
            let quad = quad.map_err(CanonicalizeError::invalid)?;
            if self.triples.len() >= self.limits.quads {
                return Err(CanonicalizeError::TooManyQuads(self.limits.quads));
            }
            let terms = [quad.subject.into(), quad.predicate.into(), quad.object];
            let triple = terms.map(|term| self.intern(term));
            self.triples.push(triple);
        }
        Ok(())
    }

    fn intern(&mut self, term: Term) -> TermId {
        let next = self.ids.len() as TermId;
        *self.ids.entry(term).or_insert(next)
    }

    /// The terms, and the triples without repeats.
    pub(super) fn finish(mut self) -> (Terms, Vec<IdTriple>) {
        self.triples.sort_unstable();
        self.triples.dedup();
        let mut terms = Vec::from_iter(self.ids);
        terms.sort_unstable_by_key(|(_, id)| *id);
        let terms = terms.into_iter().map(|(term, _)| term).collect();
        (Terms(terms), self.triples)
    }
}

/// The terms of a graph, in the order of their ids.
pub(super) struct Terms(pub(super) Vec<Term>);

impl Terms {
    pub(super) fn get(&self, id: TermId) -> Option<&Term> {
        self.0.get(id as usize)
    }

    pub(super) fn is_blank(&self, id: TermId) -> bool {
        self.get(id).is_some_and(Term::is_blank_node)
    }
}
