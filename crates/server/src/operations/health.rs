//! Probes for supervisors and load balancers.

use axum::response::{IntoResponse, Response};

use crate::context::RequestContext;
use crate::http::error::HttpError;

pub(crate) async fn live(_: RequestContext) -> Result<Response, HttpError> {
    Ok("ok\n".into_response())
}

pub(crate) async fn ready(cx: RequestContext) -> Result<Response, HttpError> {
    cx.node().check_ready()?;
    Ok("ready\n".into_response())
}
