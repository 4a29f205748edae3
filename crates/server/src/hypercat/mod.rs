//! The Hypercat server API (PAS 212, clauses 5 to 8).

mod events;
mod listing;
mod write;

use axum::http::Method;
use axum::response::{IntoResponse, Response};
use serde_json::Value;

use crate::context::RequestContext;
use crate::http::error::HttpError;
use crate::http::parameters::{Parameters, invalid_parameter};
pub(crate) use events::events;

pub(crate) const METHODS: &str = "GET, HEAD, POST, PUT, DELETE";

pub(crate) async fn catalogue(cx: RequestContext) -> Result<Response, HttpError> {
    match search_parameters(&cx)? {
        Some(parameters) => listing::list(&cx, None, parameters).await,
        None => write::write(&cx).await,
    }
}

pub(crate) async fn source(cx: RequestContext) -> Result<Response, HttpError> {
    let parameters = search_parameters(&cx)?
        .ok_or_else(|| invalid_parameter("items are written to /cat; a POST here needs ?multi"))?;
    listing::list(&cx, Some(&cx.last_segment()), parameters).await
}

pub(crate) async fn robots(cx: RequestContext) -> Result<Response, HttpError> {
    Ok(cx.server.settings().robots.clone().into_response())
}

/// The parameters of a read, with a multi-search from the body among them; nothing for a write.
fn search_parameters(cx: &RequestContext) -> Result<Option<Parameters>, HttpError> {
    let mut parameters = cx.parameters()?;
    let multi = parameters.take("multi")?;
    let is_read = match cx.request.method {
        Method::POST => multi.is_some() || is_multi_search(&cx.body),
        Method::PUT | Method::DELETE => false,
        _ => true,
    };
    let multi = match multi {
        Some(given) if !given.is_empty() => Some(given),
        _ if is_read && (multi.is_some() || cx.request.method == Method::POST) => Some(cx.text()?),
        _ => None,
    };
    parameters
        .0
        .extend(multi.map(|multi| ("multi".into(), multi)));
    Ok(is_read.then_some(parameters))
}

/// Clause 6.6 does not say that a POSTed search has `?multi`, so one is known by its shape too.
fn is_multi_search(body: &[u8]) -> bool {
    let is_search = |fields: serde_json::Map<String, Value>| {
        fields.keys().eq(["query"])
            || fields.keys().eq(["union"])
            || fields.keys().eq(["intersection"])
    };
    !body.windows(6).any(|bytes| bytes == b"\"href\"")
        && serde_json::from_slice(body).is_ok_and(is_search)
}
