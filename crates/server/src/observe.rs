//! Request ids, the access log, and `/metrics`.

use std::fmt::Write;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderName, HeaderValue};
use axum::response::{IntoResponse, Response};
use tracing::Instrument;

use crate::call::Call;
use crate::failure::Failure;
use crate::sources;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// The upper bounds of the histogram, in microseconds.
const BOUNDS: [u64; 8] = [
    250,
    1000,
    5000,
    25_000,
    100_000,
    500_000,
    2_500_000,
    u64::MAX,
];

/// What one route has answered. It is named by its pattern, so no label holds anything that a caller chose.
#[derive(Debug, Default)]
pub(crate) struct Meter {
    route: String,
    by_class: [AtomicU64; 5],
    by_time: [AtomicU64; BOUNDS.len()],
    microseconds: AtomicU64,
}

impl Meter {
    pub(crate) fn new(route: &str) -> Arc<Self> {
        Arc::new(Self {
            route: route.into(),
            ..Self::default()
        })
    }

    /// Runs a handler under a request id, and counts it. The log has no query, which may hold what a user typed.
    pub(crate) async fn observe<F: Future<Output = Response>>(
        &self,
        request: Request,
        handler: impl FnOnce(Request) -> F,
    ) -> Response {
        let (start, id, method) = (
            Instant::now(),
            request_id(&request),
            request.method().clone(),
        );
        let span = tracing::info_span!("request", id = id.to_str().unwrap_or_default());
        let mut response = handler(request).instrument(span.clone()).await;
        let (status, took) = (
            response.status().as_u16(),
            start.elapsed().as_micros() as u64,
        );
        tracing::debug!(parent: &span, %method, route = self.route, status, microseconds = took, "answered");
        let counters = [
            self.by_class.get(usize::from(status / 100) - 1),
            self.by_time
                .get(BOUNDS.partition_point(|bound| *bound < took)),
        ];
        for counter in counters.into_iter().flatten() {
            counter.fetch_add(1, Relaxed);
        }
        self.microseconds.fetch_add(took, Relaxed);
        response.headers_mut().insert(REQUEST_ID, id);
        response
    }
}

/// A proxy's id if it is plain, and else one that says nothing of how many came before.
fn request_id(request: &Request) -> HeaderValue {
    static STATE: LazyLock<(RandomState, AtomicU64)> = LazyLock::new(Default::default);
    let is_plain = |id: &&HeaderValue| {
        (1..=64).contains(&id.len())
            && id
                .as_bytes()
                .iter()
                .all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(c))
    };
    let given = request.headers().get(REQUEST_ID).filter(is_plain).cloned();
    given.unwrap_or_else(|| STATE.0.hash_one(STATE.1.fetch_add(1, Relaxed)).into())
}

/// Prometheus's text format. Sources and their counts are those that the caller may see.
pub(crate) async fn metrics(call: Call) -> Result<Response, Failure> {
    let (mut out, sources) = (
        String::new(),
        sources::statuses(&call).await.unwrap_or_default(),
    );
    let mut family = |name: &str, kind: &str, help: &str, samples: Vec<(String, f64)>| {
        let _ = writeln!(
            out,
            "# HELP catbridge_{name} {help}\n# TYPE catbridge_{name} {kind}"
        );
        samples.iter().for_each(|(series, value)| {
            writeln!(out, "catbridge_{name}{series} {value}").unwrap_or_default()
        });
    };
    let each = |value: fn(&sources::Status) -> Option<f64>| {
        let label = |name: &str| {
            format!(
                "{{source=\"{}\"}}",
                name.replace('\\', "\\\\").replace('"', "\\\"")
            )
        };
        sources
            .iter()
            .filter_map(|source| Some((label(&source.name), value(source)?)))
            .collect()
    };
    let last_success = |source: &sources::Status| {
        Some(
            source
                .last_success
                .as_ref()?
                .parse::<jiff::Timestamp>()
                .ok()?
                .as_second() as f64,
        )
    };
    family(
        "build_info",
        "gauge",
        "The release.",
        vec![(
            format!("{{version=\"{}\"}}", env!("CARGO_PKG_VERSION")),
            1.0,
        )],
    );
    family(
        "ready",
        "gauge",
        "Whether /readyz is 200.",
        vec![(
            String::new(),
            crate::health::check(&call.app).is_ok().into(),
        )],
    );
    let journal = call.app.store.health();
    let single = |value: f64| vec![(String::new(), value)];
    family(
        "journal_up",
        "gauge",
        "Whether the journal can be read.",
        single(journal.is_up.into()),
    );
    family(
        "journal_writable",
        "gauge",
        "Whether the journal is up and stored the latest write.",
        single(journal.is_writable.into()),
    );
    family(
        "journal_write_failures_total",
        "counter",
        "Writes that failed.",
        single(journal.failed_writes as f64),
    );
    family(
        "datasets",
        "gauge",
        "Datasets served.",
        each(|source| Some(source.datasets as f64)),
    );
    family(
        "source_fresh",
        "gauge",
        "Whether the last crawl was whole.",
        each(|source| Some((source.state == "fresh").into())),
    );
    family(
        "source_last_success_timestamp_seconds",
        "gauge",
        "When a crawl last succeeded.",
        each(last_success),
    );
    family(
        "source_set_aside",
        "gauge",
        "Records that are not served.",
        each(|source| Some(source.set_aside_count as f64)),
    );

    let (mut requests, mut times) = (Vec::new(), Vec::new());
    for meter in call
        .app
        .meters
        .get()
        .into_iter()
        .flatten()
        .filter(|meter| meter.microseconds.load(Relaxed) > 0)
    {
        let (route, mut so_far) = (format!("route=\"{}\"", meter.route), 0.0);
        let classes = meter
            .by_class
            .iter()
            .map(|count| count.load(Relaxed) as f64)
            .zip(1..)
            .filter(|(count, _)| *count > 0.0);
        requests.extend(
            classes.map(|(count, class)| (format!("{{{route},status=\"{class}xx\"}}"), count)),
        );
        for (count, bound) in meter.by_time.iter().zip(BOUNDS) {
            so_far += count.load(Relaxed) as f64;
            let bound = if bound == u64::MAX {
                "+Inf".into()
            } else {
                (bound as f64 / 1e6).to_string()
            };
            times.push((format!("_bucket{{{route},le=\"{bound}\"}}"), so_far));
        }
        times.extend([
            (
                format!("_sum{{{route}}}"),
                meter.microseconds.load(Relaxed) as f64 / 1e6,
            ),
            (format!("_count{{{route}}}"), so_far),
        ]);
    }
    family(
        "http_requests_total",
        "counter",
        "Requests answered.",
        requests,
    );
    family(
        "http_request_duration_seconds",
        "histogram",
        "Time until the head of the answer.",
        times,
    );
    Ok((
        [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        out,
    )
        .into_response())
}
