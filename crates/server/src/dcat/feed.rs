//! The feeds that harvesters read.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use catbridge_dcat::{Feed, Paging, Syntax};
use catbridge_model::date::When;
use catbridge_model::quoted;
use catbridge_store::{Cursor, Page, Selection, View, Window};
use jiff::Timestamp;

use super::times;
use crate::call::{Call, Parameters, invalid_parameter};
use crate::etag::ETag;
use crate::failure::{Failure, JSON};
use crate::joined;

const PURPOSE: &str = "dcat page";
/// Datasets on a page of `/data.json`. Its pages go by number, which deletions shift, so one page holds as many as
/// fit in the 50 MB that CKAN will download.
const DATA_JSON_PAGE: usize = 20_000;

pub(crate) async fn catalog(call: Call) -> Result<Response, Failure> {
    let name = call.last_segment();
    let syntax = name
        .rsplit('.')
        .next()
        .and_then(Syntax::with_extension)
        .unwrap_or(Syntax::Turtle);
    let (view, mut parameters, size) = (
        call.view()?,
        call.parameters()?,
        call.app.settings().page_size,
    );
    let since = modified_since(&mut parameters)?;
    let cursor = match parameters.take("after")? {
        Some(token) => call
            .app
            .open_token(PURPOSE, &token)
            .filter(|cursor| call.app.is_current(cursor))
            .ok_or_else(|| invalid_parameter("after is damaged; start again without it"))?,
        None => numbered(&mut parameters, size)?,
    };
    let etag = ETag::of(&call, &view, size);
    if let Some(not_modified) = etag.not_modified(&call) {
        return Ok(not_modified);
    }
    let (app, first) = (
        call.app.clone(),
        format!("{}/{name}", view.site().base_url()),
    );
    let body = call.render(move || {
        let page = changed_since(&view, since).page(&Window {
            cursor: cursor.clone(),
            size,
        });
        let link = |cursor: &Cursor| {
            let after = (*cursor != Cursor::Offset(0))
                .then(|| format!("after={}", app.token(PURPOSE, cursor)));
            let query: Vec<String> = since
                .map(|since| format!("modified_since={since}"))
                .into_iter()
                .chain(after)
                .collect();
            if query.is_empty() {
                first.clone()
            } else {
                format!("{first}?{}", query.join("&"))
            }
        };
        let mut paging = Paging::default();
        (paging.this, paging.first, paging.total) =
            (link(&cursor), link(&Cursor::Offset(0)), page.total);
        (paging.previous, paging.next) = (
            page.previous.as_ref().map(link),
            page.next.as_ref().map(link),
        );
        render(&page, &paging, syntax)
    });
    Ok((
        [(CONTENT_TYPE, syntax.media_type())],
        etag.header(),
        body.await?,
    )
        .into_response())
}

fn render(page: &Page, paging: &Paging, syntax: Syntax) -> String {
    let mut out = String::new();
    let mut feed = Feed::start(syntax, page.view().site(), &mut out);
    feed.catalog(page.iter_from(0).map(|entry| entry.dataset.id), &mut out);
    feed.paging(paging, &mut out);
    page.iter_from(0)
        .for_each(|entry| feed.dataset(&entry.dataset, Some(times(entry)), &mut out));
    feed.finish(&mut out);
    out
}

pub(crate) async fn data_json(call: Call) -> Result<Response, Failure> {
    let (view, mut parameters) = (call.view()?, call.parameters()?);
    let (since, cursor) = (
        modified_since(&mut parameters)?,
        numbered(&mut parameters, DATA_JSON_PAGE)?,
    );
    let (etag, site) = (ETag::of(&call, &view, ()), view.site().clone());
    if let Some(not_modified) = etag.not_modified(&call) {
        return Ok(not_modified);
    }
    let page = call
        .render(move || {
            changed_since(&view, since).page(&Window {
                cursor,
                size: DATA_JSON_PAGE,
            })
        })
        .await?;
    let page = call.app.prepare(&call.client, page, None).await?;
    let body = joined::body(b"[".into(), page, b"]".into(), move |_, entry, out| {
        let _ = serde_json::to_writer(
            out,
            &catbridge_dcat::data_json(&entry.dataset, times(entry), &site),
        );
    });
    Ok(([(CONTENT_TYPE, JSON)], etag.header(), body).into_response())
}

/// The start of the page with the number that CKAN's own feeds go by.
fn numbered(parameters: &mut Parameters, size: usize) -> Result<Cursor, Failure> {
    Ok(Cursor::Offset(
        (parameters.take_count("page", 1)?.unwrap_or(1) - 1).saturating_mul(size),
    ))
}

fn modified_since(parameters: &mut Parameters) -> Result<Option<Timestamp>, Failure> {
    let read = |text: String| {
        // The plus of an offset arrives as a space unless it was encoded.
        let when = When::parse(&text)
            .or_else(|error| When::parse(&text.replace(' ', "+")).map_err(|_| error));
        when.map(When::start).map_err(|error| {
            invalid_parameter(format!("modified_since: {} {error}", quoted(&text)))
        })
    };
    parameters.take("modified_since")?.map(read).transpose()
}

fn changed_since(view: &View, since: Option<Timestamp>) -> Selection {
    since.map_or_else(
        || view.all(),
        |since| view.all().retain(|entry| entry.changed >= since),
    )
}
