//! Hears of other nodes' commits, and notices a database that has stopped answering, on a connection of its own.

use std::sync::{Arc, Weak};
use std::time::Duration;

use postgres::fallible_iterator::FallibleIterator;

use super::Settings;
use crate::StoreError;

/// How soon a lost connection is tried again, and a dropped listener's thread ends.
const PAUSE: Duration = Duration::from_secs(1);

/// How long the database may take to answer a statement that needs no lock and no disk.
const PATIENCE: Duration = Duration::from_secs(10);

/// What a listener has to tell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Heard {
    /// Another node has committed, or may have while nobody listened.
    Commit,
    /// Whether the database keeps its connections open and answers nothing, so that a write would wait for ever.
    Silence(bool),
}

/// Notifications are sent to the whole database, so each schema has its own channel.
pub(super) const CHANNEL: &str = "'catbridge_' || md5(current_schema())";

/// Listens until it is dropped.
pub(super) struct Listener {
    _alive: Arc<()>,
}

impl Listener {
    /// The commits of `node` itself are not told.
    pub(super) fn start(
        settings: Settings,
        node: String,
        tell: impl Fn(Heard) + Send + 'static,
    ) -> Result<Self, StoreError> {
        let alive = Arc::new(());
        let owner = Arc::downgrade(&alive);
        let thread = std::thread::Builder::new()
            .name("listener".into())
            .spawn(move || {
                while owner.strong_count() > 0 {
                    // Polling goes on regardless, and it reports an outage.
                    let _ = listen(&settings, &node, &owner, &tell);
                    tell(Heard::Silence(false));
                    std::thread::sleep(PAUSE);
                }
            });
        thread
            .map(|_| Self { _alive: alive })
            .map_err(|error| StoreError::Unavailable(error.to_string()))
    }
}

fn listen(
    settings: &Settings,
    node: &str,
    owner: &Weak<()>,
    tell: &impl Fn(Heard),
) -> Result<(), StoreError> {
    let mut client = settings.connect()?;
    let channel: String = client
        .query_one(&format!("SELECT {CHANNEL}"), &[])?
        .try_get(0)?;
    client.batch_execute(&format!("LISTEN {channel}"))?;
    tell(Heard::Commit);
    while owner.strong_count() > 0 && !client.is_closed() {
        let notification = client.notifications().timeout_iter(PAUSE).next()?;
        let is_silent = notification.is_none()
            && client
                .is_valid(PATIENCE)
                .is_err_and(|e| e.code().is_none() && !e.is_closed());
        tell(Heard::Silence(is_silent && !client.is_closed()));
        if notification.is_some_and(|notification| notification.payload() != node) {
            tell(Heard::Commit);
        }
    }
    Ok(())
}
