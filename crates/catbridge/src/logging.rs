//! Diagnostics, on standard error.

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

pub(crate) fn start(default_level: Level) {
    let level = std::env::var("CATBRIDGE_LOG")
        .ok()
        .and_then(|level| level.parse().ok())
        .unwrap_or(default_level);
    // Libraries log URLs and headers, which may hold secrets.
    let ours = Targets::new().with_target("catbridge", level);
    let text = tracing_subscriber::fmt::layer()
        .with_target(false)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    let format = match std::env::var("CATBRIDGE_LOG_FORMAT")
        .is_ok_and(|name| name.eq_ignore_ascii_case("json"))
    {
        true => text
            .json()
            .flatten_event(true)
            .with_span_list(false)
            .boxed(),
        false => text.boxed(),
    };
    tracing_subscriber::registry()
        .with(format)
        .with(ours)
        .init();
}
