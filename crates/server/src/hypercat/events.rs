//! Subscription by server-sent events (8.1).
//!
//! Nothing is queued for a subscriber. It holds a bookmark, and whenever it can take more, the next events are read
//! from the current view. So a slow one holds up no writer and costs one buffer.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use axum::response::{IntoResponse, Response};
use catbridge_hypercat::search::Search;
use catbridge_store::{Bookmark, View};
use catbridge_trust::Caller;
use tokio::sync::watch;
use tokio::time::Instant;

use crate::App;
use crate::call::{Call, invalid_parameter};
use crate::failure::Failure;
use crate::joined::streamed;
use crate::routes::encode;

pub(super) const LAST_EVENT_ID: &str = "last-event-id";
const PURPOSE: &str = "event";
/// The most bytes, and the most changes looked at, before other tasks get a turn.
const BATCH: (usize, usize) = (32 * 1024, 512);
const KEEP_ALIVE: Duration = Duration::from_secs(10);

pub(super) fn id(app: &App, bookmark: Bookmark) -> String {
    app.token(PURPOSE, &bookmark)
}

pub(crate) async fn events(call: Call) -> Result<Response, Failure> {
    let (updates, mut parameters) = (call.app.store.updates(), call.parameters()?);
    // A browser cannot set the header on its first connection, and sets it by itself on later ones.
    let given =
        call.header(LAST_EVENT_ID).map(Into::into).or(parameters.take("lastEventId")?).filter(|id| !id.is_empty());
    let (search, view) = (Search::from_parameters(parameters.0).map_err(invalid_parameter)?, call.view()?);
    let unknown = || invalid_parameter("the last event id is not one of this catalogue's; fetch /cat again");
    let bookmark = given.map_or(Some(view.bookmark()), |id| call.app.open_token(PURPOSE, &id)).ok_or_else(unknown)?;
    if view.is_before(bookmark) {
        return Err(Failure::unavailable(
            "the last event id is later than this server's catalogue; try again, or fetch /cat",
        ));
    }
    // The id at once, so that a connection that drops before its first event can resume too.
    let greeting = format!(": subscribed\nretry: 2000\nid: {}\n\n", id(&call.app, bookmark)).into_bytes();
    let (stopping, heard) = (call.app.stopping.subscribe(), Instant::now());
    let subscriber = Subscriber { app: call.app, caller: call.caller, search, bookmark, updates, stopping, heard };
    let stream = futures_util::stream::unfold((Some(greeting), subscriber), async |(greeting, mut subscriber)| {
        let bytes = match greeting {
            Some(greeting) => greeting,
            None => subscriber.next().await?,
        };
        Some((bytes, (None, subscriber)))
    });
    Ok(([("content-type", "text/event-stream"), ("x-accel-buffering", "no")], streamed(stream)).into_response())
}

struct Subscriber {
    app: Arc<App>,
    caller: Caller,
    search: Search,
    bookmark: Bookmark,
    updates: watch::Receiver<()>,
    stopping: watch::Receiver<bool>,
    /// When it was last sent anything.
    heard: Instant,
}

impl Subscriber {
    /// The next bytes to send, or nothing when the stream ends.
    async fn next(&mut self) -> Option<Vec<u8>> {
        let keep_alive = self.heard + KEEP_ALIVE.min(self.app.settings().limits.client_timeout / 2);
        let left =
            self.caller.expires().map(|at| at.duration_since(jiff::Timestamp::now()).try_into().unwrap_or_default());
        let (end, mut bytes) = (Instant::now() + left.unwrap_or(Duration::MAX).min(2 * KEEP_ALIVE), Vec::new());
        while bytes.is_empty() {
            tokio::task::yield_now().await;
            self.updates.mark_unchanged();
            let view = self.app.store.view(self.caller.viewer()).filter(|_| self.may_go_on())?;
            let is_current = self.read(&view, &mut bytes);
            drop(view);
            if is_current && bytes.is_empty() {
                tokio::select! {
                    () = tokio::time::sleep_until(keep_alive) => bytes.extend_from_slice(b": keep-alive\n\n"),
                    () = tokio::time::sleep_until(end) => {}
                    _ = self.updates.changed() => {}
                    _ = self.stopping.changed() => return None,
                }
            }
        }
        self.heard = Instant::now();
        Some(bytes)
    }

    /// A stream ends with its token, and when a reload changes what its caller may see.
    fn may_go_on(&self) -> bool {
        let trust = &self.app.settings().trust;
        let today = self.caller.proof().map_or_else(|| Some(trust.anonymous()), |proof| trust.recall(proof));
        let sees_as_much = |today: Caller| {
            today.check_admitted().is_ok()
                && self.caller.viewer().audiences().iter().all(|one| today.viewer().sees(one))
        };
        !*self.stopping.borrow()
            && self.caller.expires().is_none_or(|at| jiff::Timestamp::now() < at)
            && today.is_some_and(sees_as_much)
    }

    /// Appends a batch of events, and says whether there are no more.
    fn read(&mut self, view: &View, out: &mut Vec<u8>) -> bool {
        let start = self.bookmark;
        for (count, step) in view.events_after(start, &self.search).enumerate() {
            self.bookmark = step.as_ref().map_or_else(|passed| *passed, |event| event.bookmark);
            if let Ok(event) = step {
                // A deletion has an empty data line, without which browsers drop the event.
                let _ = write!(out, "id: {}\nevent: {}\ndata: ", id(&self.app, event.bookmark), encode(event.href));
                event.listed.into_iter().for_each(|entry| entry.item.write(out));
                out.extend_from_slice(b"\n\n");
            }
            // Stopping between the two events of one revision would start from the first of them again.
            if (out.len() >= BATCH.0 || count >= BATCH.1) && count > 0 {
                return false;
            }
        }
        self.bookmark = view.bookmark();
        true
    }
}
