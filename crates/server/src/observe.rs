//! Request ids, the access log, and the counts of requests.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

use axum::extract::Request;
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::Response;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;
use tracing::Instrument;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// The upper bounds of the histogram's buckets, in seconds.
const BUCKETS: [f64; 7] = [0.00025, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5];

type Labels = Vec<(&'static str, String)>;

/// The counts and durations of requests. A route is named by its pattern, so no label holds a caller's text.
#[derive(Clone)]
pub(crate) struct RequestMetrics {
    requests: Family<Labels, Counter>,
    durations: Family<Labels, Histogram>,
}

impl Default for RequestMetrics {
    fn default() -> Self {
        Self {
            requests: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(BUCKETS)),
        }
    }
}

impl RequestMetrics {
    pub(crate) fn observer(&self, route: &str) -> Arc<RouteObserver> {
        Arc::new(RouteObserver {
            route: route.into(),
            metrics: self.clone(),
            by_status_class: Default::default(),
            duration: OnceLock::new(),
        })
    }

    pub(crate) fn register(&self, registry: &mut Registry) {
        registry.register("http_requests", "Requests answered", self.requests.clone());
        registry.register(
            "http_request_duration_seconds",
            "Time until the head of the answer",
            self.durations.clone(),
        );
    }
}

/// Logs and counts the requests of one route. It keeps each series once used, to spare requests a lookup by label.
pub(crate) struct RouteObserver {
    route: String,
    metrics: RequestMetrics,
    by_status_class: [OnceLock<Counter>; 5],
    duration: OnceLock<Histogram>,
}

impl RouteObserver {
    /// Runs a handler under a request id. The log leaves out the query, which may hold what a user typed.
    pub(crate) async fn observe<F: Future<Output = Response>>(
        &self,
        request: Request,
        handler: impl FnOnce(Request) -> F,
    ) -> Response {
        let start = Instant::now();
        let id = request_id(&request);
        let method = request.method().clone();
        let span = tracing::info_span!("request", id = id.to_str().unwrap_or_default());
        let mut response = handler(request).instrument(span.clone()).await;
        let elapsed = start.elapsed();
        tracing::debug!(
            parent: &span,
            %method,
            route = self.route,
            status = response.status().as_u16(),
            microseconds = elapsed.as_micros() as u64,
            "answered"
        );
        self.count(response.status(), elapsed);
        response.headers_mut().insert(REQUEST_ID, id);
        response
    }

    fn count(&self, status: StatusCode, elapsed: Duration) {
        let route = || ("route", self.route.clone());
        let class = status.as_u16() / 100;
        if let Some(counter) = self.by_status_class.get(usize::from(class) - 1) {
            let labels = || vec![route(), ("status", format!("{class}xx"))];
            counter
                .get_or_init(|| self.metrics.requests.get_or_create_owned(&labels()))
                .inc();
        }
        let histogram = self
            .duration
            .get_or_init(|| self.metrics.durations.get_or_create_owned(&vec![route()]));
        histogram.observe(elapsed.as_secs_f64());
    }
}

/// A proxy's id if it is plain. Otherwise a hashed counter, which does not reveal how many requests came before.
fn request_id(request: &Request) -> HeaderValue {
    static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
    static COUNTER: AtomicU64 = AtomicU64::new(0);

    let is_plain = |id: &&HeaderValue| {
        (1..=64).contains(&id.len())
            && id
                .as_bytes()
                .iter()
                .all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(c))
    };
    match request.headers().get(REQUEST_ID).filter(is_plain) {
        Some(id) => id.clone(),
        None => HASHER
            .hash_one(COUNTER.fetch_add(1, Ordering::Relaxed))
            .into(),
    }
}
