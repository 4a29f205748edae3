//! Pages for people. Where a URL serves machines too, a client gets the page only if it likes HTML best.

mod assets;
mod dataset;
mod download;
mod frame;
mod link;
mod node;
mod plot;
mod search;
mod sources;
mod sparql;
mod tiles;
mod words;

use axum::http::HeaderValue;
use axum::http::header::VARY;
use axum::response::{IntoResponse, Response};
use catbridge_dcat::Syntax;

use crate::call::Call;
use crate::failure::{Failure, JSON};
use crate::{dcat, negotiate};
pub(crate) use assets::asset;
use frame::Frame;
pub(crate) use search::Cards;
pub use tiles::MapTiles;

/// What the URLs of pages give to machines, beside RDF.
const DATA_TYPES: [&str; 6] = [
    JSON,
    "application/xml",
    "application/sparql-results+json",
    "application/sparql-results+xml",
    "text/csv",
    "text/tab-separated-values",
];

pub(crate) async fn home(call: Call) -> Result<Response, Failure> {
    let frame = Frame::new(&call, "");
    Ok(frame.or_problem(search::page(&call, &frame).await))
}

pub(crate) async fn dataset(call: Call) -> Result<Response, Failure> {
    if call.last_segment().contains('.') || !wants_page(&call) {
        return Ok(negotiated(dcat::dataset(call).await));
    }
    let frame = Frame::new(&call, "datasets");
    Ok(negotiated(
        frame.or_problem(dataset::page(&call, &frame).await),
    ))
}

pub(crate) async fn sources(call: Call) -> Result<Response, Failure> {
    if !wants_page(&call) {
        return Ok(negotiated(crate::sources::sources(call).await));
    }
    let frame = Frame::new(&call, "sources");
    Ok(negotiated(
        frame.or_problem(sources::page(&call, &frame).await),
    ))
}

pub(crate) async fn sparql(call: Call) -> Result<Response, Failure> {
    if download::is_asked_for(&call) {
        return download::file(&call).await;
    }
    if !wants_page(&call) {
        return Ok(negotiated(dcat::sparql::query(call).await));
    }
    let frame = Frame::new(&call, "sparql");
    Ok(negotiated(
        frame.or_problem(sparql::page(&call, &frame).await),
    ))
}

fn wants_page(call: &Call) -> bool {
    let data = Syntax::ALL
        .iter()
        .map(|syntax| syntax.media_type())
        .chain(DATA_TYPES);
    let offers: Vec<_> = data
        .map(|media_type| (media_type, false))
        .chain([("text/html", true)])
        .collect();
    negotiate::choose(call.header("accept"), &offers).is_ok_and(|(_, is_page)| is_page)
}

fn negotiated(answer: impl IntoResponse) -> Response {
    let mut response = answer.into_response();
    if response
        .headers()
        .get_all(VARY)
        .iter()
        .all(|name| name != "Accept")
    {
        response
            .headers_mut()
            .append(VARY, HeaderValue::from_static("Accept"));
    }
    response
}
