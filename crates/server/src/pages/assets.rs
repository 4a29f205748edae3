//! The style sheet, script and icon, which are part of the binary.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};

use crate::context::RequestContext;
use crate::http::error::HttpError;

const ASSETS: [(&str, &str, &str); 3] = [
    (
        "style.css",
        "text/css; charset=utf-8",
        include_str!("../../assets/style.css"),
    ),
    (
        "plot.js",
        "text/javascript; charset=utf-8",
        include_str!("../../assets/plot.js"),
    ),
    (
        "icon.svg",
        "image/svg+xml",
        include_str!("../../assets/icon.svg"),
    ),
];

/// The query of an asset's URL. It changes with the content, so that browsers may keep what they have fetched.
pub(super) static VERSION: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    ASSETS.hash(&mut hasher);
    format!("v={:x}", hasher.finish())
});

pub(crate) async fn asset(cx: RequestContext) -> Result<Response, HttpError> {
    let name = cx.last_segment();
    let found = ASSETS.into_iter().find(|(known, ..)| *known == name);
    let (_, media_type, content) =
        found.ok_or_else(|| HttpError::not_found("there is no asset with this name"))?;
    let is_current = cx.request.uri.query() == Some(VERSION.as_str());
    let caching = if is_current {
        "public, max-age=31536000, immutable"
    } else {
        "no-cache"
    };
    Ok((
        [(CONTENT_TYPE, media_type), (CACHE_CONTROL, caching)],
        content,
    )
        .into_response())
}
