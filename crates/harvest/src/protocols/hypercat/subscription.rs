//! Follows a catalogue's event stream (8.1).

use std::time::Duration;

use catbridge_hypercat::{Item, read_item};
use catbridge_outbound::Response;
use catbridge_outbound::{OutboundRequest, redacted};
use http::header::{ACCEPT, CONTENT_TYPE, HeaderName};
use percent_encoding::percent_decode_str;
use tokio::time::Instant;

use super::sse::{Event, Parser};
use crate::fetch;
use crate::protocol::{EventStream, Update};
use crate::source::{Follow, Source};

const MIN_RECONNECT_DELAY: Duration = Duration::from_secs(1);
const MAX_RECONNECT_DELAY: Duration = Duration::from_secs(60);
const EVENT_STREAM: &str = "text/event-stream";

/// Reconnects until the receiver is dropped. Polling goes on regardless, so failures are not
/// logged.
pub(super) async fn listen(mut stream: EventStream) {
    let mut delay = MIN_RECONNECT_DELAY;
    while !stream.updates.is_closed() {
        let mut call = OutboundRequest::get(stream.url.clone()).with_header(ACCEPT, EVENT_STREAM);
        if let Some(id) = &stream.last_id {
            call = call.with_header(HeaderName::from_static("last-event-id"), id);
        }
        match fetch::send(&stream.outbound, &stream.source, call).await {
            Ok(response) if is_event_stream(&response) => {
                let connected_at = Instant::now();
                forward_events(&mut stream, response).await;
                if connected_at.elapsed() > delay {
                    delay = MIN_RECONNECT_DELAY;
                }
            }
            Ok(_) => {}
            // The server cannot resume from that id.
            Err(error) if error.status() == Some(400) => stream.last_id = None,
            Err(error) => {
                let requested = error.retry_after().unwrap_or_default();
                delay = delay.max(requested.min(stream.source.every));
            }
        }
        tokio::time::sleep(delay).await;
        delay = (delay * 2).min(MAX_RECONNECT_DELAY);
    }
}

fn is_event_stream(response: &Response) -> bool {
    let content_type = response.headers().get(CONTENT_TYPE);
    content_type.is_some_and(|value| value.as_bytes().starts_with(EVENT_STREAM.as_bytes()))
}

/// Sends an update for each event, until the connection ends or an event is too large.
async fn forward_events(stream: &mut EventStream, mut response: Response) {
    // With no id to resume from, events since the crawl may have been missed.
    if stream.last_id.is_none() {
        let _ = stream.updates.send(Update::NeedsCrawl).await;
    }
    let mut parser = Parser::default();
    while let Ok(Some(chunk)) = response.chunk().await
        && let Some(events) = parser.feed(&chunk)
    {
        for event in events {
            let _ = stream.updates.send(update_of(&event, &stream.source)).await;
        }
    }
    if parser.last_id.is_some() {
        stream.last_id = parser.last_id;
    }
}

/// An event's data is the item, or is empty for a deletion (8.1.2).
fn update_of(event: &Event, source: &Source) -> Update {
    let Some(url) = source.url() else {
        return Update::NeedsCrawl;
    };
    // Events are not filtered by a search in the source's URL, and are not signed.
    if url.query().is_some() || source.pinned_key.is_some() {
        return Update::NeedsCrawl;
    }
    if matches!(event.data.trim(), "" | "\"\"") {
        return Update::Delete(possible_hrefs(&event.name));
    }
    let Ok(mut record) = read_item(&event.data) else {
        return Update::NeedsCrawl;
    };
    if source.follow != Follow::None && Item::is_catalogue(&record) {
        return Update::NeedsCrawl;
    }
    record.found_at = Some(redacted(url));
    Update::Put(Box::new(record))
}

/// An event is named by its item's href (8.1.2.2). Some servers do not percent-encode it, and some
/// put a catalogue's id and a slash before it.
fn possible_hrefs(event_name: &str) -> Vec<String> {
    let mut names = vec![event_name];
    names.extend(event_name.split_once('/').map(|(_, rest)| rest));
    let mut hrefs = Vec::new();
    for name in names {
        hrefs.push(percent_decode_str(name).decode_utf8_lossy().into_owned());
        hrefs.push(name.to_owned());
    }
    hrefs
}
