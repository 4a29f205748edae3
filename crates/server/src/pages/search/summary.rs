//! What a search needs of each dataset, kept between requests so that few of them unpack any graph.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use catbridge_model::vocab::{cb, dcat, dct};
use catbridge_model::{DatasetId, Position, Viewer};
use catbridge_store::{Entry, View};

use super::facets::Facet;
use crate::pages::link::licence_name;
use crate::pages::node::Node;

/// How many sets of audiences have their cards kept.
const DECKS: usize = 8;

pub(super) struct Card {
    pub(super) id: DatasetId,
    revision: u64,
    /// All that is searched, in lower case, the titles first.
    text: Box<str>,
    titles_end: usize,
    pub(super) values: Box<[(Facet, Box<str>)]>,
    pub(super) position: Option<Position>,
}

/// The cards of the latest views. They are made at the first search, so a catalogue that nobody browses has none.
#[derive(Default)]
pub(crate) struct Cards(Mutex<Vec<Deck>>);

struct Deck {
    viewer: Viewer,
    revision: u64,
    cards: Arc<[Arc<Card>]>,
}

impl Cards {
    /// One card for each dataset of `view`, in its order. Only those that have changed are made anew.
    pub(super) fn of(&self, view: &View) -> Arc<[Arc<Card>]> {
        let mut decks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let sees_the_same = |deck: &Deck| deck.viewer.audiences() == view.viewer().audiences();
        if let Some(deck) = decks
            .iter()
            .find(|deck| sees_the_same(deck) && deck.revision == view.revision())
        {
            return Arc::clone(&deck.cards);
        }
        let known: HashMap<u64, &Arc<Card>> = decks
            .iter()
            .flat_map(|deck| deck.cards.iter())
            .map(|card| (card.revision, card))
            .collect();
        let card = |entry: &Entry| {
            known
                .get(&entry.revision)
                .map_or_else(|| Arc::new(Card::new(entry)), |card| Arc::clone(card))
        };
        let cards: Arc<[Arc<Card>]> = view.all().iter().map(card).collect();
        decks.retain(|deck| !sees_the_same(deck));
        decks.insert(
            0,
            Deck {
                viewer: view.viewer().clone(),
                revision: view.revision(),
                cards: Arc::clone(&cards),
            },
        );
        decks.truncate(DECKS);
        cards
    }
}

impl Card {
    fn new(entry: &Entry) -> Self {
        let graph = entry.dataset.graph.view();
        let dataset = Node::root(&graph);
        let mut text = String::new();
        let mut add = |part: &str| {
            text.extend([part.to_lowercase().as_str(), "\n"]);
            text.len()
        };
        let titles_end = dataset
            .texts(dct::TITLE)
            .map(&mut add)
            .last()
            .unwrap_or_default();
        let others = [dct::ALTERNATIVE, dct::DESCRIPTION, dcat::KEYWORD]
            .into_iter()
            .flat_map(|name| dataset.texts(name));
        for part in others.chain([&*entry.dataset.href]) {
            add(part);
        }
        for publisher in dataset.all(dct::PUBLISHER).filter_map(Node::link) {
            add(&publisher.text);
        }
        let mut values: Vec<(Facet, Box<str>)> =
            vec![(Facet::Source, entry.source.as_ref().into())];
        values.extend(
            dataset
                .texts(cb::CONTENT_TYPE)
                .map(|essence| (Facet::MediaType, essence.into())),
        );
        values.extend(
            dataset
                .licences()
                .map(|iri| (Facet::Licence, licence_name(iri).into())),
        );
        values.extend(
            dataset
                .texts(dcat::KEYWORD)
                .map(|keyword| (Facet::Keyword, keyword.to_lowercase().into())),
        );
        values.sort_unstable();
        values.dedup();
        let (id, revision, position) = (entry.dataset.id, entry.revision, dataset.position());
        Self {
            id,
            revision,
            text: text.into(),
            titles_end,
            values: values.into(),
            position,
        }
    }

    pub(super) fn has(&self, facet: Facet, value: &str) -> bool {
        self.values
            .iter()
            .any(|(own_facet, own)| *own_facet == facet && **own == *value)
    }

    pub(super) fn mentions(&self, word: &str) -> bool {
        self.text.contains(word)
    }

    pub(super) fn has_in_title(&self, word: &str) -> bool {
        self.text
            .get(..self.titles_end)
            .is_some_and(|titles| titles.contains(word))
    }
}
