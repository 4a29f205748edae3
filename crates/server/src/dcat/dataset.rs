//! One dataset, in an RDF syntax or as an entry of `data.json`.

use axum::http::header::{CONTENT_TYPE, VARY};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_dcat::{Feed, Syntax, Times};
use catbridge_model::{DatasetId, Site};
use catbridge_store::{Entry, View};

use crate::context::RequestContext;
use crate::etag::ETag;
use crate::http::accept;
use crate::http::error::{HttpError, JSON};

#[derive(Clone, Copy, Hash)]
enum Form {
    Rdf(Syntax),
    Json,
}

/// One dataset, by extension or by `Accept`.
pub(crate) async fn dataset(cx: RequestContext) -> Result<Response, HttpError> {
    let name = cx.last_segment();
    let view = cx.view()?;
    let (id, extension) = name
        .split_once('.')
        .map_or((&*name, None), |(id, extension)| (id, Some(extension)));
    let entry = find(&view, DatasetId::parse(id))?;
    let (media_type, form) =
        match extension.map(|extension| (extension, Syntax::with_extension(extension))) {
            Some((_, Some(syntax))) => (syntax.media_type(), Form::Rdf(syntax)),
            Some(("json", _)) => (JSON, Form::Json),
            Some(_) => {
                return Err(HttpError::not_found(
                    "a dataset is there as .ttl, .jsonld, .rdf, .n3, .nt and .json",
                ));
            }
            None => {
                let rdf = Syntax::ALL
                    .iter()
                    .map(|&syntax| (syntax.media_type(), Form::Rdf(syntax)));
                accept::choose(
                    cx.header("accept"),
                    &rdf.chain([(JSON, Form::Json)]).collect::<Vec<_>>(),
                )?
            }
        };
    let etag = ETag::of_dataset(&cx, &view, entry, form);
    let mut response = etag.not_modified(&cx).unwrap_or_else(|| {
        let body = match form {
            Form::Rdf(syntax) => document(entry, syntax, view.site()),
            Form::Json => {
                catbridge_dcat::data_json(&entry.dataset, times(entry), view.site()).to_string()
            }
        };
        ([(CONTENT_TYPE, media_type)], etag.header(), body).into_response()
    });
    response
        .headers_mut()
        .append(VARY, HeaderValue::from_static("Accept"));
    Ok(response)
}

pub(crate) fn find(view: &View, id: Option<DatasetId>) -> Result<&Entry, HttpError> {
    id.and_then(|id| view.get(id))
        .ok_or_else(|| match id.and_then(|id| view.tombstone(id)) {
            Some(_) => HttpError::new(StatusCode::GONE, "gone", "this dataset has been deleted"),
            None => HttpError::not_found("there is no dataset with this id"),
        })
}

pub(super) fn document(entry: &Entry, syntax: Syntax, site: &Site) -> String {
    let mut out = String::new();
    let mut feed = Feed::start(syntax, site, &mut out);
    feed.dataset(&entry.dataset, Some(times(entry)), &mut out);
    feed.finish(&mut out);
    out
}

pub(super) fn times(entry: &Entry) -> Times {
    Times {
        created: entry.created,
        changed: entry.changed,
    }
}
