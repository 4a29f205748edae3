//! What was fetched or verified a short while ago.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

use crate::error::VerifyError;

/// The longest that a failure is remembered, so that a server that is down is not asked once for each request.
const FAILURE_LIFE: Duration = Duration::from_secs(1);

/// Values that expire. Strangers choose the keys, so it starts afresh when it is full.
#[derive(Debug)]
pub(crate) struct Cache<K, V> {
    entries: RwLock<HashMap<K, (V, Instant)>>,
    capacity: usize,
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            entries: RwLock::default(),
            capacity,
        }
    }

    pub(crate) fn get(&self, key: &K) -> Option<V> {
        let entries = self.entries.read().unwrap_or_else(PoisonError::into_inner);
        entries
            .get(key)
            .filter(|(_, until)| Instant::now() < *until)
            .map(|(value, _)| value.clone())
    }

    pub(crate) fn put(&self, key: K, value: V, life: Duration) -> V {
        let mut entries = self.entries.write().unwrap_or_else(PoisonError::into_inner);
        if entries.len() >= self.capacity {
            entries.clear();
        }
        entries.insert(key, (value.clone(), Instant::now() + life));
        value
    }
}

/// Documents that expire, each fetched by one caller at a time while the others wait for its outcome.
#[derive(Debug)]
pub(crate) struct FetchCache<K, V> {
    slots: Mutex<HashMap<K, Slot<V>>>,
    capacity: usize,
}

type Slot<V> = Arc<tokio::sync::Mutex<Option<Fetched<V>>>>;

#[derive(Debug)]
struct Fetched<V> {
    outcome: Result<V, VerifyError>,
    ended_at: Instant,
    expires_at: Instant,
}

impl<K: Hash + Eq, V: Clone> FetchCache<K, V> {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            slots: Mutex::default(),
            capacity,
        }
    }

    /// The document, from a fetch that began less than `life` ago or that was in flight when it was asked for.
    pub(crate) async fn get<F: Future<Output = Result<V, VerifyError>>>(
        &self,
        key: K,
        life: Duration,
        fetch: impl FnOnce() -> F,
    ) -> Result<V, VerifyError> {
        let asked_at = Instant::now();
        let slot = self.slot(key);
        let mut slot = slot.lock().await;
        if let Some(fetched) = &*slot
            && asked_at < fetched.expires_at.max(fetched.ended_at)
        {
            return fetched.outcome.clone();
        }
        let started_at = Instant::now();
        // Boxed, so that the cached case does not carry the large state of a request.
        let outcome = Box::pin(fetch()).await;
        let life = if outcome.is_ok() {
            life
        } else {
            life.min(FAILURE_LIFE)
        };
        *slot = Some(Fetched {
            outcome: outcome.clone(),
            ended_at: Instant::now(),
            expires_at: started_at + life,
        });
        outcome
    }

    fn slot(&self, key: K) -> Slot<V> {
        let mut slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        if slots.len() >= self.capacity && !slots.contains_key(&key) {
            slots.retain(|_, slot| Arc::strong_count(slot) > 1);
        }
        Arc::clone(slots.entry(key).or_default())
    }
}
