//! A body made of a page's datasets, joined by commas.

use std::collections::VecDeque;
use std::convert::Infallible;

use axum::body::Body;
use catbridge_store::{DatasetPage, Entry};
use futures_util::{Stream, StreamExt};

/// Marks a response that must not be compressed.
#[derive(Clone)]
pub(crate) struct Uncompressed;

/// A body up to this size is sent whole, with its length; a larger one is streamed in pieces of this size.
const CHUNK: usize = 256 * 1024;

/// A page's datasets, and the bytes before and after them.
pub(crate) struct Section {
    pub(crate) start: Vec<u8>,
    pub(crate) page: DatasetPage,
    pub(crate) end: Vec<u8>,
}

/// `start`, then what `write` appends for each dataset, then `end`.
pub(crate) fn body<W>(start: Vec<u8>, page: DatasetPage, end: Vec<u8>, write: W) -> Body
where
    W: Fn(&DatasetPage, &Entry, &mut Vec<u8>) + Send + 'static,
{
    sections([Section { start, page, end }].into(), write)
}

/// The same for several pages in a row.
pub(crate) fn sections<W>(sections: VecDeque<Section>, write: W) -> Body
where
    W: Fn(&DatasetPage, &Entry, &mut Vec<u8>) + Send + 'static,
{
    let datasets: usize = sections.iter().map(|section| section.page.len()).sum();
    let mut first = Vec::with_capacity(datasets.saturating_mul(2048).min(CHUNK));
    let mut joiner = Joiner {
        sections,
        written: 0,
        write,
    };
    if joiner.fill(&mut first) {
        return first.into();
    }
    streamed(futures_util::stream::unfold(
        (Some(first), Some(joiner)),
        async |(first, joiner)| {
            let (mut joiner, mut chunk) = (joiner?, first.unwrap_or_default());
            // A client that reads quickly must not keep this thread from the others.
            tokio::task::yield_now().await;
            let is_last = joiner.fill(&mut chunk);
            Some((chunk, (None, (!is_last).then_some(joiner))))
        },
    ))
}

/// A body of these chunks.
pub(crate) fn streamed(chunks: impl Stream<Item = Vec<u8>> + Send + 'static) -> Body {
    // The gzip layer asks once more after the end, which an unfused stream may answer with a panic.
    Body::from_stream(chunks.fuse().map(Ok::<_, Infallible>))
}

struct Joiner<W> {
    sections: VecDeque<Section>,
    /// How many datasets of the first section have been written.
    written: usize,
    write: W,
}

impl<W: Fn(&DatasetPage, &Entry, &mut Vec<u8>)> Joiner<W> {
    /// Fills `chunk`, and says whether it is the last.
    fn fill(&mut self, chunk: &mut Vec<u8>) -> bool {
        while let Some(Section { start, page, end }) = self.sections.front_mut() {
            chunk.append(start);
            for entry in page.iter_from(self.written) {
                if chunk.len() >= CHUNK {
                    return false;
                } else if self.written > 0 {
                    chunk.push(b',');
                }
                (self.write)(page, entry, chunk);
                self.written += 1;
            }
            chunk.append(end);
            self.sections.pop_front();
            self.written = 0;
        }
        true
    }
}
