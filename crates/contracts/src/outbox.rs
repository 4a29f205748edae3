//! Delivers the callbacks that are queued in the journal, at least once: a node may die before it notes a success.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Duration;

use catbridge_dsp::provider::Callback;
use catbridge_model::quoted;
use catbridge_store::{CallbackQuota, QueuedCallback, Store, StoreError, Transaction};
use tokio::task::{self, JoinSet};

use crate::callback;
use crate::provider::Provider;
use crate::stored::{CALLBACK_DELAY_MS, StoredProcess};

/// The most callbacks in flight from one node.
const MAX_IN_FLIGHT: usize = 1024;
/// The most of those that go to one consumer, so that one who never answers delays no other.
const MAX_IN_FLIGHT_EACH: usize = 16;
/// How soon callbacks that other nodes queued, or that have come due, are noticed.
const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long a claimed callback belongs to one node, in milliseconds. The lease is renewed while it is in flight.
const LEASE_MS: i64 = 3000;
/// With the waits of [`backoff_ms`], this is about four hours.
const MAX_ATTEMPTS: i64 = 60;
const MAX_RESTART_ATTEMPTS: i64 = 5;
/// The failed attempt that is logged, beside the last. Earlier ones are usual while a consumer catches up.
const LOGGED_ATTEMPT: i64 = 4;

impl Provider {
    /// Delivers callbacks until it is dropped.
    pub async fn deliver_callbacks(&self) -> Infallible {
        let mut changes = self.changes.subscribe();
        let mut deliveries = JoinSet::new();
        let mut consumers = HashMap::<task::Id, String>::new();
        loop {
            let mut quota = CallbackQuota::new(MAX_IN_FLIGHT, MAX_IN_FLIGHT_EACH);
            for consumer in consumers.values() {
                *quota.in_flight.entry(consumer.clone()).or_default() += 1;
            }
            // While the journal is down nothing is claimed, and the next poll tries again.
            for queued in claim(self.node.store(), quota).await.unwrap_or_default() {
                let consumer = queued.owner.clone();
                let delivery = deliveries.spawn(deliver(self.clone(), queued));
                consumers.insert(delivery.id(), consumer);
            }
            let mut ended = tokio::select! {
                _ = changes.changed() => {
                    tokio::time::sleep(Duration::from_millis(CALLBACK_DELAY_MS.unsigned_abs())).await;
                    None
                }
                Some(ended) = deliveries.join_next_with_id() => Some(ended),
                () = tokio::time::sleep(POLL_INTERVAL) => None,
            };
            while let Some(delivery) = ended.take().or_else(|| deliveries.try_join_next_with_id()) {
                consumers.remove(&delivery.map_or_else(|error| error.id(), |(id, _)| id));
            }
        }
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
async fn deliver(provider: Provider, queued: QueuedCallback) -> Result<(), StoreError> {
    let store = provider.node.store();
    let provider_pid = queued.process.clone();
    let stored = store
        .read(move |journal| StoredProcess::get(journal, &provider_pid))
        .await?;
    let (Some(stored), Ok(callback)) = (stored, serde_json::from_str::<Callback>(&queued.message))
    else {
        return Ok(());
    };
    let outcome = tokio::select! {
        outcome = callback::send(&provider, &stored, callback) => outcome,
        never = renew_lease(store, &queued) => match never {},
    };
    let Err(cause) = outcome else {
        return store
            .write(move |tx| tx.remove_callbacks(&queued.process, Some(queued.sequence)))
            .await;
    };

    let attempt = queued.attempts + 1;
    let consumer = quoted(stored.consumer.id());
    let max_attempts = if callback == Callback::Restart {
        MAX_RESTART_ATTEMPTS
    } else {
        MAX_ATTEMPTS
    };
    if attempt >= max_attempts {
        tracing::warn!(
            "a callback to {consumer} about {} is given up: {cause}",
            queued.process
        );
        return store.write(move |tx| give_up(tx, &queued, callback)).await;
    }
    if attempt == LOGGED_ATTEMPT {
        tracing::warn!(
            "a callback to {consumer} about {} will be tried again: {cause}",
            queued.process
        );
    }
    store
        .write(move |tx| tx.reschedule(queued.sequence, attempt, backoff_ms(queued.attempts)))
        .await
}

async fn renew_lease(store: &Store, queued: &QueuedCallback) -> Infallible {
    let QueuedCallback {
        sequence, attempts, ..
    } = *queued;
    loop {
        tokio::time::sleep(Duration::from_millis(LEASE_MS.unsigned_abs() / 3)).await;
        // A lease that lapses costs at most a repeated callback.
        let _ = store
            .write(move |tx| tx.reschedule(sequence, attempts, LEASE_MS))
            .await;
    }
}

/// Doubles from a quarter of a second to five minutes.
fn backoff_ms(earlier_attempts: i64) -> i64 {
    (250 << earlier_attempts.min(20)).min(300_000)
}

/// The two sides now differ on the state, so the process is terminated.
fn give_up(
    tx: &mut Transaction<'_>,
    queued: &QueuedCallback,
    callback: Callback,
) -> Result<(), StoreError> {
    let is_still_queued = tx.callback_attempts(&queued.process)? == Some(queued.attempts);
    tx.remove_callbacks(&queued.process, Some(queued.sequence))?;
    if is_still_queued && callback != Callback::Restart {
        StoredProcess::terminate(tx, &queued.process, "the consumer did not take a callback")?;
    }
    Ok(())
}
