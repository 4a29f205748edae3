//! A crawl's requests, within its limits and with its source's credentials.

use std::io;
use std::time::{Duration, Instant};

use catbridge_outbound::{Call, Outbound, OutboundError};
use catbridge_store::PartState;
use reqwest::Response;
use reqwest::header::{ACCEPT, IF_MODIFIED_SINCE, IF_NONE_MATCH};
use url::Url;

use super::Crawl;
use super::document::Document;
use crate::{HarvestError, Kind, Location, Source};

/// The longest `Retry-After` that is waited out within a crawl, which would otherwise start again from its first page.
const MAX_PAUSE: Duration = Duration::from_secs(65);

pub(super) fn accept(kind: Option<Kind>) -> &'static str {
    match kind {
        Some(Kind::Hypercat) => {
            "application/vnd.hypercat.catalogue+json, application/json, */*;q=0.1"
        }
        Some(Kind::Dsp | Kind::Dcip) => "application/json",
        _ => "text/turtle, application/rdf+xml, application/ld+json, application/json, */*;q=0.1",
    }
}

/// Sends `call` with the source's credentials, and once more with a new token if a held one is refused.
pub(crate) async fn send(
    outbound: &Outbound,
    source: &Source,
    call: Call,
) -> Result<Response, OutboundError> {
    let Some((credentials, owner)) = source.credentials.as_ref().zip(source.url()) else {
        return OutboundError::check(outbound.send(call).await?);
    };
    let response = credentials.send(outbound, owner, call).await?;
    OutboundError::check(response)
}

impl Crawl<'_> {
    /// The document at the source's own location.
    pub(super) fn open(&mut self, kind: impl Into<Option<Kind>>) -> Result<Document, HarvestError> {
        match &self.source.location {
            Location::File(path) => {
                let file = std::fs::File::open(path)?;
                self.file = Some(file.try_clone()?);
                Ok(Document::of(file)?)
            }
            Location::Stdin => Ok(Document::spool(io::stdin().lock())?),
            Location::Url(url) => self.get(url, kind.into()),
        }
    }

    pub(super) fn get(&mut self, url: &Url, kind: Option<Kind>) -> Result<Document, HarvestError> {
        self.fetch(Call::get(url.clone()).with(ACCEPT, accept(kind)))
    }

    /// The document at `url`, or nothing if its server says that it is as it was.
    pub(super) fn get_if_changed(
        &mut self,
        url: &Url,
        kind: Kind,
        known: Option<&PartState>,
    ) -> Result<Option<Document>, HarvestError> {
        let validators = known.into_iter().flat_map(|known| {
            [
                (IF_NONE_MATCH, &known.etag),
                (IF_MODIFIED_SINCE, &known.last_modified),
            ]
        });
        let validators: Vec<_> = validators
            .filter_map(|(name, value)| Some((name, value.as_deref()?)))
            .collect();
        let call = Call::get(url.clone()).with(ACCEPT, accept(Some(kind)));
        match self.fetch(
            validators
                .iter()
                .fold(call, |call, (name, value)| call.with(name.clone(), value)),
        ) {
            Err(error) if error.status() == Some(304) && !validators.is_empty() => Ok(None),
            other => other.map(Some),
        }
    }

    /// Fetches one page.
    pub(super) fn fetch(&mut self, call: Call) -> Result<Document, HarvestError> {
        self.pages += 1;
        match self.pages > self.crawler.limits.pages {
            true => Err(HarvestError::Limit(format!(
                "has over {} pages (limits.crawl_pages)",
                self.crawler.limits.pages
            ))),
            false => self.download(call),
        }
    }

    pub(super) fn download(&mut self, call: Call) -> Result<Document, HarvestError> {
        let (crawler, source, limits, is_under_way) = (
            self.crawler,
            self.source,
            self.crawler.limits,
            self.has_records,
        );
        let left = limits.bytes.saturating_sub(self.bytes);
        let work = async {
            let mut response = send(&crawler.outbound, source, call.clone()).await;
            if let Some(pause) = response
                .as_ref()
                .err()
                .and_then(OutboundError::retry_after)
                .filter(|pause| is_under_way && *pause <= MAX_PAUSE)
            {
                tokio::time::sleep(pause).await;
                response = send(&crawler.outbound, source, call).await;
            }
            Document::save(response?, left).await
        };
        let patience = self.deadline.saturating_duration_since(Instant::now());
        let saved = crawler
            .runtime
            .block_on(async { tokio::time::timeout(patience, work).await });
        let saved = saved.map_err(|_| {
            HarvestError::Limit(format!("took over {:?} (limits.crawl_time)", limits.time))
        })??;
        let document = saved.ok_or_else(|| {
            HarvestError::Limit(format!(
                "came to over {} bytes (limits.crawl_bytes)",
                limits.bytes
            ))
        })?;
        self.bytes += document.size()?;
        Ok(document)
    }
}

/// `url` with `path` added to its own.
pub(super) fn under(url: &Url, path: &str) -> Url {
    let mut joined = url.clone();
    joined.set_path(&format!("{}{path}", url.path().trim_end_matches('/')));
    joined
}

/// `url` without the first of `ends` that its path ends in.
pub(super) fn above(url: &Url, ends: &[&str]) -> Url {
    let (mut shorter, path) = (url.clone(), url.path().trim_end_matches('/'));
    shorter.set_path(
        ends.iter()
            .find_map(|end| path.strip_suffix(end))
            .unwrap_or(path),
    );
    shorter
}
