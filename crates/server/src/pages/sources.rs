//! The page that shows how each source is faring.

use askama::Template;
use axum::response::Response;
use catbridge_node::{Freshness, SourceStatus};

use super::frame::Frame;
use super::words;
use crate::context::RequestContext;
use crate::http::error::HttpError;
use crate::http::percent::encode;
use crate::operations::sources::statuses;

#[derive(Template)]
#[template(path = "sources.html")]
struct SourcesPage<'a> {
    frame: &'a Frame,
    sources: Vec<SourceStatus>,
}

pub(super) async fn page(cx: &RequestContext, frame: &Frame) -> Result<Response, HttpError> {
    let sources = statuses(cx).await?;
    let frame = frame.clone();
    cx.render(move || {
        frame.respond(&SourcesPage {
            frame: &frame,
            sources,
        })
    })
    .await
}

impl SourcesPage<'_> {
    fn datasets_url(&self, source: &SourceStatus) -> String {
        format!("{}/?source={}", self.frame.base(), encode(&source.name))
    }

    fn datasets(&self, source: &SourceStatus) -> String {
        words::count(source.datasets, "dataset")
    }

    fn set_aside(&self, source: &SourceStatus) -> String {
        words::count(source.set_aside_count, "record")
    }

    fn flaws(&self, source: &SourceStatus) -> String {
        words::count(
            source.diagnostics.iter().map(|kind| kind.count).sum(),
            "flaw",
        )
    }

    fn meaning(&self, source: &SourceStatus) -> Option<&'static str> {
        match source.state {
            Freshness::Pending => Some("It has not been read yet."),
            Freshness::Stale => Some(
                "The latest reading failed. The last good copy, if there is one, is still served.",
            ),
            Freshness::Expired => {
                Some("It has failed for so long that its datasets were withdrawn.")
            }
            _ => None,
        }
    }
}
