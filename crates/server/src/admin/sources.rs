//! `/admin/sources/{name}/crawl`

use axum::http::StatusCode;
use axum::response::Response;
use serde_json::json;

use super::{json_response, segment};
use crate::context::RequestContext;
use crate::http::error::HttpError;

/// Answers when the crawl has been stored. It goes on if the caller hangs up.
pub(crate) async fn crawl(cx: RequestContext) -> Result<Response, HttpError> {
    let name = segment(&cx, 3);
    let crawl = cx.node().settings().harvester.crawl_now(&name);
    let crawl = crawl.ok_or_else(|| HttpError::not_found("no source with this name is crawled"))?;
    let outcome = crawl
        .await
        .map_err(|_| HttpError::internal("the crawl broke off"))?;
    let summary = outcome.map_err(|failure| {
        HttpError::new(
            StatusCode::BAD_GATEWAY,
            "source-failed",
            failure.to_string(),
        )
    })?;
    tracing::info!("{summary}");
    Ok(json_response(
        &json!({"source": name, "summary": summary.to_string()}),
    ))
}
