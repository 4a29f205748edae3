//! Offers that not every viewer may see.
//!
//! The stored entry has none of them, so code that forgets to ask for the viewer's variant shows
//! too little, never too much.

use std::sync::OnceLock;

use catbridge_model::policy::RestrictedOffer;
use catbridge_model::{Dataset, Graph, Viewer};

/// A dataset's restricted offers, and a `T` for each set of them that some viewer has seen.
#[derive(Debug)]
pub(super) struct RestrictedOffers<T> {
    /// The graph with every offer.
    pub(super) full_graph: Graph,
    /// One for each restricted offer.
    pub(super) guards: Vec<RestrictedOffer>,
    variants: OnceLock<Box<Variant<T>>>,
}

/// A link in a list that only grows, so that it is read without a lock.
#[derive(Debug)]
struct Variant<T> {
    /// Whether each restricted offer is visible.
    mask: Vec<bool>,
    value: T,
    next: OnceLock<Box<Self>>,
}

impl<T> RestrictedOffers<T> {
    /// Takes the restricted offers out of `dataset`, if it has any.
    pub(super) fn take_from(dataset: &mut Dataset) -> Option<Box<Self>> {
        let guards = RestrictedOffer::all(&dataset.graph.view());
        if guards.is_empty() {
            return None;
        }
        let full_graph = RestrictedOffer::strip(&dataset.graph, [].iter());
        dataset.graph = RestrictedOffer::strip(&full_graph, guards.iter());
        Some(Box::new(Self {
            full_graph,
            guards,
            variants: OnceLock::new(),
        }))
    }

    /// Whether `viewer` sees each of the offers. `None` if it sees none.
    pub(super) fn mask_for(&self, viewer: &Viewer) -> Option<Vec<bool>> {
        let mask: Vec<bool> = self
            .guards
            .iter()
            .map(|guard| viewer.sees(&guard.audience))
            .collect();
        mask.contains(&true).then_some(mask)
    }

    /// The variant for `mask`, if it has been made.
    pub(super) fn get(&self, mask: &[bool]) -> Option<&T> {
        let mut variant = self.variants.get()?;
        while variant.mask != mask {
            variant = variant.next.get()?;
        }
        Some(&variant.value)
    }

    /// The variant for `mask`. The first call makes it from the graph with only those offers.
    pub(super) fn get_or_make(&self, mask: &[bool], make: impl Fn(Graph) -> T) -> &T {
        let mut slot = &self.variants;
        loop {
            let variant = slot.get_or_init(|| {
                Box::new(Variant {
                    mask: mask.into(),
                    value: make(self.graph_for(mask)),
                    next: OnceLock::new(),
                })
            });
            if variant.mask == mask {
                return &variant.value;
            }
            slot = &variant.next;
        }
    }

    fn graph_for(&self, mask: &[bool]) -> Graph {
        let guards = self.guards.iter().zip(mask);
        let hidden = guards.filter(|(_, is_visible)| !**is_visible);
        RestrictedOffer::strip(&self.full_graph, hidden.map(|(guard, _)| guard))
    }
}
