//! `/admin`: the operator's API. Its routes have [`Access::Admin`](crate::context::Access::Admin).

pub(crate) mod processes;
pub(crate) mod sources;

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde_json::Value;

use crate::context::RequestContext;
use crate::http::error::JSON;
use crate::http::percent::decode;

/// A segment of a path such as `/admin/negotiations/{id}/{action}`, in which `{id}` is number 3.
fn segment(cx: &RequestContext, number: usize) -> String {
    let mut segments = cx.request.uri.path().split('/');
    decode(segments.nth(number).unwrap_or_default()).into()
}

fn json_response(body: &Value) -> Response {
    ([(CONTENT_TYPE, JSON)], format!("{body:#}\n")).into_response()
}
