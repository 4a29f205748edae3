//! DCIP's REST API. It allows few statuses, and a body only with 200.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::header::{CONTENT_TYPE, LOCATION, VARY};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_dcat::dcip::{self, ChangeType, ListEntry};
use catbridge_dcat::{Feed, Syntax};
use catbridge_model::{DatasetId, Site};
use catbridge_store::{Change, View};

use super::{document, times};
use crate::call::{self, Access, Call};
use crate::etag::ETag;
use crate::failure::{Failure, JSON};
use crate::routes::{Uncompressed, decode};
use crate::{App, negotiate};

// The specification spells the charset so.
const DCIP_JSON: &str = "application/json; charset=utf8";
const TEXT: &str = "text/plain; charset=utf8";

#[derive(Clone, Copy, PartialEq, Hash)]
enum Format {
    Json,
    N3,
}

pub(crate) async fn rest(State(app): State<Arc<App>>, mut request: Request) -> Response {
    // Any method but GET is to be refused, so OPTIONS must not be taken for a browser's preflight.
    if request.method() == Method::OPTIONS {
        *request.method_mut() = Method::POST;
    }
    let (mut head, body) = call::answer(app, request, Access::Identified, "GET", route)
        .await
        .into_parts();
    head.status = match head.status.as_u16() {
        // DCIP does not know of callers, and a refused one must not pass for a bad request.
        200 | 301 | 304 | 401 | 403 | 404 | 429 => head.status,
        500.. => StatusCode::INTERNAL_SERVER_ERROR,
        _ => StatusCode::BAD_REQUEST,
    };
    // Compression would take away the Content-Length that is required.
    head.extensions.insert(Uncompressed);
    if head.status == StatusCode::OK {
        return Response::from_parts(head, body);
    }
    head.headers.remove(CONTENT_TYPE);
    Response::from_parts(head, Default::default())
}

async fn route(call: Call) -> Result<Response, Failure> {
    call.app
        .dcip_rate
        .check(&call.client, call.app.settings().limits.dcip_per_minute)?;
    let site = call.app.settings().site.clone();
    let path = decode(call.request.uri.path().trim_start_matches("/rest"))
        .replacen("/Dataset", "/dataset", 1);
    let help = |under: &str| {
        (
            StatusCode::MOVED_PERMANENTLY,
            [(
                LOCATION,
                format!("{}/rest{under}/help.txt", site.base_url()),
            )],
        )
    };
    let n3 = Syntax::N3.media_type();
    Ok(match (path.as_str(), split_format(&path)) {
        ("" | "/", _) => help("").into_response(),
        ("/dataset", _) => help("/dataset").into_response(),
        ("/help.txt", _) => ([(CONTENT_TYPE, TEXT)], dcip::api_help(&site)).into_response(),
        ("/dataset/help.txt", _) => {
            ([(CONTENT_TYPE, TEXT)], dcip::dataset_help(&site)).into_response()
        }
        (_, Some(("/catalog", Format::Json))) => (
            [(CONTENT_TYPE, DCIP_JSON)],
            dcip::catalog(&site).to_string(),
        )
            .into_response(),
        (_, Some(("/catalog", Format::N3))) => {
            ([(CONTENT_TYPE, n3)], catalog_n3(&site)).into_response()
        }
        (_, Some(("/dataset/index", format))) => list(&call, format).await?,
        ("/dataset/" | "/dataset/id/", _) => {
            let chosen = negotiate::choose(
                call.header("accept"),
                &[(JSON, Format::Json), (n3, Format::N3)],
            );
            (
                [(VARY, "Accept")],
                list(&call, chosen.map_or(Format::Json, |(_, format)| format)).await?,
            )
                .into_response()
        }
        (_, Some((stem, format))) if stem.starts_with("/dataset/id/") => {
            let (view, id) = (
                call.view()?,
                DatasetId::parse(stem.trim_start_matches("/dataset/id/")),
            );
            let entry = id
                .and_then(|id| view.get(id))
                .ok_or_else(|| Failure::not_found(""))?;
            match format {
                Format::Json => (
                    [(CONTENT_TYPE, DCIP_JSON)],
                    dcip::dataset(&entry.dataset, times(entry), &site).to_string(),
                )
                    .into_response(),
                Format::N3 => {
                    ([(CONTENT_TYPE, n3)], document(entry, Syntax::N3, &site)).into_response()
                }
            }
        }
        _ => StatusCode::BAD_REQUEST.into_response(),
    })
}

fn split_format(path: &str) -> Option<(&str, Format)> {
    let n3 = path
        .strip_suffix(".dcat.N3")
        .or(path.strip_suffix(".dcat.n3"));
    n3.map(|stem| (stem, Format::N3))
        .or(path.strip_suffix(".json").map(|stem| (stem, Format::Json)))
}

fn catalog_n3(site: &Site) -> String {
    let mut out = String::new();
    let mut feed = Feed::start(Syntax::N3, site, &mut out);
    feed.catalog([], &mut out);
    feed.finish(&mut out);
    out
}

async fn list(call: &Call, format: Format) -> Result<Response, Failure> {
    let view = call.view()?;
    let etag = ETag::of(call, &view, format);
    if let Some(not_modified) = etag.not_modified(call) {
        return Ok(not_modified);
    }
    // Its length must be known, so it is built whole. The latest is kept, for pollers to share.
    let kept = call
        .app
        .dcip_list
        .load_full()
        .filter(|kept| kept.0 == etag)
        .map(|kept| kept.1.clone());
    let app = Arc::clone(&call.app);
    let body = match kept {
        Some(body) => body,
        None => call.render(move || build_list(&app, &view, format)).await?,
    };
    call.app
        .dcip_list
        .store(Some(Arc::new((etag.clone(), body.clone()))));
    Ok((
        [(
            CONTENT_TYPE,
            if format == Format::N3 {
                Syntax::N3.media_type()
            } else {
                DCIP_JSON
            },
        )],
        etag.header(),
        body,
    )
        .into_response())
}

fn build_list(app: &App, view: &View, format: Format) -> Bytes {
    let entries = view.changes_after(0).filter_map(|change| {
        let (id, change_type, modified) = match change {
            Change::Became(entry) => (
                entry.dataset.id,
                if entry.is_new {
                    ChangeType::Create
                } else {
                    ChangeType::Update
                },
                entry.changed,
            ),
            Change::Left(left)
                if view
                    .tombstone(left.id)
                    .is_some_and(|last| last.revision == left.revision) =>
            {
                (left.id, ChangeType::Delete, left.at)
            }
            Change::Left(_) => return None,
        };
        Some(ListEntry {
            id,
            change_type,
            modified,
            revision: app
                .store
                .sealer()
                .seal("revision", &change.revision().to_le_bytes()),
        })
    });
    if format == Format::N3 {
        dcip::list_n3(entries, view.site())
    } else {
        dcip::list_json(entries, view.site())
    }
    .into()
}
