//! The well-known documents by which a connector learns how to talk to us.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::call::Call;
use crate::failure::{Failure, JSON};

pub(crate) async fn versions(_: Call) -> Result<Response, Failure> {
    Ok(([(CONTENT_TYPE, JSON)], catbridge_dsp::version_listing().to_string()).into_response())
}

pub(crate) async fn trust(_: Call) -> Result<Response, Failure> {
    Ok(([(CONTENT_TYPE, JSON)], json!({"credentialsSupported": []}).to_string()).into_response())
}
