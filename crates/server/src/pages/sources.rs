//! The page that shows how each source is faring.

use askama::Template;
use axum::response::Response;

use super::{Frame, words};
use crate::call::Call;
use crate::failure::Failure;
use crate::routes::encode;
use crate::sources::{Status, statuses};

#[derive(Template)]
#[template(path = "sources.html")]
struct Page<'a> {
    frame: &'a Frame,
    sources: Vec<Status>,
}

pub(super) async fn page(call: &Call, frame: &Frame) -> Result<Response, Failure> {
    let (sources, frame) = (statuses(call).await?, frame.clone());
    call.render(move || {
        frame.respond(&Page {
            frame: &frame,
            sources,
        })
    })
    .await
}

impl Page<'_> {
    fn datasets_url(&self, source: &Status) -> String {
        format!("{}/?source={}", self.frame.base(), encode(&source.name))
    }

    fn datasets(&self, source: &Status) -> String {
        words::count(source.datasets, "dataset")
    }

    fn set_aside(&self, source: &Status) -> String {
        words::count(source.set_aside_count, "record")
    }

    fn flaws(&self, source: &Status) -> String {
        words::count(
            source.diagnostics.iter().map(|kind| kind.count).sum(),
            "flaw",
        )
    }

    fn meaning(&self, source: &Status) -> Option<&'static str> {
        match source.state {
            "pending" => Some("It has not been read yet."),
            "stale" => Some(
                "The latest reading failed. The last good copy, if there is one, is still served.",
            ),
            "expired" => Some("It has failed for so long that its datasets were withdrawn."),
            _ => None,
        }
    }
}
