//! The RDF store as the evaluator sees it: only the viewer's graphs, with their union as the
//! default graph.

use std::collections::HashSet;
use std::rc::Rc;

use catbridge_model::{DatasetId, Viewer};
use oxigraph::store::StorageError;
use oxrdf::{
    GraphName, NamedNode, NamedNodeRef, NamedOrBlankNode, NamedOrBlankNodeRef, Quad, Term,
};
use roaring::RoaringBitmap;
use spareval::{InternalQuad, QueryableDataset};
use spargebra::algebra::QueryDataset;

use super::budget::{Budget, CountedTerm};
use crate::views::RdfStore;

#[derive(Clone)]
pub(super) struct VisibleDataset<'a> {
    rdf: &'a RdfStore,
    viewer: &'a Viewer,
    in_default: Rc<RoaringBitmap>,
    named: Rc<RoaringBitmap>,
    budget: Rc<Budget>,
}

impl<'a> VisibleDataset<'a> {
    pub(super) fn new(
        rdf: &'a RdfStore,
        viewer: &'a Viewer,
        visible: &RoaringBitmap,
        graphs: Option<&QueryDataset>,
        budget: &Rc<Budget>,
    ) -> Self {
        let among = |names: Option<&[NamedNode]>| {
            let Some(names) = names else {
                return Rc::new(visible.clone());
            };
            let listed: RoaringBitmap =
                names.iter().filter_map(|name| ordinal(rdf, name)).collect();
            Rc::new(listed & visible)
        };
        let in_default = among(graphs.map(|graphs| graphs.default.as_slice()));
        let named = among(graphs.map(|graphs| graphs.named.as_deref().unwrap_or_default()));
        Self {
            rdf,
            viewer,
            in_default,
            named,
            budget: Rc::clone(budget),
        }
    }

    /// The store's quads for a pattern, or nothing if no quad could fit it.
    fn quads(
        &self,
        [subject, predicate, object, graph]: [Option<&Term>; 4],
    ) -> Option<impl Iterator<Item = Result<Quad, StorageError>> + use<>> {
        let subject: Option<NamedOrBlankNodeRef<'_>> = match subject {
            Some(Term::BlankNode(node)) => Some(node.into()),
            Some(other) => Some(iri(other)?.into()),
            None => None,
        };
        let predicate = match predicate {
            Some(term) => Some(iri(term)?),
            None => None,
        };
        let graph = match graph {
            Some(term) => Some(iri(term)?.into()),
            None => None,
        };
        let object = object.map(Term::as_ref);
        Some(
            self.rdf
                .store
                .quads_for_pattern(subject, predicate, object, graph),
        )
    }
}

fn iri(term: &Term) -> Option<NamedNodeRef<'_>> {
    match term {
        Term::NamedNode(node) => Some(node.as_ref()),
        _ => None,
    }
}

/// The ordinal of the dataset whose graph has this name.
fn ordinal(rdf: &RdfStore, graph: &NamedNode) -> Option<u32> {
    if !graph.as_str().starts_with("urn:uuid:") {
        return None;
    }
    rdf.ordinal_of(DatasetId::parse(graph.as_str())?)
}

/// Blank nodes and UUIDs belong to one dataset. Others, such as a publisher, may be described by
/// many.
fn may_be_shared(subject: &NamedOrBlankNode) -> bool {
    matches!(subject, NamedOrBlankNode::NamedNode(node) if !node.as_str().starts_with("urn:uuid:"))
}

impl<'a> QueryableDataset<'a> for VisibleDataset<'a> {
    type InternalTerm = CountedTerm;
    type Error = StorageError;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&CountedTerm>,
        predicate: Option<&CountedTerm>,
        object: Option<&CountedTerm>,
        graph_name: Option<Option<&CountedTerm>>,
    ) -> impl Iterator<Item = Result<InternalQuad<CountedTerm>, StorageError>> + use<'a> {
        let this = self.clone();
        let is_default = matches!(graph_name, Some(None));
        #[expect(clippy::mutable_key_type, reason = "the budget is not hashed")]
        let mut seen = HashSet::new();
        let pattern = [subject, predicate, object, graph_name.flatten()];
        let quads = self
            .quads(pattern.map(|term| term.map(CountedTerm::term)))
            .into_iter()
            .flatten();
        let [subject, predicate, object, _] = pattern.map(Option::<&CountedTerm>::cloned);
        quads.filter_map(move |quad| {
            this.budget.tick(0);
            let quad = match quad {
                Ok(quad) => quad,
                Err(error) => return Some(Err(error)),
            };
            let GraphName::NamedNode(graph) = quad.graph_name else {
                return None;
            };
            let graphs = if is_default {
                &this.in_default
            } else {
                &this.named
            };
            let ordinal = ordinal(this.rdf, &graph)?;
            let nodes = [quad.subject.as_ref().into(), quad.object.as_ref()];
            if !graphs.contains(ordinal) || this.rdf.hides(ordinal, nodes, this.viewer) {
                return None;
            }
            let is_shared = is_default && may_be_shared(&quad.subject);
            // A term that was asked for is given back as it was spelt, since the store respells
            // numbers and dates.
            let term = |asked: &Option<CountedTerm>, found: Term| {
                asked
                    .clone()
                    .unwrap_or_else(|| CountedTerm::new(found, &this.budget))
            };
            let triple = (
                term(&subject, quad.subject.into()),
                term(&predicate, quad.predicate.into()),
                term(&object, quad.object),
            );
            if is_shared && !seen.insert(triple.clone()) {
                return None;
            }
            let graph_name = (!is_default).then(|| term(&None, graph.into()));
            Some(Ok(InternalQuad {
                subject: triple.0,
                predicate: triple.1,
                object: triple.2,
                graph_name,
            }))
        })
    }

    fn internal_named_graphs(
        &self,
    ) -> impl Iterator<Item = Result<CountedTerm, StorageError>> + use<'a> {
        let this = self.clone();
        let ordinals = RoaringBitmap::clone(&self.named).into_iter();
        ordinals.filter_map(move |ordinal| {
            let name = this.rdf.id_of(ordinal)?.iri();
            Some(Ok(CountedTerm::new(name.into(), &this.budget)))
        })
    }

    fn internalize_term(&self, term: Term) -> Result<CountedTerm, StorageError> {
        Ok(CountedTerm::new(term, &self.budget))
    }

    fn externalize_term(&self, term: CountedTerm) -> Result<Term, StorageError> {
        Ok(term.term().clone())
    }
}
