//! Every route, in one table.

use std::borrow::Cow;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{Extensions, HeaderMap, HeaderValue, header};
use axum::response::{IntoResponse, Response};
use axum::routing::any;
use catbridge_dcat::Syntax;
use catbridge_dsp::Version;
use catbridge_dsp::provider::{Kind, Step};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use percent_encoding::{
    AsciiSet, NON_ALPHANUMERIC, PercentEncode, percent_decode_str, utf8_percent_encode,
};
use tower::ServiceExt;
use tower_http::CompressionLevel;
use tower_http::compression::{CompressionLayer, DefaultPredicate, Predicate};

use crate::call::{self, Access, Call, Handling};
use crate::failure::{Failure, JSON};
use crate::observe::Meter;
use crate::{App, base_path, dcat, dsp, health, hypercat, observe, openapi, pages, provider};

const READ: &str = "GET, HEAD";
const TEXT: &str = "text/plain";

const UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

/// Marks a response that must be sent as it is.
#[derive(Clone)]
pub(crate) struct Uncompressed;

type Handler = Arc<dyn Fn(Arc<App>, Request) -> BoxFuture<'static, Response> + Send + Sync>;

pub(crate) struct Route {
    pub(crate) path: String,
    pub(crate) access: Access,
    pub(crate) methods: &'static str,
    pub(crate) about: About,
    handler: Handler,
}

/// What the OpenAPI document says of a route. Lists have spaces between their members.
#[derive(Clone, Default)]
pub(crate) struct About {
    pub(crate) face: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) parameters: &'static str,
    pub(crate) takes: &'static str,
    pub(crate) gives: &'static str,
    /// The URL of the official schema of what it takes.
    pub(crate) schema: Option<String>,
}

pub(crate) fn table() -> Vec<Route> {
    let faces = [
        ("Discovery", discovery()),
        ("DSP catalogue", dsp_catalogue()),
        ("EDC federated catalogue", federated_catalogue()),
        ("DSP provider", dsp_provider()),
        ("Hypercat", hypercat()),
        ("DCAT and DCIP", dcat()),
        ("People and operators", operation()),
    ];
    let name = |(face, routes): (_, Vec<Route>)| {
        routes.into_iter().map(move |route| Route {
            about: About {
                face,
                ..route.about
            },
            ..route
        })
    };
    faces.into_iter().flat_map(name).collect()
}

fn discovery() -> Vec<Route> {
    vec![
        open("/.well-known/dspace-version", dsp::discovery::versions)
            .gives(JSON, "The DSP versions, and how to authenticate"),
        open("/.well-known/dspace-trust", dsp::discovery::trust)
            .gives(JSON, "The proofs that are accepted"),
        open(
            "/.well-known/dspace-trust/{source}",
            dsp::discovery::source_trust,
        )
        .gives(JSON, "The proofs that one source needs"),
        open("/.well-known/did.json", dsp::discovery::did).gives(JSON, "Our key and services"),
        open("/did.json", dsp::discovery::did).gives(JSON, "The same, for a did:web with a path"),
    ]
}

fn dsp_catalogue() -> Vec<Route> {
    let prefixes = Version::ALL.iter().flat_map(|v| {
        [
            format!("/{}", v.name()),
            format!("/{}/sources/{{source}}", v.name()),
        ]
    });
    let under = |prefix: String| {
        let catalog = own(
            &format!("{prefix}/catalog/request"),
            Access::Identified,
            "POST",
            dsp::catalog,
        );
        let catalog = catalog
            .gives(JSON, "A page of the catalogue")
            .parameters("continuationToken");
        let is_current = !prefix.starts_with("/2024-1") && !prefix.starts_with("/v0.8");
        let dataset = own(
            &format!("{prefix}/catalog/datasets/{{*id}}"),
            Access::Identified,
            READ,
            dsp::dataset,
        );
        [
            if is_current {
                catalog.message("catalog", "CatalogRequestMessage")
            } else {
                catalog.takes(JSON)
            },
            dataset.gives(JSON, "One dataset"),
        ]
    };
    prefixes.chain([String::new()]).flat_map(under).collect()
}

fn federated_catalogue() -> Vec<Route> {
    let query = |path| {
        route(path, Access::Identified, "POST", dsp::federated::query)
            .takes(JSON)
            .gives(JSON, "One catalogue for each provider")
    };
    vec![
        query("/v1alpha/catalog/query"),
        query("/v3/catalogs/request"),
        query("/v4/catalogs/request").parameters("flatten"),
    ]
}

fn dsp_provider() -> Vec<Route> {
    let mut routes = vec![
        route(
            "/data/{transfer}",
            Access::Transfer,
            READ,
            provider::data::pull,
        )
        .gives("*/*", "The data of a started transfer"),
    ];
    for (kind, folder, first) in [
        (Kind::Negotiation, "negotiation", "ContractRequestMessage"),
        (Kind::Transfer, "transfer", "TransferRequestMessage"),
    ] {
        let at = |path: &str, methods| {
            own(
                &format!("/2025-1/{}/{path}", kind.path()),
                Access::Party,
                methods,
                provider::answer,
            )
        };
        routes.push(
            at("request", "POST")
                .gives(JSON, "Opens a process")
                .message(folder, first),
        );
        routes.push(
            at("{providerPid}", READ).gives(JSON, "The state of one of the caller's processes"),
        );
        routes.extend(Step::all(kind).map(|(step, path)| {
            at(&format!("{{providerPid}}/{path}"), "POST")
                .gives(JSON, "Moves a process on")
                .message(folder, step.message_type(kind))
        }));
    }
    routes
}

fn hypercat() -> Vec<Route> {
    let search = "href rel val prefix-href prefix-rel prefix-val lexrange-rel lexrange-min lexrange-max geobound-minlat \
                  geobound-maxlat geobound-minlong geobound-maxlong multi limit offset after";
    let listing = |route: Route, summary| {
        route
            .gives(catbridge_hypercat::MEDIA_TYPE, summary)
            .takes(JSON)
            .parameters(search)
    };
    let whole = |path| {
        listing(
            route(
                path,
                Access::EvenIfClosed,
                hypercat::METHODS,
                hypercat::catalogue,
            ),
            "Reads, searches and writes items",
        )
    };
    vec![
        whole("/cat"),
        whole("/cat/"),
        listing(
            route(
                "/cat/sources/{source}",
                Access::Identified,
                "GET, HEAD, POST",
                hypercat::source,
            ),
            "One source's items",
        ),
        route("/cat/events", Access::Identified, "GET", hypercat::events)
            .gives("text/event-stream", "Changes as they happen")
            .parameters("lastEventId"),
        open("/robots.txt", hypercat::robots).gives(TEXT, "What crawlers may read"),
    ]
}

fn dcat() -> Vec<Route> {
    let sparql = route(
        "/sparql",
        Access::Identified,
        "GET, HEAD, POST",
        pages::sparql,
    )
    .parameters("query default-graph-uri named-graph-uri download");
    let mut routes = vec![
        read("/datasets/{id}", pages::dataset).gives(
            "text/html text/turtle text/n3 application/rdf+xml application/ld+json application/n-triples",
            "One dataset",
        ),
        read("/data.json", dcat::data_json).gives(JSON, "The catalogue as DCAT-US").parameters("page modified_since"),
        sparql.takes("application/sparql-query application/x-www-form-urlencoded").gives(
            "application/sparql-results+json application/sparql-results+xml text/csv text/turtle text/html",
            "A SPARQL query's results",
        ),
    ];
    routes.extend(Syntax::ALL.iter().map(|syntax| {
        let feed = read(&format!("/catalog.{}", syntax.extension()), dcat::catalog)
            .parameters("page after modified_since");
        feed.gives(
            syntax.media_type().split(';').next().unwrap_or_default(),
            "A page of the DCAT-AP feed",
        )
    }));
    routes.extend(["/rest", "/rest/", "/rest/{*path}"].map(|path| {
        own(path, Access::Identified, "GET", dcat::rest::rest).gives(
            "application/json text/n3 text/plain",
            "DCIP, which /rest/help.txt describes",
        )
    }));
    routes
}

fn operation() -> Vec<Route> {
    vec![
        read("/", pages::home).gives("text/html", "The search page"),
        read("/sources", pages::sources)
            .gives("application/json text/html", "How each source is faring"),
        route("/assets/{name}", Access::Unlimited, READ, pages::asset).gives(
            "text/css text/javascript image/svg+xml",
            "A file that the pages use",
        ),
        open("/openapi.json", openapi::document).gives(JSON, "This document"),
        route("/healthz", Access::Unlimited, READ, health::live)
            .gives(TEXT, "Whether the process answers"),
        route("/readyz", Access::Unlimited, READ, health::ready)
            .gives(TEXT, "Whether everything is loaded"),
        read("/metrics", observe::metrics).gives(TEXT, "Metrics for Prometheus"),
    ]
}

/// A document that is the same for everyone, whatever credentials they send.
fn open<F: Handling>(path: &str, handler: fn(Call) -> F) -> Route {
    route(path, Access::Open, READ, handler)
}

/// A document that depends on who asks.
fn read<F: Handling>(path: &str, handler: fn(Call) -> F) -> Route {
    route(path, Access::Identified, READ, handler)
}

fn route<F: Handling>(
    path: &str,
    access: Access,
    methods: &'static str,
    handler: fn(Call) -> F,
) -> Route {
    own(path, access, methods, move |State(app), request| {
        call::answer(app, request, access, methods, handler)
    })
}

/// A route whose protocol has errors of its own, and whose handler therefore checks the method and the caller.
fn own<F>(
    path: &str,
    access: Access,
    methods: &'static str,
    handler: impl Fn(State<Arc<App>>, Request) -> F + Send + Sync + 'static,
) -> Route
where
    F: Future<Output = Response> + Send + 'static,
{
    let handler = Arc::new(move |app, request| handler(State(app), request).boxed());
    Route {
        path: path.into(),
        access,
        methods,
        about: About::default(),
        handler,
    }
}

impl Route {
    fn gives(mut self, media_types: &'static str, summary: &'static str) -> Self {
        (self.about.gives, self.about.summary) = (media_types, summary);
        self
    }

    fn takes(mut self, media_types: &'static str) -> Self {
        self.about.takes = media_types;
        self
    }

    /// It takes a message of DSP 2025-1.
    fn message(mut self, folder: &str, name: &str) -> Self {
        let file: String = name
            .chars()
            .flat_map(|c| {
                c.is_uppercase()
                    .then_some('-')
                    .into_iter()
                    .chain([c.to_ascii_lowercase()])
            })
            .skip(1)
            .collect();
        self.about.schema = Some(format!(
            "{}{folder}/{file}-schema.json",
            Version::V2025_1.namespace()
        ));
        self.takes(JSON)
    }

    fn parameters(mut self, names: &'static str) -> Self {
        self.about.parameters = names;
        self
    }
}

pub(crate) fn router(app: &Arc<App>) -> Router {
    let (mut routes, mut bare, table) = (Router::new(), Router::new(), table());
    let meters = app
        .meters
        .get_or_init(|| table.iter().map(|route| Meter::new(&route.path)).collect());
    for (
        Route {
            path,
            handler,
            access,
            ..
        },
        meter,
    ) in table.into_iter().zip(meters.iter().cloned())
    {
        let observed = move |State(app), mut request: Request| async move {
            tidy_headers(request.headers_mut());
            meter
                .observe(request, |request| handler(app, request))
                .await
        };
        // A base URL may well end in `/data`, so that route is tried only once the base path has been looked for.
        if access != Access::Transfer {
            routes = routes.route(&path, any(observed.clone()));
        }
        bare = bare.route(&path, any(observed));
    }
    let bare: Router = bare.fallback(not_found).with_state(Arc::clone(app));
    let under_base_path = move |State(app): State<Arc<App>>, mut request: Request| async move {
        base_path::strip_if_unknown(&app.settings(), request.uri_mut());
        bare.oneshot(request).await
    };
    // Pages repeat themselves so much that a quick level loses little.
    let gzip = CompressionLayer::new().quality(CompressionLevel::Precise(2));
    let is_allowed =
        |_, _, _: &HeaderMap, extensions: &Extensions| extensions.get::<Uncompressed>().is_none();
    let gzip = gzip.compress_when(DefaultPredicate::new().and(is_allowed));
    routes
        .fallback(under_base_path)
        .with_state(Arc::clone(app))
        .layer(gzip)
}

/// Leaves one line of each header that the handlers read, with the same meaning.
fn tidy_headers(headers: &mut HeaderMap) {
    // EDC's JavaScript client sends an empty key when it has none.
    if headers
        .get(catbridge_trust::API_KEY)
        .is_some_and(|key| key.is_empty())
    {
        headers.remove(catbridge_trust::API_KEY);
    }
    // Several lines of a list are one list (https://www.rfc-editor.org/rfc/rfc9110#section-5.3).
    for name in [header::ACCEPT, header::IF_NONE_MATCH] {
        if headers.get_all(&name).iter().nth(1).is_some() {
            let lines: Vec<&[u8]> = headers
                .get_all(&name)
                .iter()
                .map(HeaderValue::as_bytes)
                .collect();
            if let Ok(list) = HeaderValue::from_bytes(&lines.join(&b", "[..])) {
                headers.insert(name, list);
            }
        }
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
