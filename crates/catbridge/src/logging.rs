//! Diagnostics, on standard error.

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

pub(crate) fn start() {
    let level = std::env::var("CATBRIDGE_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(Level::INFO);
    // Libraries log URLs and headers, which may hold secrets.
    let ours = Targets::new().with_target("catbridge", level);
    let format = tracing_subscriber::fmt::layer().with_target(false).with_writer(std::io::stderr);
    tracing_subscriber::registry().with(format.log_internal_errors(false)).with(ours).init();
}
