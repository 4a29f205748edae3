//! Reading and searching a catalogue (5.3 and 6).

use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use catbridge_hypercat::search::{KINDS, Search};
use catbridge_hypercat::{CATALOGUE_END, MEDIA_TYPE, Relation, catalogue_start, rel};
use catbridge_model::vocab::{cb, dcat};
use catbridge_store::{Cursor, Page, Selection, View, Window};

use super::events;
use crate::call::{Call, Parameters, invalid_parameter};
use crate::etag::ETag;
use crate::failure::Failure;
use crate::joined;
use crate::routes::encode;

const PURPOSE: &str = "hypercat page";

pub(super) async fn list(
    call: &Call,
    source: Option<&str>,
    mut parameters: Parameters,
) -> Result<Response, Failure> {
    let view = call.view()?;
    source
        .map(|source| call.app.check_source(source, &view))
        .transpose()?;
    let window = window(call, &mut parameters)?;
    let search = Search::from_parameters(parameters.0.clone()).map_err(invalid_parameter)?;
    let (settings, mut metadata) = (
        Arc::clone(&call.app.settings()),
        metadata(call, &view, source),
    );
    let etag = ETag::of(
        call,
        &view,
        (
            &metadata,
            settings.signer.as_ref().map(|signer| signer.public_key()),
        ),
    );
    if let Some(not_modified) = etag.not_modified(call) {
        return Ok(not_modified);
    }

    let scope = source.map_or_else(|| view.all(), |source| view.all().of_source(source));
    let page = select(call, scope, search)
        .await?
        .page(window.as_ref().unwrap_or(&Window::ALL));
    let mut page = call.app.prepare(&call.client, page, None).await?;
    if let Some(window) = &window {
        let path = source
            .map(|source| format!("/sources/{}", encode(source)))
            .unwrap_or_default();
        metadata.extend(paging(
            call,
            &page,
            window,
            &format!("{}/cat{path}", view.site().base_url()),
            &parameters,
        ));
    }
    if settings.signer.is_some() {
        let signed = call.render(move || {
            let items = page.iter_from(0).map(|entry| &entry.item);
            let signature = settings
                .signer
                .as_ref()?
                .sign_listing(&metadata, items)
                .ok()?;
            Some((metadata.into_iter().chain(signature).collect(), page))
        });
        (metadata, page) = signed.await?.ok_or_else(|| {
            Failure::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "internal",
                "signing failed",
            )
        })?;
    }
    let headers = [
        ("content-type", MEDIA_TYPE.into()),
        (
            events::LAST_EVENT_ID,
            events::id(&call.app, view.bookmark()),
        ),
    ];
    let body = joined::body(
        catalogue_start(&metadata),
        page,
        CATALOGUE_END.into(),
        |_, entry, out| entry.item.write(out),
    );
    Ok((headers, etag.header(), body).into_response())
}

/// The matches, without those that another dataset shadows.
async fn select(call: &Call, scope: Selection, search: Search) -> Result<Selection, Failure> {
    match scope.matching_quickly(&search) {
        Some(found) if found.len() <= 2048 => Ok(found.listed()),
        _ => {
            call.app
                .narrow(&call.client, scope, move |scope| {
                    scope.matching(&search).listed()
                })
                .await
        }
    }
}

/// The page that was asked for, if paging was.
fn window(call: &Call, parameters: &mut Parameters) -> Result<Option<Window>, Failure> {
    let (limit, offset) = (
        parameters.take_count("limit", 1)?,
        parameters.take_count("offset", 0)?,
    );
    let cursor = match (parameters.take("after")?, offset) {
        (Some(token), None) => Some(
            call.app
                .open_token(PURPOSE, &token)
                .filter(|cursor| call.app.is_current(cursor))
                .ok_or_else(|| invalid_parameter("after is damaged; start again without it"))?,
        ),
        (Some(_), Some(_)) => return Err(invalid_parameter("give after or offset, not both")),
        (None, offset) => offset.or(limit.and(Some(0))).map(Cursor::Offset),
    };
    Ok(cursor.map(|cursor| Window {
        cursor,
        size: limit.unwrap_or(call.app.settings().page_size),
    }))
}

/// The rels of both paging conventions. The link follows a stable key, which an offset cannot.
fn paging(
    call: &Call,
    page: &Page,
    window: &Window,
    url: &str,
    search: &Parameters,
) -> Vec<Relation> {
    let counts = [
        ("pagingOffset", page.offset),
        ("pagingItemLimit", window.size),
        ("pagingNumFound", page.total),
    ];
    let next = page.next.as_ref().map(|cursor| {
        let query = search.with(&[
            ("limit", &window.size.to_string()),
            ("after", &call.app.token(PURPOSE, cursor)),
        ]);
        ("nextLink", format!("{url}?{query}"))
    });
    let pairs = counts
        .into_iter()
        .map(|(name, count)| (name, count.to_string()))
        .chain(next);
    pairs
        .map(|(name, val)| Relation::new(&format!("{}{name}", rel::NS), &val))
        .collect()
}

/// What the catalogue says of itself, every capability included.
fn metadata(call: &Call, view: &View, source: Option<&str>) -> Vec<Relation> {
    let (site, base) = (view.site(), view.site().base_url());
    let description = match source {
        Some(name) => view
            .source_state(name)
            .and_then(|state| state.description.as_deref())
            .unwrap_or(name),
        None => &site.title,
    };
    let events = source.map_or_else(|| Some(format!("{base}/cat/events")), |_| None);
    let (home, robots) = (format!("{base}/"), format!("{base}/robots.txt"));
    let fixed = [
        (rel::CONTENT_TYPE, MEDIA_TYPE),
        (rel::DESCRIPTION_EN, description),
        (rel::HOMEPAGE, &home),
        (rel::ROBOTS, &robots),
        (cb::PARTICIPANT.as_str(), &site.participant_id),
        (rel::TYPE, dcat::CATALOG.as_str()),
        (
            "urn:X-hypercat:rels:supportsPaging",
            "urn:X-hypercat:paging:simple",
        ),
    ];
    let searches = KINDS.map(|kind| (rel::SUPPORTS_SEARCH, kind));
    // The standards spell the stream's rel in two ways.
    let streams = events.iter().flat_map(|url| {
        [
            (rel::EVENT_SOURCES, url.as_str()),
            (rel::EVENT_SOURCE, url.as_str()),
        ]
    });
    let own = fixed
        .into_iter()
        .chain(searches)
        .chain(streams)
        .map(|(rel, val)| Relation::new(rel, val));
    let mut all: Vec<Relation> = own
        .chain(call.app.settings().catalogue_metadata.iter().cloned())
        .collect();
    if call.caller.check_admitted().is_err()
        && all
            .iter()
            .all(|relation| *relation.rel != *rel::ACQUIRE_CREDENTIAL)
    {
        all.push(Relation::new(
            rel::ACQUIRE_CREDENTIAL,
            &format!("{base}/.well-known/dspace-trust"),
        ));
    }
    all
}
