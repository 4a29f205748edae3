//! The RDF store as the evaluator sees it: only the viewer's graphs, with their union as the default graph.

use std::collections::HashSet;
use std::rc::Rc;

use catbridge_model::{DatasetId, Viewer};
use oxigraph::store::StorageError;
use oxrdf::{GraphName, NamedNode, NamedOrBlankNode, NamedOrBlankNodeRef, Quad, Term};
use roaring::RoaringBitmap;
use spareval::{InternalQuad, QueryableDataset};
use spargebra::algebra::QueryDataset;

use super::budget::{Budget, Counted};
use crate::views::Loaded;

#[derive(Clone)]
pub(super) struct Visible<'a> {
    loaded: &'a Loaded,
    viewer: &'a Viewer,
    in_default: Rc<RoaringBitmap>,
    named: Rc<RoaringBitmap>,
    budget: Rc<Budget>,
}

impl<'a> Visible<'a> {
    pub(super) fn new(
        loaded: &'a Loaded,
        viewer: &'a Viewer,
        visible: &RoaringBitmap,
        graphs: Option<&QueryDataset>,
        budget: &Rc<Budget>,
    ) -> Self {
        let among = |names: Option<&[NamedNode]>| {
            let listed = names.map(|names| {
                names
                    .iter()
                    .filter_map(|name| position(loaded, name))
                    .collect::<RoaringBitmap>()
            });
            Rc::new(listed.map_or_else(|| visible.clone(), |listed| listed & visible))
        };
        let in_default = among(graphs.map(|graphs| graphs.default.as_slice()));
        let named = among(graphs.map(|graphs| graphs.named.as_deref().unwrap_or_default()));
        Self {
            loaded,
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
        fn iri(term: &Term) -> Option<oxrdf::NamedNodeRef<'_>> {
            if let Term::NamedNode(node) = term {
                Some(node.as_ref())
            } else {
                None
            }
        }
        let subject: Option<NamedOrBlankNodeRef<'_>> = match subject {
            Some(Term::BlankNode(node)) => Some(node.into()),
            Some(other) => Some(iri(other)?.into()),
            None => None,
        };
        let [predicate, graph] =
            [predicate, graph].map(|term| term.map_or(Some(None), |term| iri(term).map(Some)));
        Some(self.loaded.store.quads_for_pattern(
            subject,
            predicate?,
            object.map(Term::as_ref),
            graph?.map(Into::into),
        ))
    }
}

fn position(loaded: &Loaded, graph: &NamedNode) -> Option<u32> {
    loaded.position_of(
        DatasetId::parse(graph.as_str()).filter(|_| graph.as_str().starts_with("urn:uuid:"))?,
    )
}

/// Blank nodes and UUIDs belong to one dataset. Others, such as a publisher, may be described by many.
fn may_be_shared(subject: &NamedOrBlankNode) -> bool {
    matches!(subject, NamedOrBlankNode::NamedNode(node) if !node.as_str().starts_with("urn:uuid:"))
}

impl<'a> QueryableDataset<'a> for Visible<'a> {
    type InternalTerm = Counted;
    type Error = StorageError;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Counted>,
        predicate: Option<&Counted>,
        object: Option<&Counted>,
        graph_name: Option<Option<&Counted>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Counted>, StorageError>> + use<'a> {
        let (this, is_default, mut seen) = (
            self.clone(),
            matches!(graph_name, Some(None)),
            HashSet::new(),
        );
        let pattern = [subject, predicate, object, graph_name.flatten()];
        let quads = self
            .quads(pattern.map(|term| term.map(Counted::term)))
            .into_iter()
            .flatten();
        let [subject, predicate, object, _] = pattern.map(Option::<&Counted>::cloned);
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
            let at = position(this.loaded, &graph).filter(|position| graphs.contains(*position))?;
            if this.loaded.hides(
                at,
                [quad.subject.as_ref().into(), quad.object.as_ref()],
                this.viewer,
            ) {
                return None;
            }
            let is_shared = is_default && may_be_shared(&quad.subject);
            // A term that was asked for is given back as it was spelt, since the store respells numbers and dates.
            let term = |asked: &Option<Counted>, found: Term| {
                asked
                    .clone()
                    .unwrap_or_else(|| Counted::new(found, &this.budget))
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
    ) -> impl Iterator<Item = Result<Counted, StorageError>> + use<'a> {
        let this = self.clone();
        let positions = RoaringBitmap::clone(&self.named).into_iter();
        positions.filter_map(move |position| {
            Some(Ok(Counted::new(
                this.loaded.id_at(position)?.iri().into(),
                &this.budget,
            )))
        })
    }

    fn internalize_term(&self, term: Term) -> Result<Counted, StorageError> {
        Ok(Counted::new(term, &self.budget))
    }

    fn externalize_term(&self, term: Counted) -> Result<Term, StorageError> {
        Ok(term.term().clone())
    }
}
