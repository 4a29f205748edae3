//! Datasets with offers that not every viewer may see. The entry itself shows none of them, so a path that forgets
//! to ask for the viewer's copy shows too little, never too much.

use std::sync::OnceLock;

use catbridge_model::policy::Guard;
use catbridge_model::{Audience, Dataset, Graph, Viewer};
use oxrdf::TermRef;

use super::{Entry, View};

#[derive(Debug)]
pub(super) struct Guarded {
    /// The graph with every offer.
    whole: Graph,
    guards: Vec<Guard>,
    copies: OnceLock<Box<ViewersCopy>>,
}

/// The entry for viewers who see one set of offers. Copies are made at first sight, and form a list that only grows.
#[derive(Debug)]
struct ViewersCopy {
    sees: Vec<bool>,
    entry: Entry,
    next: OnceLock<Box<ViewersCopy>>,
}

impl Guarded {
    /// Takes the restricted offers out of `dataset`, if it has any.
    pub(super) fn take_from(dataset: &mut Dataset) -> Option<Box<Self>> {
        let guards = Some(Guard::all(&dataset.graph.view())).filter(|guards| !guards.is_empty())?;
        let whole = Guard::strip(&dataset.graph, [].iter());
        dataset.graph = Guard::strip(&whole, guards.iter());
        Some(Box::new(Self {
            whole,
            guards,
            copies: OnceLock::new(),
        }))
    }
}

impl Entry {
    /// The graph with every offer, for the RDF store.
    pub(super) fn whole_graph(&self) -> &Graph {
        self.guarded
            .as_ref()
            .map_or(&self.dataset.graph, |guarded| &guarded.whole)
    }

    /// Whether `node` is in an offer that `viewer` may not see.
    pub(super) fn hides(&self, node: TermRef<'_>, viewer: &Viewer) -> bool {
        self.guards()
            .any(|guard| !viewer.sees(&guard.audience) && guard.covers(node))
    }

    fn guards(&self) -> impl Iterator<Item = &Guard> {
        self.guarded.iter().flat_map(|guarded| &guarded.guards)
    }

    fn copy(&self, guarded: &Guarded, sees: &[bool]) -> Self {
        let hidden = guarded
            .guards
            .iter()
            .zip(sees)
            .filter(|(_, sees)| !**sees)
            .map(|(guard, _)| guard);
        let dataset = Dataset::new(
            self.dataset.id,
            self.dataset.href.clone(),
            Guard::strip(&guarded.whole, hidden),
        );
        Self {
            fragments: Default::default(),
            renderers: self.renderers.clone(),
            dataset,
            item: self.item.clone(),
            source: self.source.clone(),
            audience: self.audience.clone(),
            guarded: None,
            ..*self
        }
    }
}

impl View {
    /// The entry at a position, with the offers that this viewer may see.
    pub(super) fn entry(&self, position: u32) -> Option<&Entry> {
        self.snapshot
            .datasets
            .entry(position)
            .map(|entry| self.copy_of(entry))
    }

    /// What [`View::copy_of`] gives, if that has no copy to make.
    pub(super) fn existing_copy_of<'a>(&self, entry: &'a Entry) -> Option<&'a Entry> {
        let Some((guarded, sees)) = self.visible_offers(entry) else {
            return Some(entry);
        };
        let mut copies = std::iter::successors(guarded.copies.get(), |copy| copy.next.get());
        copies
            .find(|copy| copy.sees == sees)
            .map(|copy| &copy.entry)
    }

    /// Which of a dataset's restricted offers the viewer sees, if it sees any.
    fn visible_offers<'a>(&self, entry: &'a Entry) -> Option<(&'a Guarded, Vec<bool>)> {
        let guarded = entry.guarded.as_deref()?;
        let sees: Vec<bool> = entry
            .guards()
            .map(|guard| self.viewer().sees(&guard.audience))
            .collect();
        sees.contains(&true).then_some((guarded, sees))
    }

    pub(super) fn copy_of<'a>(&self, entry: &'a Entry) -> &'a Entry {
        let Some((guarded, sees)) = self.visible_offers(entry) else {
            return entry;
        };
        let mut slot = &guarded.copies;
        loop {
            let copy = slot.get_or_init(|| {
                let entry = entry.copy(guarded, &sees);
                Box::new(ViewersCopy {
                    sees: sees.clone(),
                    entry,
                    next: OnceLock::new(),
                })
            });
            if copy.sees == sees {
                return &copy.entry;
            }
            slot = &copy.next;
        }
    }

    /// The audience of one of a dataset's offers, apart from the dataset's own.
    pub fn audience_of(&self, entry: &Entry, offer: TermRef<'_>) -> Audience {
        let mut guards = self
            .snapshot
            .datasets
            .entry(entry.position)
            .into_iter()
            .flat_map(Entry::guards);
        guards
            .find(|guard| guard.covers(offer))
            .map(|guard| guard.audience.clone())
            .unwrap_or_default()
    }
}
