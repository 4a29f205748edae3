//! Reads a source from its start to its end. A crawl is plain blocking code, and runs on a thread of its own.

mod document;

use std::io;

use aws_lc_rs::digest::SHA256;
use catbridge_hypercat::{MEDIA_TYPE, Relation, signature};
use catbridge_model::Found;
use reqwest::header::{ACCEPT, HeaderValue};
use serde_json::Value;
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
    let document = open(source, outbound, runtime)?;
    let found_at = document.url.as_ref().map(shown);
    let digest = document.digest(&format!("{found_at:?} {:?} {:?}", source.encoding, source.pinned_key))?;
    if digest == known {
        return Ok(None);
    }
    let metadata = catbridge_hypercat::read(verified(&document, source)?, &mut |mut found| {
        if let Found::Record(record, _) = &mut found {
            record.found_at.clone_from(&found_at);
        }
        sink(found)
    })?;
    Ok(Some(Crawled { metadata, digest }))
}

/// Reads a source's first document whole, as JSON. Call it on a thread that may block.
pub fn read_json(source: &Source, outbound: &Outbound, runtime: &Handle) -> Result<Value, HarvestError> {
    open(source, outbound, runtime)?.json(source.encoding)
}

fn open(source: &Source, outbound: &Outbound, runtime: &Handle) -> Result<Document, HarvestError> {
    Ok(match &source.location {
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
    })
}

/// The text of a catalogue, after checking its signature if the source has a pinned key.
fn verified<'a>(document: &'a Document, source: &Source) -> Result<Box<dyn io::Read + 'a>, HarvestError> {
    let Some(key) = &source.pinned_key else { return Ok(Box::new(document.text(source.encoding)?)) };
    let json = document.json(source.encoding)?;
    signature::verify(&json, Some(key)).map_err(|error| HarvestError::Invalid(error.to_string()))?;
    // What is read is what was verified, so that a repeated key cannot slip in items that the signature missed.
    Ok(Box::new(io::Cursor::new(json.to_string())))
}

pub(crate) fn digest(bytes: &[u8]) -> String {
    hex(aws_lc_rs::digest::digest(&SHA256, bytes).as_ref())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}
