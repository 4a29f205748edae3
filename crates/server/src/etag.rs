//! Conditional GET.

use std::hash::{DefaultHasher, Hash, Hasher};

use axum::http::header::ETAG;
use axum::http::{HeaderName, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_store::View;

use crate::call::Call;

/// Stands for one viewer's answer to one URL, and moves only with what that viewer can see.
pub(crate) struct ETag(String);

impl ETag {
    /// `also` is whatever the answer depends on beside the URL and the view.
    pub(crate) fn of(call: &Call, view: &View, also: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        let seen = (view.bookmark(), view.viewer().audiences(), view.site());
        (env!("CARGO_PKG_VERSION"), seen, &call.request.uri, &call.body, also).hash(&mut hasher);
        // It is weak because the same one is sent with and without gzip.
        Self(format!("W/\"{}\"", call.app.store.sealer().seal("etag", &hasher.finish().to_le_bytes())))
    }

    /// The answer for a caller that has this version already.
    pub(crate) fn not_modified(&self, call: &Call) -> Option<Response> {
        let held = call.header("if-none-match").filter(|_| call.request.method != Method::POST)?;
        let is_this = |tag: &str| tag == "*" || tag.trim_start_matches("W/") == self.0.trim_start_matches("W/");
        held.split(',').map(str::trim).any(is_this).then(|| (StatusCode::NOT_MODIFIED, self.header()).into_response())
    }

    pub(crate) fn header(&self) -> [(HeaderName, String); 1] {
        [(ETAG, self.0.clone())]
    }
}
