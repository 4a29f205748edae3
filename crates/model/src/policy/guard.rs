//! Offers that only one audience may see. The journal's graph holds them all, each marked with its audience, and a
//! viewer is shown a copy without the marks and without the offers of others.

use std::collections::HashSet;

use oxrdf::{Term, TermRef};

use crate::vocab::{cb, odrl};
use crate::{Audience, Graph, GraphBuilder, GraphView};

/// An offer that is restricted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Guard {
    /// Who may see it.
    pub audience: Audience,
    /// The offer, and then its rules and constraints.
    nodes: Vec<Term>,
}

impl Guard {
    /// The restricted offers of a dataset.
    pub fn all(graph: &GraphView<'_>) -> Vec<Self> {
        let guard = |offer: TermRef<'_>| {
            let audience = Audience::new(graph.text(offer, cb::AUDIENCE)?);
            let (mut nodes, mut next) = (Vec::new(), vec![offer.into_owned()]);
            while let Some(node) = next.pop() {
                if !nodes.contains(&node) {
                    let objects = graph
                        .about(node.as_ref())
                        .iter()
                        .map(|triple| triple.object);
                    next.extend(
                        objects
                            .filter(TermRef::is_blank_node)
                            .map(TermRef::into_owned),
                    );
                    nodes.push(node);
                }
            }
            Some(Self { audience, nodes })
        };
        graph
            .root_values(odrl::HAS_POLICY)
            .filter_map(guard)
            .collect()
    }

    /// Those who may see at least one of a dataset's offers. To anyone else it could not be a valid dataset.
    pub fn audience_of(graph: &GraphView<'_>) -> Audience {
        let audience = |offer| graph.text(offer, cb::AUDIENCE).map(Audience::new);
        graph
            .root_values(odrl::HAS_POLICY)
            .map(audience)
            .collect::<Option<Vec<_>>>()
            .map(Audience::any_of)
            .unwrap_or_default()
    }

    /// Whether `node` is the offer or a part of it.
    pub fn covers(&self, node: TermRef<'_>) -> bool {
        self.nodes.iter().any(|own| own.as_ref() == node)
    }

    /// `graph` without the marks and without the `hidden` offers.
    pub fn strip<'a>(graph: &Graph, hidden: impl Iterator<Item = &'a Self> + Clone) -> Graph {
        let hidden: HashSet<TermRef<'_>> = hidden
            .flat_map(|guard| &guard.nodes)
            .map(Term::as_ref)
            .collect();
        let is_hidden = |node: TermRef<'_>| hidden.contains(&node);
        let mut kept = GraphBuilder::default();
        for triple in graph.view().triples() {
            if triple.predicate != cb::AUDIENCE
                && !is_hidden(triple.subject.into())
                && !is_hidden(triple.object)
            {
                kept.add(triple.subject, triple.predicate, triple.object);
            }
        }
        kept.finish()
    }
}
