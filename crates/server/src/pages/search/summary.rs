//! What a search needs of each dataset, kept between requests so that few of them unpack any graph.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use catbridge_model::vocab::{cb, dcat, dct};
use catbridge_model::{DatasetId, LatLon, Node, Viewer};
use catbridge_store::{Entry, View};

use super::facet::Facet;
use crate::pages::dataset_view::DisplayNode;
use crate::pages::link::licence_name;

/// How many sets of audiences have their summaries kept.
const MAX_VIEWS: usize = 8;

pub(super) struct Summary {
    pub(super) id: DatasetId,
    revision: u64,
    /// All that is searched, in lower case, the titles first.
    text: Box<str>,
    titles_end: usize,
    pub(super) values: Box<[(Facet, Box<str>)]>,
    pub(super) position: Option<LatLon>,
}

/// The summaries of the latest views. They are made at the first search, so a catalogue that nobody browses has none.
#[derive(Default)]
pub(crate) struct SummaryCache(Mutex<Vec<CachedView>>);

struct CachedView {
    viewer: Viewer,
    revision: u64,
    summaries: Arc<[Arc<Summary>]>,
}

impl SummaryCache {
    /// One summary for each dataset of `view`, in its order. Only those that have changed are made anew.
    pub(super) fn of(&self, view: &View) -> Arc<[Arc<Summary>]> {
        let mut views = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let sees_the_same =
            |cached: &CachedView| cached.viewer.audiences() == view.viewer().audiences();
        if let Some(cached) = views
            .iter()
            .find(|cached| sees_the_same(cached) && cached.revision == view.revision())
        {
            return Arc::clone(&cached.summaries);
        }
        let known: HashMap<u64, &Arc<Summary>> = views
            .iter()
            .flat_map(|cached| cached.summaries.iter())
            .map(|summary| (summary.revision, summary))
            .collect();
        let summary = |entry: &Entry| {
            known.get(&entry.revision).map_or_else(
                || Arc::new(Summary::new(entry)),
                |summary| Arc::clone(summary),
            )
        };
        let summaries: Arc<[Arc<Summary>]> = view.all().distinct().iter().map(summary).collect();
        views.retain(|cached| !sees_the_same(cached));
        views.insert(
            0,
            CachedView {
                viewer: view.viewer().clone(),
                revision: view.revision(),
                summaries: Arc::clone(&summaries),
            },
        );
        views.truncate(MAX_VIEWS);
        summaries
    }
}

impl Summary {
    fn new(entry: &Entry) -> Self {
        let graph = entry.dataset.graph.view();
        let dataset = graph.root_node();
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
        for publisher in dataset.values(dct::PUBLISHER).filter_map(Node::link) {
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
        let id = entry.dataset.id;
        let revision = entry.revision;
        let position = dataset.position();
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
