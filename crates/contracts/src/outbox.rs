//! Works off what is queued in the journal, at least once: a node may die before it notes a success.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Duration;

use catbridge_store::{CallbackQuota, QueuedCallback, Store, StoreError};
use tokio::task::{self, JoinSet};
use tokio::time::Instant;

use crate::connector::Connector;
use crate::error::ContractError;
use crate::outgoing::Queue;
use crate::persist::MESSAGE_DELAY_MS;
use crate::stored::StoredProcess;
use crate::{delivery, push, webhook};

/// The most messages, pushes and webhook calls in flight from one node.
const MAX_IN_FLIGHT: usize = 1024;
/// The most messages that go to one party, so that one who never answers delays no other. Its pushes have as many.
const MAX_IN_FLIGHT_EACH: usize = 16;
/// How soon work that another node or a command queued, or that has come due, is noticed.
const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long claimed work belongs to one node, in milliseconds. The lease is renewed while it is in flight.
const LEASE_MS: i64 = 3000;

impl Connector {
    /// Sends messages, pushes data and calls the webhook until it is dropped.
    pub async fn run_outbox(&self) -> Infallible {
        let mut changes = self.changes.subscribe();
        let mut alarm = Alarm::new();
        let mut deliveries = JoinSet::new();
        let mut owners = HashMap::<task::Id, String>::new();
        loop {
            let mut quota = CallbackQuota::new(MAX_IN_FLIGHT, MAX_IN_FLIGHT_EACH);
            for owner in owners.values() {
                *quota.in_flight.entry(owner.clone()).or_default() += 1;
            }
            // While the journal is down nothing is claimed, and the next poll tries again.
            for queued in claim(self.node.store(), quota).await.unwrap_or_default() {
                let owner = queued.owner.clone();
                let delivery = deliveries.spawn(deliver(self.clone(), queued));
                owners.insert(delivery.id(), owner);
            }
            let mut ended = loop {
                tokio::select! {
                    _ = changes.changed() => alarm.note_change(),
                    Some(ended) = deliveries.join_next_with_id() => break Some(ended),
                    () = alarm.ring() => break None,
                }
            };
            while let Some(delivery) = ended.take().or_else(|| deliveries.try_join_next_with_id()) {
                owners.remove(&delivery.map_or_else(|error| error.id(), |(id, _)| id));
            }
        }
    }
}

/// When to look for due work: at each poll, and when the message that a change may have queued is no longer held back.
struct Alarm {
    next: Instant,
    /// When the message of the latest change is due.
    latest: Instant,
}

impl Alarm {
    fn new() -> Self {
        let now = Instant::now();
        Self {
            next: now + POLL_INTERVAL,
            latest: now,
        }
    }

    fn note_change(&mut self) {
        self.latest = Instant::now() + Duration::from_millis(MESSAGE_DELAY_MS.unsigned_abs());
        self.next = self.next.min(self.latest);
    }

    async fn ring(&mut self) {
        tokio::time::sleep_until(self.next).await;
        self.next = if self.latest > self.next {
            self.latest
        } else {
            Instant::now() + POLL_INTERVAL
        };
    }
}

/// Takes the write lock only when there is something to claim.
async fn claim(store: &Store, quota: CallbackQuota) -> Result<Vec<QueuedCallback>, StoreError> {
    let same_quota = quota.clone();
    if !store
        .read(move |journal| journal.has_due_callbacks(&same_quota))
        .await?
    {
        return Ok(Vec::new());
    }
    store
        .write(move |tx| tx.claim_callbacks_within(&quota, LEASE_MS))
        .await
}

/// Makes one attempt, and stores its outcome.
async fn deliver(connector: Connector, queued: QueuedCallback) -> Result<(), ContractError> {
    let store = connector.node.store();
    let (queue, pid) = Queue::parse(&queued.process);
    let pid = pid.to_owned();
    let reading = store.read(move |journal| StoredProcess::get(journal, &pid));
    let Some(stored) = reading.await.map_err(ContractError::JournalRead)? else {
        let removal = store.write(move |tx| tx.remove_callbacks(&queued.process, None));
        return Ok(removal.await?);
    };
    match queue {
        Queue::Messages => {
            let first = stored.queue.first();
            let Some(first) = first.filter(|first| first.sequence == Some(queued.sequence)) else {
                return Ok(());
            };
            let outcome = leased(
                store,
                &queued,
                delivery::attempt(&connector, &stored, first),
            )
            .await;
            connector
                .write(move |tx| Ok(delivery::store_outcome(tx, &queued, outcome)?))
                .await
        }
        Queue::Webhook => {
            let outcome = leased(store, &queued, webhook::call(&connector, &stored)).await;
            Ok(store
                .write(move |tx| webhook::store_outcome(tx, &queued, outcome))
                .await?)
        }
        Queue::Push => {
            let outcome = leased(store, &queued, push::attempt(&connector, &stored)).await;
            connector
                .write(move |tx| push::store_outcome(tx, &queued, outcome))
                .await
        }
    }
}

/// Keeps `queued` from other nodes while `work` runs.
async fn leased<T>(store: &Store, queued: &QueuedCallback, work: impl Future<Output = T>) -> T {
    tokio::select! {
        outcome = work => outcome,
        never = renew_lease(store, queued) => match never {},
    }
}

async fn renew_lease(store: &Store, queued: &QueuedCallback) -> Infallible {
    let QueuedCallback {
        sequence, attempts, ..
    } = *queued;
    loop {
        tokio::time::sleep(Duration::from_millis(LEASE_MS.unsigned_abs() / 3)).await;
        // A lease that lapses costs at most a repeat.
        let _ = store
            .write(move |tx| tx.reschedule(sequence, attempts, LEASE_MS))
            .await;
    }
}
