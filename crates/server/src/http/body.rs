//! Reads a request's body within the limits.

use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::header::{CONNECTION, CONTENT_ENCODING, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use http_body_util::{BodyExt, LengthLimitError, Limited};

use crate::http::error::HttpError;

/// The most bytes in a request's body.
const MAX_BODY: usize = 2 << 20;

pub(crate) async fn read(
    headers: &HeaderMap,
    body: Body,
    timeout: Duration,
) -> Result<Bytes, HttpError> {
    let refuse = |status, code, reason: String| {
        HttpError::new(status, code, reason).with(CONNECTION, "close")
    };
    let too_large = || {
        refuse(
            StatusCode::PAYLOAD_TOO_LARGE,
            "too-large",
            format!("the body is over {MAX_BODY} bytes"),
        )
    };
    if body.is_end_stream() {
        return Ok(Bytes::new());
    } else if body.size_hint().lower() > MAX_BODY as u64 {
        return Err(too_large());
    } else if headers
        .get(CONTENT_ENCODING)
        .is_some_and(|encoding| encoding != "identity")
    {
        return Err(refuse(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            "wrong-media-type",
            "the body may not be compressed".into(),
        ));
    }
    match tokio::time::timeout(timeout, Limited::new(body, MAX_BODY).collect()).await {
        Ok(Ok(collected)) => Ok(collected.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(_)) => Err(refuse(
            StatusCode::BAD_REQUEST,
            "invalid-message",
            "the body was cut short".into(),
        )),
        Err(_) => Err(refuse(
            StatusCode::REQUEST_TIMEOUT,
            "too-slow",
            format!("the body took over {timeout:?}"),
        )),
    }
}

/// Whether the request's media type, without its parameters, is one of `types`.
pub(crate) fn is_of_type(headers: &HeaderMap, types: &[&str]) -> bool {
    let given = headers
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok()?.split(';').next())
        .unwrap_or_default();
    types
        .iter()
        .any(|known| known.eq_ignore_ascii_case(given.trim()))
}

/// Fails unless the request says that it is JSON, as DSP requires.
pub(crate) fn check_json(headers: &HeaderMap) -> Result<(), HttpError> {
    if is_of_type(headers, &[crate::http::error::JSON, "application/ld+json"]) {
        return Ok(());
    }
    let reason = "send the message with Content-Type: application/json";
    Err(HttpError::new(
        StatusCode::UNSUPPORTED_MEDIA_TYPE,
        "wrong-media-type",
        reason,
    ))
}
