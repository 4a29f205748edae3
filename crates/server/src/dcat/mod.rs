//! The faces for DCAT tools.

mod feed;
pub(crate) mod rest;
pub(crate) mod sparql;

use axum::http::header::{CONTENT_TYPE, VARY};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_dcat::{Feed, Syntax, Times};
use catbridge_model::{DatasetId, Site};
use catbridge_store::{Entry, View};

use crate::call::Call;
use crate::etag::ETag;
use crate::failure::{Failure, JSON};
use crate::negotiate;
pub(crate) use feed::{catalog, data_json};

#[derive(Clone, Copy, Hash)]
enum Form {
    Rdf(Syntax),
    Json,
}

/// One dataset, by extension or by `Accept`.
pub(crate) async fn dataset(call: Call) -> Result<Response, Failure> {
    let (name, view) = (call.last_segment(), call.view()?);
    let (id, extension) = name
        .split_once('.')
        .map_or((&*name, None), |(id, extension)| (id, Some(extension)));
    let entry = find(&view, DatasetId::parse(id))?;
    let (media_type, form) =
        match extension.map(|extension| (extension, Syntax::with_extension(extension))) {
            Some((_, Some(syntax))) => (syntax.media_type(), Form::Rdf(syntax)),
            Some(("json", _)) => (JSON, Form::Json),
            Some(_) => {
                return Err(Failure::not_found(
                    "a dataset is there as .ttl, .jsonld, .rdf, .n3, .nt and .json",
                ));
            }
            None => {
                let rdf = Syntax::ALL
                    .iter()
                    .map(|&syntax| (syntax.media_type(), Form::Rdf(syntax)));
                negotiate::choose(
                    call.header("accept"),
                    &rdf.chain([(JSON, Form::Json)]).collect::<Vec<_>>(),
                )?
            }
        };
    let etag = ETag::of_dataset(&call, &view, entry, form);
    let mut response = etag.not_modified(&call).unwrap_or_else(|| {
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

pub(crate) fn find(view: &View, id: Option<DatasetId>) -> Result<&Entry, Failure> {
    id.and_then(|id| view.get(id))
        .ok_or_else(|| match id.and_then(|id| view.tombstone(id)) {
            Some(_) => Failure::new(StatusCode::GONE, "gone", "this dataset has been deleted"),
            None => Failure::not_found("there is no dataset with this id"),
        })
}

fn document(entry: &Entry, syntax: Syntax, site: &Site) -> String {
    let mut out = String::new();
    let mut feed = Feed::start(syntax, site, &mut out);
    feed.dataset(&entry.dataset, Some(times(entry)), &mut out);
    feed.finish(&mut out);
    out
}

fn times(entry: &Entry) -> Times {
    Times {
        created: entry.created,
        changed: entry.changed,
    }
}
