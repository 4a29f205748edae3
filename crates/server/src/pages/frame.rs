//! What every page has: the head and navigation, the security headers, and the error page.

use std::sync::Arc;

use askama::Template;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_model::Site;
use catbridge_node::Settings;

use super::link::Link;
use super::{assets, words};
use crate::context::RequestContext;
use crate::http::error::HttpError;
use crate::settings::{HttpSettings, MapTiles};

#[derive(Clone)]
pub(super) struct Frame {
    settings: Arc<Settings>,
    http: Arc<HttpSettings>,
    /// The first segment of the page's path.
    section: &'static str,
}

#[derive(Template)]
#[template(path = "problem.html")]
struct Problem<'a> {
    frame: &'a Frame,
    heading: &'static str,
    reason: String,
}

impl Frame {
    pub(super) fn new(cx: &RequestContext, section: &'static str) -> Self {
        Self {
            settings: cx.node().settings(),
            http: Arc::clone(&cx.server.settings()),
            section,
        }
    }

    pub(super) fn site(&self) -> &Site {
        &self.settings.site
    }

    pub(super) fn base(&self) -> &str {
        self.site().base_url()
    }

    pub(super) fn tiles(&self) -> Option<&MapTiles> {
        self.http.map_tiles.as_ref()
    }

    pub(super) fn asset(&self, name: &str) -> String {
        format!("{}/assets/{name}?{}", self.base(), *assets::VERSION)
    }

    pub(super) fn is_at(&self, section: &str) -> bool {
        self.section == section
    }

    pub(super) fn publisher(&self) -> Link {
        Link::named(&self.site().participant_name, &self.site().contact_iri())
    }

    pub(super) fn respond(&self, page: &impl Template) -> Response {
        self.with_page(StatusCode::OK.into_response(), page)
    }

    /// The page, with the status and headers of `error`.
    pub(super) fn refuse(&self, error: HttpError, page: &impl Template) -> Response {
        self.with_page(error.respond(String::new()), page)
    }

    pub(super) fn or_error_page(&self, answer: Result<Response, HttpError>) -> Response {
        answer.unwrap_or_else(|error| {
            let heading = error.status.canonical_reason().unwrap_or("Error");
            let page = Problem {
                frame: self,
                heading,
                reason: words::capitalised(&error.reason),
            };
            self.refuse(error, &page)
        })
    }

    fn with_page(&self, response: Response, page: &impl Template) -> Response {
        let (Ok(html), Ok(policy)) = (page.render(), HeaderValue::try_from(self.policy())) else {
            return HttpError::internal("the page cannot be written").into_response();
        };
        let (mut head, _) = response.into_parts();
        head.headers.insert(
            CONTENT_TYPE,
            HeaderValue::from_static("text/html; charset=utf-8"),
        );
        head.headers.insert(CONTENT_SECURITY_POLICY, policy);
        head.headers.insert(
            REFERRER_POLICY,
            HeaderValue::from_static("strict-origin-when-cross-origin"),
        );
        Response::from_parts(head, html.into())
    }

    fn policy(&self) -> String {
        // Links use the base URL, which need not be the name that the page was asked for by. A policy has no way to
        // name an IPv6 address.
        let origin = self
            .base()
            .strip_suffix(self.site().base_path())
            .filter(|origin| !origin.contains('['));
        let own = origin.map_or_else(|| "'self'".into(), |origin| format!("'self' {origin}"));
        let tiles = self
            .tiles()
            .map(|tiles| format!(" {}", tiles.origin()))
            .unwrap_or_default();
        format!(
            "default-src 'none'; script-src {own}; style-src {own}; img-src {own}{tiles}; form-action {own}; \
             base-uri 'none'; frame-ancestors 'none'"
        )
    }
}
