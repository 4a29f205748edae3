//! `/metrics`, in [Prometheus's text format](https://prometheus.io/docs/instrumenting/exposition_formats/).

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use catbridge_node::{Freshness, Node, SourceStatus};
use jiff::Timestamp;
use prometheus_client::encoding::prometheus_text;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use super::sources::statuses;
use crate::context::RequestContext;
use crate::http::error::HttpError;

const MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

type Gauges = Family<[(&'static str, String); 1], Gauge>;

/// The registry is made for each scrape, because the sources and their counts are those that the caller may see.
pub(crate) async fn metrics(cx: RequestContext) -> Result<Response, HttpError> {
    let mut registry = Registry::with_prefix("catbridge");
    register_node(&mut registry, cx.node());
    register_sources(&mut registry, &statuses(&cx).await.unwrap_or_default());
    cx.server.metrics.register(&mut registry);
    let mut text = String::new();
    prometheus_text::encode(&mut text, &registry)
        .map_err(|_| HttpError::internal("the metrics cannot be written"))?;
    Ok(([(CONTENT_TYPE, MEDIA_TYPE)], text).into_response())
}

fn register_node(registry: &mut Registry, node: &Node) {
    let release = Gauges::default();
    release
        .get_or_create(&[("version", env!("CARGO_PKG_VERSION").into())])
        .set(1);
    registry.register("build_info", "The release", release);

    let journal = node.store().health();
    for (name, help, holds) in [
        (
            "ready",
            "Whether /readyz is 200",
            node.check_ready().is_ok(),
        ),
        (
            "journal_up",
            "Whether the journal can be read",
            journal.is_up,
        ),
        (
            "journal_writable",
            "Whether the journal is up and stored the latest write",
            journal.is_writable,
        ),
    ] {
        registry.register(name, help, ConstGauge::new(i64::from(holds)));
    }
    registry.register(
        "journal_write_failures",
        "Writes that failed",
        ConstCounter::new(journal.failed_writes),
    );
}

fn register_sources(registry: &mut Registry, sources: &[SourceStatus]) {
    let mut register = |name: &str, help: &str, value_of: fn(&SourceStatus) -> Option<i64>| {
        let gauges = Gauges::default();
        for source in sources {
            if let Some(value) = value_of(source) {
                gauges
                    .get_or_create(&[("source", source.name.clone())])
                    .set(value);
            }
        }
        registry.register(name, help, gauges);
    };
    register("datasets", "Datasets served", |source| {
        source.datasets.try_into().ok()
    });
    register(
        "source_fresh",
        "Whether the last crawl was whole",
        |source| Some((source.state == Freshness::Fresh).into()),
    );
    register(
        "source_last_success_timestamp_seconds",
        "When a crawl last succeeded",
        |source| {
            let time: Timestamp = source.last_success.as_ref()?.parse().ok()?;
            Some(time.as_second())
        },
    );
    register(
        "source_set_aside",
        "Records that are not served",
        |source| source.set_aside_count.try_into().ok(),
    );
}
