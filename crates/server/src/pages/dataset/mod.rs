//! A dataset's page.

mod distribution;
mod facts;
mod markup;
mod offers;
mod original;

use askama::Template;
use axum::response::Response;
use catbridge_dcat::Syntax;
use catbridge_dsp::Version;
use catbridge_model::DatasetId;
use catbridge_model::vocab::{dcat, odrl};
use catbridge_store::{Entry, SourceState, View};
use jiff::Timestamp;

use super::dataset_view::DisplayNode;
use super::frame::Frame;
use super::link::Link;
use super::words;
use crate::context::RequestContext;
use crate::http::error::{HttpError, JSON};
use crate::http::percent::encode;
use distribution::Distribution;
use facts::Facts;
use offers::Offer;
pub use offers::offer_in_words;

#[derive(Template)]
#[template(path = "dataset.html")]
struct DatasetPage<'a> {
    frame: &'a Frame,
    url: String,
    title: &'a str,
    description: Option<&'a str>,
    keywords: Vec<Link>,
    /// Since when its source has failed.
    stale_since: Option<String>,
    offers: Vec<Offer>,
    markup: String,
    distributions: Vec<Distribution>,
    lists: [(&'static str, Facts); 2],
    formats: Vec<Format>,
    record: Option<String>,
}

struct Format {
    name: String,
    media_type: &'static str,
    url: String,
}

pub(super) async fn page(cx: &RequestContext, frame: &Frame) -> Result<Response, HttpError> {
    let view = cx.view()?;
    let id = DatasetId::parse(&cx.last_segment());
    let entry = crate::dcat::find(&view, id)?;
    let record = original::fetch(cx.node().store(), entry).await;
    let knows_source = cx.check_source(&entry.source).is_ok();
    let frame = frame.clone();
    cx.render(move || {
        let entry = crate::dcat::find(&view, id)?;
        let state = view.source_state(&entry.source).filter(|_| knows_source);
        Ok(render(&frame, &view, entry, state, record))
    })
    .await?
}

fn render(
    frame: &Frame,
    view: &View,
    entry: &Entry,
    state: Option<&SourceState>,
    record: Option<String>,
) -> Response {
    let base = frame.base();
    let graph = entry.dataset.graph.view();
    let dataset = graph.root_node();
    let distribution = |node| Distribution::new(node, dataset);
    let distributions: Vec<Distribution> = dataset
        .values(dcat::HAS_DISTRIBUTION)
        .map(distribution)
        .collect();
    let keyword = |keyword: &str| {
        Link::named(
            keyword,
            &format!("{base}/?keyword={}", encode(&keyword.to_lowercase())),
        )
    };
    frame.respond(&DatasetPage {
        frame,
        url: frame.site().dataset_url(entry.dataset.id),
        title: dataset.title(),
        description: dataset.description(),
        keywords: dataset.texts(dcat::KEYWORD).map(keyword).collect(),
        stale_since: state
            .and_then(|state| Timestamp::from_millisecond(state.stale_since?).ok())
            .map(words::time),
        offers: dataset.values(odrl::HAS_POLICY).map(Offer::new).collect(),
        markup: markup::schema_org(entry.dataset.id, dataset, &distributions, frame.site()),
        distributions,
        lists: [
            ("About", facts::about(dataset, view)),
            ("Origin", facts::origin(entry, dataset, state, base)),
        ],
        formats: formats(entry, view),
        record: record.as_deref().map(original::indented),
    })
}

fn formats(entry: &Entry, view: &View) -> Vec<Format> {
    let id = entry.dataset.id;
    let site = view.site();
    let base = site.base_url();
    let page = site.dataset_url(id);
    let format = |name: &str, media_type, url| Format {
        name: name.into(),
        media_type,
        url,
    };
    let dsp = Version::ALL.iter().map(|version| {
        format(
            &format!("DSP {}", version.name()),
            JSON,
            format!("{}/catalog/datasets/{id}", site.endpoint(version.name())),
        )
    });
    let rdf = Syntax::ALL.iter().map(|&syntax| {
        format(
            syntax.name(),
            syntax.media_type(),
            format!("{page}.{}", syntax.extension()),
        )
    });
    // Another source may have the same href, so the item is asked of its own.
    let item = format!(
        "{base}/cat/sources/{}?href={}",
        encode(&entry.source),
        encode(&entry.item.href)
    );
    let others = [
        format("data.json", JSON, format!("{page}.json")),
        format("Hypercat", catbridge_hypercat::MEDIA_TYPE, item),
        format(
            "DCIP",
            JSON,
            format!("{base}/rest/dataset/id/{}.json", id.slug()),
        ),
    ];
    dsp.chain(rdf).chain(others).collect()
}
