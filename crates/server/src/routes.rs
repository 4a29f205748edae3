//! Every route, in one table.

use std::borrow::Cow;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{Extensions, HeaderMap, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, any};
use catbridge_dcat::Syntax;
use catbridge_dsp::Version;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, PercentEncode, percent_decode_str, utf8_percent_encode};
use tower::ServiceExt;
use tower_http::CompressionLevel;
use tower_http::compression::{CompressionLayer, DefaultPredicate, Predicate};

use crate::call::{self, Access, Call, Handling};
use crate::failure::Failure;
use crate::{App, dcat, dsp, health, hypercat, pages, sources};

const UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// Marks a response that must be sent as it is.
#[derive(Clone)]
pub(crate) struct Uncompressed;

type Route = (String, MethodRouter<Arc<App>>);

fn table() -> Vec<Route> {
    let mut routes = vec![
        open("/.well-known/dspace-version", dsp::discovery::versions),
        open("/.well-known/dspace-trust", dsp::discovery::trust),
        open("/healthz", health::live),
        open("/readyz", health::ready),
        open("/robots.txt", hypercat::robots),
        route("/cat", Access::Identified, hypercat::METHODS, hypercat::catalogue),
        route("/cat/", Access::Identified, hypercat::METHODS, hypercat::catalogue),
        route("/cat/sources/{source}", Access::Identified, "GET, HEAD, POST", hypercat::source),
        route("/cat/events", Access::Identified, "GET", hypercat::events),
        read("/datasets/{id}", dcat::dataset),
        read("/data.json", dcat::data_json),
        route("/sparql", Access::Identified, "GET, HEAD, POST", dcat::sparql::query),
        read("/", pages::home),
        read("/sources", sources::sources),
    ];
    routes.extend(Syntax::ALL.iter().map(|syntax| read(&format!("/catalog.{}", syntax.extension()), dcat::catalog)));
    routes.extend(["/rest", "/rest/", "/rest/{*path}"].map(|path| (path.into(), any(dcat::rest::rest))));
    let prefixes =
        Version::ALL.iter().flat_map(|v| [format!("/{}", v.name()), format!("/{}/sources/{{source}}", v.name())]);
    for prefix in prefixes.chain([String::new()]) {
        routes.push((format!("{prefix}/catalog/request"), any(dsp::catalog)));
        routes.push((format!("{prefix}/catalog/datasets/{{*id}}"), any(dsp::dataset)));
    }
    routes
}

/// A document that is the same for everyone, whatever credentials they send.
fn open<F: Handling>(path: &str, handler: fn(Call) -> F) -> Route {
    route(path, Access::Open, "GET, HEAD", handler)
}

/// A document that depends on who asks.
fn read<F: Handling>(path: &str, handler: fn(Call) -> F) -> Route {
    route(path, Access::Identified, "GET, HEAD", handler)
}

fn route<F: Handling>(path: &str, access: Access, methods: &'static str, handler: fn(Call) -> F) -> Route {
    (path.into(), any(move |State(app), request: Request| call::answer(app, request, access, methods, handler)))
}

pub(crate) fn router(app: &Arc<App>) -> Router {
    let routes = table().into_iter().fold(Router::new(), |router, (path, handler)| router.route(&path, handler));
    let bare: Router = routes.clone().fallback(not_found).with_state(Arc::clone(app));
    // A proxy may pass the path of the base URL on or take it off, so both are served.
    let under_base_path = move |State(app): State<Arc<App>>, mut request: Request| async move {
        if let Some(uri) = strip_base_path(request.uri(), app.settings().site.base_path()) {
            *request.uri_mut() = uri;
        }
        bare.oneshot(request).await
    };
    // Pages repeat themselves so much that a quick level loses little.
    let gzip = CompressionLayer::new().quality(CompressionLevel::Precise(2));
    let is_allowed = |_, _, _: &HeaderMap, extensions: &Extensions| extensions.get::<Uncompressed>().is_none();
    let gzip = gzip.compress_when(DefaultPredicate::new().and(is_allowed));
    routes.fallback(under_base_path).with_state(Arc::clone(app)).layer(gzip)
}

fn strip_base_path(uri: &Uri, base_path: &str) -> Option<Uri> {
    let rest = uri.path_and_query()?.as_str().strip_prefix(base_path)?;
    match rest.bytes().next() {
        Some(b'/') => rest.parse().ok(),
        None | Some(b'?') => format!("/{rest}").parse().ok(),
        Some(_) => None,
    }
}

async fn not_found(request: Request) -> Response {
    dsp::not_found(request.uri().path())
        .unwrap_or_else(|| Failure::not_found("there is nothing at this path").into_response())
}

/// Text as one segment of a path, or one value in a query.
pub(crate) fn encode(text: &str) -> PercentEncode<'_> {
    utf8_percent_encode(text, UNRESERVED)
}

pub(crate) fn decode(segment: &str) -> Cow<'_, str> {
    percent_decode_str(segment).decode_utf8_lossy()
}
