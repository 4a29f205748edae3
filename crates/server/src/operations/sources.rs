//! `/sources` as JSON.

use std::sync::Arc;

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use catbridge_node::{SourceStatus, Unavailable};

use crate::context::RequestContext;
use crate::http::error::{HttpError, JSON};

pub(crate) async fn sources(cx: RequestContext) -> Result<Response, HttpError> {
    let body = serde_json::json!({"sources": statuses(&cx).await?});
    Ok(([(CONTENT_TYPE, JSON)], format!("{body:#}\n")).into_response())
}

/// The sources that the caller may know of. This works while the catalogue is loading, when operators most need it.
pub(crate) async fn statuses(cx: &RequestContext) -> Result<Vec<SourceStatus>, HttpError> {
    let node = Arc::clone(&cx.server.node);
    let view = node
        .store()
        .view(cx.caller.viewer())
        .ok_or(Unavailable::JournalLoading)?;
    cx.server
        .queues
        .control
        .run(&cx.client, move || node.source_statuses(&view))
        .await
}
