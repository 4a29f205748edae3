//! Follows a Hypercat source's event stream between polls.

use std::sync::Arc;
use std::time::Duration;

use catbridge_hypercat::{Item, read_item};
use catbridge_model::{DatasetId, Record};
use catbridge_outbound::{Call, shown};
use catbridge_store::{SourceState, Store};
use percent_encoding::percent_decode_str;
use reqwest::header::{ACCEPT, HeaderName};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::Instant;
use url::Url;

use super::events::{Applied, Change, apply};
use super::sse::{Event, Parser};
use crate::{Crawler, Follow, Mapper, Source, crawl};

/// How soon a crawl follows an event that only a crawl can apply.
const CRAWL_DELAY: Duration = Duration::from_secs(1);
const RECONNECT: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));
const BATCH: usize = 256;

pub(super) struct Subscription {
    url: String,
    entry: Arc<(Source, Mapper)>,
    upstream: Option<String>,
    has_parts: bool,
    /// An event, or nothing for a sign that some may have been missed.
    inbox: mpsc::Receiver<Option<Event>>,
    _listener: JoinSet<()>,
}

impl Subscription {
    /// Keeps `current` if the source still offers its stream, and else subscribes to the one that it does.
    pub(super) fn renew(
        current: Option<Self>,
        crawler: &Crawler,
        entry: &Arc<(Source, Mapper)>,
        state: &SourceState,
    ) -> Option<Self> {
        let (url, id) = state.events.clone()?;
        let (upstream, has_parts) = (state.participant.clone(), state.parts.len() > 1);
        if let Some(current) = current.filter(|current| current.url == url) {
            return Some(Self {
                upstream,
                has_parts,
                ..current
            });
        }
        let ((sender, inbox), mut listener) = (mpsc::channel(BATCH), JoinSet::new());
        listener.spawn(listen(
            crawler.clone(),
            Arc::clone(entry),
            url.parse().ok()?,
            id,
            sender,
        ));
        Some(Self {
            url,
            entry: Arc::clone(entry),
            upstream,
            has_parts,
            inbox,
            _listener: listener,
        })
    }

    /// Applies events until it is time to crawl, which an event may bring forward if `may_hurry`.
    pub(super) async fn follow(&mut self, store: &Store, mut until: Instant, may_hurry: bool) {
        let mut events = Vec::new();
        while Instant::now() < until
            && tokio::time::timeout_at(until, self.inbox.recv_many(&mut events, BATCH))
                .await
                .is_ok_and(|count| count > 0)
        {
            let changes: Vec<Option<Change>> =
                events.drain(..).map(|event| self.change(&event?)).collect();
            let mut needs_crawl = changes.iter().any(Option::is_none);
            let has_deletion = changes
                .iter()
                .flatten()
                .any(|change| matches!(change, Change::Delete(_)));
            needs_crawl |= has_deletion && self.has_parts;
            let entry = Arc::clone(&self.entry);
            let changes = changes.into_iter().flatten().collect();
            let applied = store
                .write(move |transaction| apply(transaction, &entry.1, changes))
                .await;
            needs_crawl |= !matches!(applied, Ok(Applied::All));
            if needs_crawl && may_hurry {
                until = until.min(Instant::now() + CRAWL_DELAY);
            }
        }
        tokio::time::sleep_until(until).await;
    }

    /// What an event does, if that can be told without a crawl.
    fn change(&self, event: &Event) -> Option<Change> {
        let (source, mapper) = &*self.entry;
        // Events are not signed, and know nothing of a search in the source's URL.
        let url = source
            .url()
            .filter(|url| url.query().is_none() && source.pinned_key.is_none())?;
        if matches!(event.data.trim(), "" | "\"\"") {
            // The name is the href, encoded or not, and sometimes follows a catalogue's id and a slash.
            let names = [
                Some(event.name.as_str()),
                event.name.split_once('/').map(|(_, rest)| rest),
            ]
            .into_iter()
            .flatten();
            let hrefs =
                names.flat_map(|name| [percent_decode_str(name).decode_utf8_lossy(), name.into()]);
            return Some(Change::Delete(
                hrefs
                    .map(|href| DatasetId::new(&source.name, &href))
                    .collect(),
            ));
        }
        let is_plain =
            |record: &Record| source.follow == Follow::None || !Item::is_catalogue(record);
        let mut record = read_item(&event.data).ok().filter(is_plain)?;
        (record.found_at, record.upstream) = (Some(shown(url)), self.upstream.clone());
        Some(match mapper.map(&record, &mut Default::default()) {
            Ok(mapped) => Change::Put(Box::new((record.clone(), mapper.prepare(record, mapped)))),
            Err(_) => Change::Delete(vec![DatasetId::new(&source.name, &record.key)]),
        })
    }
}

/// Stays connected for as long as anyone listens. Polling goes on regardless, so failures here are not news.
async fn listen(
    crawler: Crawler,
    entry: Arc<(Source, Mapper)>,
    url: Url,
    mut last_id: Option<String>,
    sender: mpsc::Sender<Option<Event>>,
) {
    let mut pause = RECONNECT.0;
    while !sender.is_closed() {
        let call = Call::get(url.clone()).with(ACCEPT, "text/event-stream");
        let call = last_id.iter().fold(call, |call, id| {
            call.with(HeaderName::from_static("last-event-id"), id)
        });
        let is_stream = |response: &reqwest::Response| {
            response
                .headers()
                .get("content-type")
                .is_some_and(|value| value.as_bytes().starts_with(b"text/event-stream"))
        };
        match crawl::send(&crawler.outbound, &entry.0, call).await {
            Ok(mut response) if is_stream(&response) => {
                let (mut parser, started) = (Parser::default(), Instant::now());
                if last_id.is_none() {
                    let _ = sender.send(None).await;
                }
                while let Some(events) = response
                    .chunk()
                    .await
                    .ok()
                    .flatten()
                    .and_then(|chunk| parser.feed(&chunk))
                {
                    for event in events {
                        let _ = sender.send(Some(event)).await;
                    }
                }
                last_id = parser.last_id.or(last_id);
                pause = if started.elapsed() > pause {
                    RECONNECT.0
                } else {
                    pause
                };
            }
            Err(error) if error.status() == Some(400) => last_id = None,
            Err(error) => {
                pause = pause.max(error.retry_after().unwrap_or_default().min(entry.0.every))
            }
            Ok(_) => {}
        }
        tokio::time::sleep(pause).await;
        pause = (pause * 2).min(RECONNECT.1);
    }
}
