//! `LISTEN`s for other nodes' commits, and notices a database that has stopped answering, on a
//! connection of its own.

use std::sync::{Arc, Weak};
use std::time::Duration;

use postgres::Client;
use postgres::fallible_iterator::FallibleIterator;

use super::settings::ConnectionSettings;
use crate::error::StoreError;

/// How soon a lost connection is tried again, and a dropped listener's thread ends.
const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// How long the database may take to answer a statement that needs no lock and no disk.
const PING_TIMEOUT: Duration = Duration::from_secs(10);

/// What a listener reports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ListenerEvent {
    /// Another node has committed, or may have while nobody listened.
    Commit,
    /// Whether the database keeps its connections open and answers nothing, so that a write would
    /// wait for ever.
    Unresponsive(bool),
}

/// Notifications are sent to the whole database, so each schema has its own channel.
pub(super) const CHANNEL: &str = "'catbridge_' || md5(current_schema())";

/// Listens until it is dropped.
pub(super) struct Listener {
    _alive: Arc<()>,
}

impl Listener {
    /// The commits of `node` itself are not reported.
    pub(super) fn start(
        settings: ConnectionSettings,
        node: String,
        on_event: impl Fn(ListenerEvent) + Send + 'static,
    ) -> Result<Self, StoreError> {
        let alive = Arc::new(());
        let owner = Arc::downgrade(&alive);
        let thread = std::thread::Builder::new()
            .name("listener".into())
            .spawn(move || {
                while owner.strong_count() > 0 {
                    // Polling goes on regardless, and it reports an outage.
                    let _ = listen(&settings, &node, &owner, &on_event);
                    on_event(ListenerEvent::Unresponsive(false));
                    std::thread::sleep(POLL_INTERVAL);
                }
            });
        thread
            .map(|_| Self { _alive: alive })
            .map_err(|error| StoreError::Unavailable(error.to_string()))
    }
}

fn listen(
    settings: &ConnectionSettings,
    node: &str,
    owner: &Weak<()>,
    on_event: &impl Fn(ListenerEvent),
) -> Result<(), StoreError> {
    let mut client = settings.connect()?;
    let channel: String = client
        .query_one(&format!("SELECT {CHANNEL}"), &[])?
        .try_get(0)?;
    client.batch_execute(&format!("LISTEN {channel}"))?;
    on_event(ListenerEvent::Commit);
    while owner.strong_count() > 0 && !client.is_closed() {
        let notification = client.notifications().timeout_iter(POLL_INTERVAL).next()?;
        let is_unresponsive = notification.is_none() && ping_times_out(&mut client);
        on_event(ListenerEvent::Unresponsive(
            is_unresponsive && !client.is_closed(),
        ));
        if notification.is_some_and(|notification| notification.payload() != node) {
            on_event(ListenerEvent::Commit);
        }
    }
    Ok(())
}

/// A timeout is the error that has no SQLSTATE and leaves the connection open.
fn ping_times_out(client: &mut Client) -> bool {
    let ping = client.is_valid(PING_TIMEOUT);
    ping.is_err_and(|error| error.code().is_none() && !error.is_closed())
}
