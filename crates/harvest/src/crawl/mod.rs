//! Reads a source from its start to its end. A crawl is plain blocking code, and runs on a thread of its own.

mod document;

use std::io;

use aws_lc_rs::digest::SHA256;
use catbridge_hypercat::{MEDIA_TYPE, Relation};
use catbridge_model::Found;
use reqwest::header::{ACCEPT, HeaderValue};
use tokio::runtime::Handle;

use crate::outbound::{Call, Outbound, shown};
use crate::{HarvestError, Location, Source};
use document::Document;

/// Where a crawl puts what it finds.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Found) -> io::Result<()>;

/// What a complete crawl learnt about the catalogue itself.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Crawled {
    /// The catalogue's own metadata.
    pub metadata: Vec<Relation>,
    pub(crate) digest: String,
}

/// Reads a source once, outside any journal. Call it on a thread that may block.
pub fn read_once(
    source: &Source,
    outbound: &Outbound,
    runtime: &Handle,
    sink: Sink<'_>,
) -> Result<Crawled, HarvestError> {
    Ok(crawl(source, outbound, runtime, "", sink)?.unwrap_or_default())
}

/// Reads a source, unless it is the same as when it gave the digest `known`.
pub(crate) fn crawl(
    source: &Source,
    outbound: &Outbound,
    runtime: &Handle,
    known: &str,
    sink: Sink<'_>,
) -> Result<Option<Crawled>, HarvestError> {
    let document = match &source.location {
        Location::File(path) => Document::open(path)?,
        Location::Stdin => Document::spool(io::stdin().lock())?,
        Location::Url(url) => {
            let mut call = Call::get(url.clone());
            call.headers.extend(
                HeaderValue::from_str(&format!("{MEDIA_TYPE}, application/json, */*;q=0.1"))
                    .map(|value| (ACCEPT, value)),
            );
            runtime.block_on(Document::fetch(outbound, call))?
        }
    };
    let found_at = document.url.as_ref().map(shown);
    let digest = document.digest(&format!("{found_at:?} {:?}", source.encoding))?;
    if digest == known {
        return Ok(None);
    }
    let metadata = catbridge_hypercat::read(document.text(source.encoding)?, &mut |mut found| {
        if let Found::Record(record, _) = &mut found {
            record.found_at.clone_from(&found_at);
        }
        sink(found)
    })?;
    Ok(Some(Crawled { metadata, digest }))
}

pub(crate) fn digest(bytes: &[u8]) -> String {
    hex(aws_lc_rs::digest::digest(&SHA256, bytes).as_ref())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}
