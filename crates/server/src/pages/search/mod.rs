//! The home page: a search of the catalogue.

mod cards;
mod facets;
mod query;

use std::sync::Arc;

use askama::Template;
use axum::response::Response;
use catbridge_model::vocab::{cb, dct};
use catbridge_store::{Entry, View};

use super::link::licence_name;
use super::node::Node;
use super::plot::{Cluster, Plot};
use super::{Frame, words};
use crate::call::Call;
use crate::failure::Failure;
use cards::Card;
pub(crate) use cards::Cards;
use facets::Group;
use query::Query;

const PAGE_SIZE: usize = 20;

#[derive(Template)]
#[template(path = "empty.html")]
struct Empty<'a> {
    frame: &'a Frame,
}

#[derive(Template)]
#[template(path = "search.html")]
struct Page<'a> {
    frame: &'a Frame,
    query: &'a Query,
    total: String,
    /// Each condition, and the URL of the search without it.
    conditions: Vec<(String, String)>,
    groups: Vec<Group>,
    hits: Vec<Hit>,
    pages: usize,
    previous: Option<String>,
    next: Option<String>,
    plot: Option<Plot>,
    placed: String,
}

struct Hit {
    url: String,
    title: String,
    description: Option<String>,
    source: String,
    media_types: Vec<String>,
    licence: Option<String>,
    modified: Option<String>,
}

pub(super) async fn page(call: &Call, frame: &Frame) -> Result<Response, Failure> {
    let (view, query) = (call.view()?, Query::read(call.parameters()?)?);
    if view.all().is_empty() {
        return Ok(frame.respond(&Empty { frame }));
    }
    let (app, frame) = (Arc::clone(&call.app), frame.clone());
    call.render(move || render(&frame, &view, &app.cards.of(&view), &query))
        .await
}

fn render(frame: &Frame, view: &View, cards: &[Arc<Card>], query: &Query) -> Response {
    let found = cards
        .iter()
        .map(Arc::as_ref)
        .filter(|card| query.matches(card));
    let (mut matches, others): (Vec<&Card>, Vec<&Card>) =
        found.partition(|card| query.matches_title(card));
    matches.extend(others);
    let (base, pages) = (frame.base(), matches.len().div_ceil(PAGE_SIZE));
    let query = &query.on_page(query.skipped.min(pages.saturating_sub(1)));
    let shown = matches
        .iter()
        .skip(query.skipped * PAGE_SIZE)
        .take(PAGE_SIZE)
        .filter_map(|card| view.get(card.id));
    let points: Vec<_> = matches
        .iter()
        .filter_map(|card| Some((card.position?, card.id)))
        .collect();
    let describe =
        |cluster: &Cluster<_>| match view.get(cluster.first).filter(|_| cluster.count == 1) {
            Some(entry) => {
                let hit = Hit::new(entry, frame);
                (hit.title, hit.url)
            }
            None => (
                words::count(cluster.count, "dataset"),
                query.within(Some(query::padded(cluster.bounds))).url(base),
            ),
        };
    frame.respond(&Page {
        frame,
        query,
        total: words::count(matches.len(), "dataset"),
        conditions: conditions(query, base),
        groups: facets::groups(&matches, query, base),
        hits: shown.map(|entry| Hit::new(entry, frame)).collect(),
        pages,
        previous: query
            .skipped
            .checked_sub(1)
            .map(|skipped| query.on_page(skipped).url(base)),
        next: (query.skipped + 1 < pages).then(|| query.on_page(query.skipped + 1).url(base)),
        plot: Plot::new(&points, query.bounds, frame.tiles(), describe),
        placed: format!(
            "{} of {}",
            words::number(points.len()),
            words::number(matches.len())
        ),
    })
}

fn conditions(query: &Query, base: &str) -> Vec<(String, String)> {
    let text =
        (!query.text.is_empty()).then(|| (format!("“{}”", query.text), query.without_text()));
    let chosen = query.chosen.iter().map(|(facet, value)| {
        (
            format!("{}: {value}", facet.title()),
            query.toggling(*facet, value),
        )
    });
    let area = query
        .bounds
        .map(|_| ("In the chosen box".into(), query.within(None)));
    text.into_iter()
        .chain(chosen)
        .chain(area)
        .map(|(name, without)| (name, without.url(base)))
        .collect()
}

impl Page<'_> {
    /// Whether the catalogue's description is short enough to be the heading.
    fn has_headline(&self) -> bool {
        (1..=80).contains(&self.frame.site().description.chars().count())
    }
}

impl Hit {
    fn new(entry: &Entry, frame: &Frame) -> Self {
        let graph = entry.dataset.graph.view();
        let dataset = Node::root(&graph);
        Self {
            url: frame.site().dataset_url(entry.dataset.id),
            title: words::cut(dataset.title(), 200),
            description: dataset.description().map(|text| words::cut(text, 240)),
            source: entry.source.to_string(),
            media_types: dataset
                .texts(cb::CONTENT_TYPE)
                .take(4)
                .map(Into::into)
                .collect(),
            licence: dataset
                .text(dct::LICENSE)
                .map(|iri| words::cut(licence_name(iri), 80)),
            modified: dataset
                .text(dct::MODIFIED)
                .map(|text| words::stated_time(text.split('T').next().unwrap_or(text))),
        }
    }
}
