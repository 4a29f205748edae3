//! Subscription by server-sent events (PAS 212, 8.1).
//!
//! Nothing is queued for a subscriber. It holds a cursor, and whenever it can take more, the next events are read
//! from the current view. So a slow one holds up no writer and costs one buffer.
//!
//! A browser's `EventSource` reconnects after a stream ends, but never after a status other than 200
//! (<https://html.spec.whatwg.org/multipage/server-sent-events.html#sse-processing-model>). So a subscriber that cannot
//! be served yet is accepted and kept waiting, and only an id that can never be served is refused.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use axum::response::{IntoResponse, Response};
use catbridge_hypercat::search::Search;
use catbridge_node::Node;
use catbridge_store::{EventCursor, View};
use catbridge_trust::Caller;
use tokio::sync::watch;
use tokio::time::Instant;

use crate::context::RequestContext;
use crate::http::error::HttpError;
use crate::http::parameters::invalid_parameter;
use crate::http::percent::encode;
use crate::http::streaming::streamed;
use crate::server::Server;

pub(super) const LAST_EVENT_ID: &str = "last-event-id";
const PURPOSE: &str = "event";
/// The most bytes written, and the most changes looked at, before other tasks get a turn.
const BATCH_BYTES: usize = 32 * 1024;
const BATCH_CHANGES: usize = 512;
const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// How often a subscriber that waits for the catalogue looks again.
const LOADING_POLL: Duration = Duration::from_millis(250);

pub(super) fn id(node: &Node, cursor: EventCursor) -> String {
    node.seal_token(PURPOSE, &cursor)
}

pub(crate) async fn events(cx: RequestContext) -> Result<Response, HttpError> {
    let updates = cx.node().store().updates();
    let mut parameters = cx.parameters()?;
    // A browser cannot set the header on its first connection, and sets it by itself on later ones.
    let given = cx
        .header(LAST_EVENT_ID)
        .map(Into::into)
        .or(parameters.take("lastEventId")?)
        .filter(|id| !id.is_empty());
    let search = Search::from_parameters(parameters.0).map_err(invalid_parameter)?;
    let cursor = match given {
        Some(id) => Some(open_id(&cx, &id).await?),
        None => cx.view().ok().map(|view| view.event_cursor()),
    };
    // The id at once, so that a connection that drops before its first event can resume too.
    let id_line = cursor
        .map(|cursor| format!("id: {}\n", id(cx.node(), cursor)))
        .unwrap_or_default();
    let greeting = format!(": subscribed\nretry: 2000\n{id_line}\n").into_bytes();
    let stopping = cx.server.stopping.subscribe();
    let subscriber = Subscriber {
        server: cx.server,
        caller: cx.caller,
        search,
        cursor,
        updates,
        stopping,
        last_sent: Instant::now(),
    };
    let stream = futures_util::stream::unfold(
        (Some(greeting), subscriber),
        async |(greeting, mut subscriber)| {
            let bytes = match greeting {
                Some(greeting) => greeting,
                None => subscriber.next().await?,
            };
            Some((bytes, (None, subscriber)))
        },
    );
    Ok((
        [
            ("content-type", "text/event-stream"),
            ("x-accel-buffering", "no"),
        ],
        streamed(stream),
    )
        .into_response())
}

/// The cursor in an event id, unless no node can ever go on from it.
async fn open_id(cx: &RequestContext, id: &str) -> Result<EventCursor, HttpError> {
    let refuse =
        |cause: &str| invalid_parameter(format!("the last event id is {cause}; fetch /cat again"));
    let cursor: EventCursor = cx
        .node()
        .open_token(PURPOSE, id)
        .ok_or_else(|| refuse("not one of this catalogue's"))?;
    if cx.node().store().has_lost(cursor.revision()) {
        return Err(refuse(
            "later than the backup that this catalogue was restored from",
        ));
    }
    let is_reached = servable_view(cx.node(), &cx.caller, Some(cursor)).is_some();
    if !is_reached && is_ahead_of_journal(cx.node(), Some(cursor)).await {
        return Err(refuse("later than this catalogue"));
    }
    Ok(cursor)
}

/// The caller's view, once it is loaded and has caught up with `cursor`, which may come from a quicker node.
fn servable_view(node: &Node, caller: &Caller, cursor: Option<EventCursor>) -> Option<View> {
    let view = node.view(caller.viewer()).ok()?;
    let is_behind = cursor.is_some_and(|cursor| view.is_before(cursor));
    (!is_behind).then_some(view)
}

/// Whether the journal itself is known not to have reached `cursor`, so that waiting is of no use.
async fn is_ahead_of_journal(node: &Node, cursor: Option<EventCursor>) -> bool {
    let Some(cursor) = cursor else {
        return false;
    };
    let latest = node.store().read(|reader| reader.latest_revision()).await;
    latest.is_ok_and(|latest| latest < cursor.revision())
}

struct Subscriber {
    server: Arc<Server>,
    caller: Caller,
    search: Search,
    /// `None` for a subscriber that gave no event id, until the catalogue is loaded.
    cursor: Option<EventCursor>,
    updates: watch::Receiver<()>,
    stopping: watch::Receiver<bool>,
    last_sent: Instant,
}

impl Subscriber {
    /// The next bytes to send, or nothing when the stream ends.
    async fn next(&mut self) -> Option<Vec<u8>> {
        let keep_alive =
            self.last_sent + KEEP_ALIVE.min(self.server.settings().limits.client_timeout / 2);
        let token_lifetime = match self.caller.expires() {
            Some(at) => at
                .duration_since(jiff::Timestamp::now())
                .try_into()
                .unwrap_or_default(),
            None => Duration::MAX,
        };
        let end = Instant::now() + token_lifetime.min(2 * KEEP_ALIVE);
        let mut bytes = Vec::new();
        while bytes.is_empty() {
            tokio::task::yield_now().await;
            self.updates.mark_unchanged();
            let view = servable_view(&self.server.node, &self.caller, self.cursor);
            if !self.is_still_allowed() {
                return None;
            }
            let is_waiting = view.is_none();
            let is_current = view.is_none_or(|view| self.read(&view, &mut bytes));
            // The event id could not be checked at first if the journal was down. The reconnection gets the 400.
            if is_waiting
                && Instant::now() >= keep_alive
                && is_ahead_of_journal(&self.server.node, self.cursor).await
            {
                return None;
            }
            if Instant::now() >= keep_alive && bytes.is_empty() {
                bytes.extend_from_slice(b": keep-alive\n\n");
            }
            if is_current && bytes.is_empty() {
                tokio::select! {
                    () = tokio::time::sleep_until(keep_alive) => {}
                    () = tokio::time::sleep(LOADING_POLL), if is_waiting => {}
                    () = tokio::time::sleep_until(end) => {}
                    _ = self.updates.changed() => {}
                    _ = self.stopping.changed() => return None,
                }
            }
        }
        self.last_sent = Instant::now();
        Some(bytes)
    }

    /// A stream ends with its token, and when a reload changes what its caller may see.
    fn is_still_allowed(&self) -> bool {
        let has_expired = self
            .caller
            .expires()
            .is_some_and(|at| jiff::Timestamp::now() >= at);
        if *self.stopping.borrow() || has_expired {
            return false;
        }
        let trust = &self.server.node.settings().trust;
        let current = match self.caller.identity() {
            Some(identity) => trust.caller_for(identity),
            None => Some(trust.anonymous()),
        };
        let audiences = self.caller.viewer().audiences();
        current.is_some_and(|current| {
            current.check_admitted().is_ok()
                && audiences
                    .iter()
                    .all(|audience| current.viewer().sees(audience))
        })
    }

    /// Appends a batch of events, and says whether there are no more.
    fn read(&mut self, view: &View, out: &mut Vec<u8>) -> bool {
        let Some(start) = self.cursor else {
            self.cursor = Some(view.event_cursor());
            let _ = write!(
                out,
                "id: {}\n\n",
                id(&self.server.node, view.event_cursor())
            );
            return true;
        };
        for (count, step) in view.events_after(start, &self.search).enumerate() {
            self.cursor = Some(
                step.as_ref()
                    .map_or_else(|passed| *passed, |event| event.bookmark),
            );
            if let Ok(event) = step {
                // A deletion has an empty data line, without which browsers drop the event.
                let _ = write!(
                    out,
                    "id: {}\nevent: {}\ndata: ",
                    id(&self.server.node, event.bookmark),
                    encode(event.href)
                );
                if let Some(entry) = event.listed {
                    entry.item.write(out);
                }
                out.extend_from_slice(b"\n\n");
            }
            // Stopping between the two events of one revision would start from the first of them again.
            if (out.len() >= BATCH_BYTES || count >= BATCH_CHANGES) && count > 0 {
                return false;
            }
        }
        self.cursor = Some(view.event_cursor());
        true
    }
}
