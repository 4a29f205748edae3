//! A body made of a page's datasets, joined by commas.

use std::convert::Infallible;

use axum::body::Body;
use catbridge_store::{Entry, Page};
use futures_util::{Stream, StreamExt};

/// A body up to this size is sent whole, with its length; a larger one is streamed in pieces of this size.
const CHUNK: usize = 256 * 1024;

/// `start`, then what `write` appends for each dataset, then `end`.
pub(crate) fn body<W>(mut start: Vec<u8>, page: Page, end: Vec<u8>, write: W) -> Body
where
    W: Fn(&Page, &Entry, &mut Vec<u8>) + Send + 'static,
{
    let mut joiner = Joiner { page, written: 0, end, write };
    start.reserve(joiner.page.len().saturating_mul(2048).min(CHUNK));
    if joiner.fill(&mut start) {
        return start.into();
    }
    streamed(futures_util::stream::unfold((Some(start), Some(joiner)), async |(first, joiner)| {
        let (mut joiner, mut chunk) = (joiner?, first.unwrap_or_default());
        // A client that reads quickly must not keep this thread from the others.
        tokio::task::yield_now().await;
        let is_last = joiner.fill(&mut chunk);
        Some((chunk, (None, (!is_last).then_some(joiner))))
    }))
}

/// A body of these chunks.
pub(crate) fn streamed(chunks: impl Stream<Item = Vec<u8>> + Send + 'static) -> Body {
    // The gzip layer asks once more after the end, which an unfused stream may answer with a panic.
    Body::from_stream(chunks.fuse().map(Ok::<_, Infallible>))
}

struct Joiner<W> {
    page: Page,
    written: usize,
    end: Vec<u8>,
    write: W,
}

impl<W: Fn(&Page, &Entry, &mut Vec<u8>)> Joiner<W> {
    /// Fills `chunk`, and says whether it is the last.
    fn fill(&mut self, chunk: &mut Vec<u8>) -> bool {
        for entry in self.page.iter_from(self.written) {
            if chunk.len() >= CHUNK {
                return false;
            } else if self.written > 0 {
                chunk.push(b',');
            }
            (self.write)(&self.page, entry, chunk);
            self.written += 1;
        }
        chunk.extend_from_slice(&self.end);
        true
    }
}
