//! A dataset's page.

mod facts;
mod markup;
mod offers;
mod original;

use std::sync::Arc;

use askama::Template;
use axum::response::Response;
use catbridge_dcat::Syntax;
use catbridge_dsp::Version;
use catbridge_model::vocab::{cb, dcat, dct, odrl};
use catbridge_model::{DatasetId, media_type};
use catbridge_store::{Entry, View};
use jiff::Timestamp;

use super::link::Link;
use super::node::Node;
use super::{Frame, words};
use crate::App;
use crate::call::Call;
use crate::failure::{Failure, JSON};
use crate::routes::encode;
use facts::Facts;
use offers::Offer;

#[derive(Template)]
#[template(path = "dataset.html")]
struct Page<'a> {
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

struct Distribution {
    title: Option<String>,
    description: Option<String>,
    media_type: Option<String>,
    /// Its file format, size and, at another provider's connector, kind of transfer.
    details: Vec<String>,
    access: Option<Link>,
    download: Option<Link>,
    licence: Option<Link>,
    /// The connector of another provider, at which it is negotiated.
    connector: Option<String>,
}

struct Format {
    name: String,
    media_type: &'static str,
    url: String,
}

pub(super) async fn page(call: &Call, frame: &Frame) -> Result<Response, Failure> {
    let (view, id) = (call.view()?, DatasetId::parse(&call.last_segment()));
    let record = original::fetch(&call.app.store, crate::dcat::find(&view, id)?).await;
    let (app, frame) = (Arc::clone(&call.app), frame.clone());
    call.render(move || {
        Ok(render(
            &app,
            &frame,
            &view,
            crate::dcat::find(&view, id)?,
            record,
        ))
    })
    .await?
}

fn render(
    app: &App,
    frame: &Frame,
    view: &View,
    entry: &Entry,
    record: Option<String>,
) -> Response {
    let (graph, base) = (entry.dataset.graph.view(), frame.base());
    let dataset = Node::root(&graph);
    let state = app
        .check_source(&entry.source, view)
        .ok()
        .and_then(|()| view.source_state(&entry.source));
    let distribution = |node| Distribution::new(node, dataset);
    let distributions: Vec<Distribution> = dataset
        .all(dcat::HAS_DISTRIBUTION)
        .map(distribution)
        .collect();
    let keyword = |keyword: &str| {
        Link::named(
            keyword,
            &format!("{base}/?keyword={}", encode(&keyword.to_lowercase())),
        )
    };
    frame.respond(&Page {
        frame,
        url: frame.site().dataset_url(entry.dataset.id),
        title: dataset.title(),
        description: dataset.description(),
        keywords: dataset.texts(dcat::KEYWORD).map(keyword).collect(),
        stale_since: state
            .and_then(|state| Timestamp::from_millisecond(state.stale_since?).ok())
            .map(words::time),
        offers: dataset.all(odrl::HAS_POLICY).map(Offer::new).collect(),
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

impl Distribution {
    fn new(node: Node<'_>, dataset: Node<'_>) -> Self {
        let format = node
            .text(cb::FILE_FORMAT)
            .and_then(|name| name.rsplit('/').next());
        let connector = node
            .all(dcat::ACCESS_SERVICE)
            .find_map(|service| service.text(dcat::ENDPOINT_URL));
        let transfer = connector.and(node.text(cb::TRANSFER_FORMAT));
        let download = node.text(dcat::DOWNLOAD_URL);
        let size = node
            .text(dcat::BYTE_SIZE)
            .and_then(|bytes| bytes.parse().ok())
            .map(words::size);
        Self {
            title: node.text(dct::TITLE).map(Into::into),
            description: node.text(dct::DESCRIPTION).map(Into::into),
            media_type: node.text(dcat::MEDIA_TYPE).and_then(media_type::essence),
            details: [format.map(Into::into), size, transfer.map(Into::into)]
                .into_iter()
                .flatten()
                .collect(),
            access: node
                .text(dcat::ACCESS_URL)
                .filter(|url| Some(*url) != download)
                .map(Link::to),
            download: download.map(Link::to),
            licence: node
                .text(dct::LICENSE)
                .filter(|own| Some(*own) != dataset.text(dct::LICENSE))
                .map(Link::licence),
            connector: connector.map(Into::into),
        }
    }
}

fn formats(entry: &Entry, view: &View) -> Vec<Format> {
    let (id, site) = (entry.dataset.id, view.site());
    let (base, page) = (site.base_url(), site.dataset_url(id));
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
        let name = match syntax {
            Syntax::Turtle => "Turtle",
            Syntax::JsonLd => "JSON-LD",
            Syntax::RdfXml => "RDF/XML",
            Syntax::N3 => "N3",
            Syntax::NTriples => "N-Triples",
            other => other.extension(),
        };
        format(
            name,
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
