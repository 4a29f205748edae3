//! Canonical N-Quads by [RDFC-1.0](https://www.w3.org/TR/rdf-canon/) with SHA-256, so that equal
//! graphs have equal bytes.
//!
//! The triples are those that [`Feed`] writes as N-Triples, all in the default graph. Unlike a
//! feed, they are held in memory until the last is known. `docs/dcat.md` lists the limits.

mod graph;
mod labels;
mod limits;
mod nquads;
mod work;

use catbridge_model::{Dataset, Site};

use crate::{Feed, Syntax, Times};
use graph::InternedGraph;
pub use limits::CanonicalizeError;
use limits::Limits;
pub use nquads::NQuads;

/// The file extension of N-Quads.
pub const EXTENSION: &str = "nq";
/// The `Content-Type` of N-Quads.
pub const MEDIA_TYPE: &str = "application/n-quads";

/// The canonical form of what [`Feed::dataset`] writes into a document of its own.
///
/// A graph near the limits takes seconds, so async code should call this on a blocking thread.
pub fn dataset(
    dataset: &Dataset,
    times: Option<Times>,
    site: &Site,
) -> Result<NQuads, CanonicalizeError> {
    let mut ntriples = String::new();
    let mut feed = Feed::start(Syntax::NTriples, site, &mut ntriples);
    feed.dataset(dataset, times, &mut ntriples);
    feed.finish(&mut ntriples);
    canonicalize(&ntriples, Limits::DATASET)
}

fn canonicalize(ntriples: &str, limits: Limits) -> Result<NQuads, CanonicalizeError> {
    let mut graph = InternedGraph::new(limits);
    graph.add(ntriples)?;
    NQuads::new(graph)
}

/// Collects a catalogue and its datasets, to canonicalize them as one graph.
pub struct Catalog<'a> {
    feed: Feed<'a>,
    /// What the feed has written and the graph does not have yet.
    ntriples: String,
    graph: InternedGraph,
}

impl<'a> Catalog<'a> {
    /// A catalogue with no datasets.
    pub fn new(site: &'a Site) -> Self {
        let mut ntriples = String::new();
        let mut feed = Feed::start(Syntax::NTriples, site, &mut ntriples);
        feed.catalog([], &mut ntriples);
        Self {
            feed,
            ntriples,
            graph: InternedGraph::new(Limits::CATALOG),
        }
    }

    /// Adds a dataset. It fails as soon as the catalogue has too many quads.
    pub fn add(
        &mut self,
        dataset: &Dataset,
        times: Option<Times>,
    ) -> Result<(), CanonicalizeError> {
        self.feed.member(dataset.id, &mut self.ntriples);
        self.feed.dataset(dataset, times, &mut self.ntriples);
        // After a failure the text stays, so that `finish` fails too and gives no partial graph.
        self.graph.add(&self.ntriples)?;
        self.ntriples.clear();
        Ok(())
    }

    /// Labels the blank nodes of the whole graph, and sorts its quads.
    pub fn finish(mut self) -> Result<NQuads, CanonicalizeError> {
        self.feed.finish(&mut self.ntriples);
        self.graph.add(&self.ntriples)?;
        NQuads::new(self.graph)
    }
}

#[cfg(test)]
mod tests;
