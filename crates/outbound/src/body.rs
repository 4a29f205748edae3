//! Reads a small response into memory.

use reqwest::Response;
use serde_json::Value;
use url::Url;

use crate::error::{FailureCause, OutboundError};

const MAX_BYTES: usize = 2 << 20;

/// The body of a 2xx response to a request for `url`.
pub(crate) async fn read(url: &Url, response: Response) -> Result<Vec<u8>, OutboundError> {
    let mut response = OutboundError::check_status(response)?;
    let mut body = Vec::new();
    let failed = |error| OutboundError::transport(url, error);
    while let Some(chunk) = response.chunk().await.map_err(failed)? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_BYTES {
            let cause = FailureCause::BodyTooLarge(MAX_BYTES);
            return Err(OutboundError::with_cause(url, cause));
        }
    }
    Ok(body)
}

pub(crate) fn parse_json(url: &Url, body: &[u8]) -> Result<Value, OutboundError> {
    serde_json::from_slice(body).map_err(|_| OutboundError::with_cause(url, FailureCause::NotJson))
}
