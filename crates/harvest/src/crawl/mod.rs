//! Reads a source from its start to its end. A crawl is plain blocking code, and runs on a thread of its own.

mod dcat;
mod dcip;
mod detect;
mod document;
mod dsp;
mod fetch;
mod hypercat;
mod paging;
mod part;
pub(crate) mod settle;

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aws_lc_rs::digest::SHA256;
use catbridge_hypercat::Relation;
use catbridge_model::{Found, Record, Report};
use catbridge_outbound::Outbound;
use catbridge_store::{PartState, SourceState};
use serde_json::Value;
use tokio::runtime::Handle;

use crate::{HarvestError, Kind, Mapper, Source};
pub(crate) use fetch::send;

/// Where a crawl puts what it finds.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Found) -> io::Result<()>;
/// Gives the records of the last good copy.
pub(crate) type Stored<'a> = &'a dyn Fn() -> Result<Vec<Record>, HarvestError>;

/// What one crawl may cost. Past any but the depth it fails, and the last good copy stays.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CrawlLimits {
    /// Its time.
    pub time: Duration,
    /// The bytes of all its answers, after decompression.
    pub bytes: u64,
    /// Its pages and sub-catalogues.
    pub pages: usize,
    /// How many levels of sub-catalogues it follows.
    pub depth: usize,
    /// How many crawls run at once.
    pub at_once: usize,
}

impl Default for CrawlLimits {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(1800),
            bytes: 2 << 30,
            pages: 20_000,
            depth: 8,
            at_once: 32,
        }
    }
}

/// What every crawl uses.
#[derive(Clone, Debug)]
pub struct Crawler {
    pub(crate) outbound: Arc<Outbound>,
    pub(crate) limits: CrawlLimits,
    pub(crate) runtime: Handle,
}

/// What a crawl that came to its end learnt about the catalogue itself.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Crawled {
    /// A Hypercat catalogue's own metadata.
    pub metadata: Vec<Relation>,
    /// Why some parts could not be read. Their last good copies were given in their place.
    pub failures: Vec<String>,
    pub(crate) kind: Option<Kind>,
    pub(crate) description: Option<String>,
    pub(crate) participant: Option<String>,
    pub(crate) parts: BTreeMap<String, PartState>,
    pub(crate) events: Option<(String, Option<String>)>,
    /// What reading had found wrong with the parts that were not read again.
    pub(crate) earlier_flaws: Report,
    /// Whether the source is as it was, so that no records were given.
    pub(crate) is_unchanged: bool,
    /// How the file that was read stood when the crawl ended.
    pub(crate) file: Option<settle::Stamp>,
}

/// A crawl under way.
struct Crawl<'a> {
    crawler: &'a Crawler,
    source: &'a Source,
    contexts: &'a [(String, String)],
    /// The state after the last crawl, as far as it still applies.
    known: &'a SourceState,
    stored: Stored<'a>,
    stored_by_part: Option<HashMap<Option<String>, Vec<Record>>>,
    sink: Sink<'a>,
    deadline: Instant,
    bytes: u64,
    pages: usize,
    has_records: bool,
    /// The source's file, which stays the one that was read even if another takes its name.
    file: Option<std::fs::File>,
    result: Crawled,
}

impl Crawler {
    /// A crawler whose requests run on `runtime`.
    pub fn new(outbound: Arc<Outbound>, limits: CrawlLimits, runtime: Handle) -> Self {
        Self {
            outbound,
            limits,
            runtime,
        }
    }

    /// Reads a source once, outside any journal. Call it on a thread that may block.
    pub fn read(
        &self,
        source: &Source,
        mapper: &Mapper,
        sink: Sink<'_>,
    ) -> Result<Crawled, HarvestError> {
        self.crawl(
            source,
            mapper,
            &SourceState::default(),
            &|| Ok(Vec::new()),
            sink,
        )
    }

    /// Reads a source's first document whole, as JSON. Call it on a thread that may block.
    pub fn read_json(&self, source: &Source) -> Result<Value, HarvestError> {
        Crawl::new(
            self,
            source,
            &[],
            &SourceState::default(),
            &|| Ok(Vec::new()),
            &mut |_| Ok(()),
        )
        .open(Kind::Hypercat)?
        .json(source.encoding)
    }

    pub(crate) fn crawl(
        &self,
        source: &Source,
        mapper: &Mapper,
        known: &SourceState,
        stored: Stored<'_>,
        sink: Sink<'_>,
    ) -> Result<Crawled, HarvestError> {
        let mut crawl = Crawl::new(self, source, mapper.contexts(), known, stored, sink);
        // A URL keeps the kind that it was found to have, so that an error page cannot pass for another protocol.
        let remembered = known
            .kind
            .as_deref()
            .and_then(Kind::named)
            .filter(|_| source.url().is_some());
        let (kind, first) = source
            .kind
            .or(remembered)
            .map_or_else(|| crawl.detect(), |kind| Ok((kind, None)))?;
        if source.pinned_key.is_some() && kind != Kind::Hypercat {
            return Err(HarvestError::Invalid(format!(
                "it is {}, which has no signatures to check with `pinned_key`",
                kind.name()
            )));
        }
        match kind {
            Kind::Hypercat => crawl.hypercat(first)?,
            Kind::Dsp => crawl.dsp(first)?,
            Kind::Dcat => crawl.dcat(first)?,
            Kind::Dcip => crawl.dcip(first)?,
        }
        let file = crawl
            .file
            .and_then(|file| settle::Stamp::of(&file.metadata().ok()?));
        Ok(Crawled {
            kind: Some(kind),
            file,
            ..crawl.result
        })
    }
}

impl<'a> Crawl<'a> {
    fn new(
        crawler: &'a Crawler,
        source: &'a Source,
        contexts: &'a [(String, String)],
        known: &'a SourceState,
        stored: Stored<'a>,
        sink: Sink<'a>,
    ) -> Self {
        let deadline = Instant::now() + crawler.limits.time;
        Self {
            crawler,
            source,
            contexts,
            known,
            stored,
            stored_by_part: None,
            sink,
            deadline,
            bytes: 0,
            pages: 0,
            has_records: false,
            file: None,
            result: Crawled::default(),
        }
    }

    /// The stored records, by the sub-catalogue that each was in. They are loaded at first need.
    fn stored(&mut self) -> Result<&mut HashMap<Option<String>, Vec<Record>>, HarvestError> {
        let mut by_part = HashMap::<_, Vec<_>>::new();
        if self.stored_by_part.is_none() {
            (self.stored)()?
                .into_iter()
                .for_each(|record| by_part.entry(record.part.clone()).or_default().push(record));
        }
        Ok(self.stored_by_part.get_or_insert(by_part))
    }
}

pub(crate) fn digest(bytes: &[u8]) -> String {
    hex(aws_lc_rs::digest::digest(&SHA256, bytes).as_ref())
}

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .take(16)
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

fn invalid(cause: impl Into<String>) -> HarvestError {
    HarvestError::Invalid(cause.into())
}
