//! [Conditional GET](https://www.rfc-editor.org/rfc/rfc9110#section-13.1.2).

use std::hash::{DefaultHasher, Hash, Hasher};

use axum::http::header::ETAG;
use axum::http::{HeaderName, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_store::{Entry, View};

use crate::context::RequestContext;

/// The entity tag of one viewer's response to one URL. It changes only with what that viewer can see.
#[derive(Clone, PartialEq)]
pub(crate) struct ETag(String);

impl ETag {
    /// `also` is whatever the answer depends on beside the URL and the view.
    pub(crate) fn of(cx: &RequestContext, view: &View, also: impl Hash) -> Self {
        Self::new(cx, view, (view.event_cursor(), also))
    }

    /// The same for an answer that shows one dataset alone.
    pub(crate) fn of_dataset(
        cx: &RequestContext,
        view: &View,
        entry: &Entry,
        also: impl Hash,
    ) -> Self {
        Self::new(cx, view, (entry.revision, also))
    }

    fn new(cx: &RequestContext, view: &View, state: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        (
            env!("CARGO_PKG_VERSION"),
            view.viewer().audiences(),
            view.site(),
            &cx.request.uri,
            &cx.body,
            state,
        )
            .hash(&mut hasher);
        // It is weak because the same one is sent with and without gzip.
        Self(format!(
            "W/\"{}\"",
            cx.node()
                .store()
                .token_cipher()
                .seal("etag", &hasher.finish().to_le_bytes())
        ))
    }

    /// The answer for a caller that has this version already.
    pub(crate) fn not_modified(&self, cx: &RequestContext) -> Option<Response> {
        let held = cx
            .header("if-none-match")
            .filter(|_| cx.request.method != Method::POST)?;
        let is_this = |tag: &str| {
            tag == "*" || tag.trim_start_matches("W/") == self.0.trim_start_matches("W/")
        };
        held.split(',')
            .map(str::trim)
            .any(is_this)
            .then(|| (StatusCode::NOT_MODIFIED, self.header()).into_response())
    }

    pub(crate) fn header(&self) -> [(HeaderName, String); 1] {
        [(ETAG, self.0.clone())]
    }
}
