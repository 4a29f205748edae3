//! Hears of other nodes' commits, on a connection of its own.

use std::sync::{Arc, Weak};
use std::time::Duration;

use postgres::fallible_iterator::FallibleIterator;

use super::Settings;
use crate::StoreError;

/// How soon a lost connection is tried again, and a dropped listener's thread ends.
const PAUSE: Duration = Duration::from_secs(1);

/// Notifications are sent to the whole database, so each schema has its own channel.
pub(super) const CHANNEL: &str = "'catbridge_' || md5(current_schema())";

/// Listens until it is dropped.
pub(super) struct Listener {
    _alive: Arc<()>,
}

impl Listener {
    /// Calls `wake` for each commit of a node other than `node`, and when some may have been missed.
    pub(super) fn start(
        settings: Settings,
        node: String,
        wake: impl Fn() + Send + 'static,
    ) -> Result<Self, StoreError> {
        let alive = Arc::new(());
        let owner = Arc::downgrade(&alive);
        let thread = std::thread::Builder::new().name("listener".into()).spawn(move || {
            while owner.strong_count() > 0 {
                // Polling goes on regardless, and it reports an outage.
                let _ = listen(&settings, &node, &owner, &wake);
                std::thread::sleep(PAUSE);
            }
        });
        thread.map(|_| Self { _alive: alive }).map_err(|error| StoreError::Unavailable(error.to_string()))
    }
}

fn listen(settings: &Settings, node: &str, owner: &Weak<()>, wake: &impl Fn()) -> Result<(), StoreError> {
    let mut client = settings.connect()?;
    let channel: String = client.query_one(&format!("SELECT {CHANNEL}"), &[])?.try_get(0)?;
    client.batch_execute(&format!("SET idle_session_timeout = 0; LISTEN {channel}"))?;
    wake();
    while owner.strong_count() > 0 && !client.is_closed() {
        if client.notifications().timeout_iter(PAUSE).next()?.is_some_and(|heard| heard.payload() != node) {
            wake();
        }
    }
    Ok(())
}
