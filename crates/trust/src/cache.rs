//! Bounded caches whose entries expire.

use std::convert::Infallible;
use std::hash::Hash;
use std::sync::Arc;
use std::time::{Duration, Instant};

use quick_cache::sync::Cache;
use quick_cache::{DefaultHashBuilder, Lifecycle, UnitWeighter};
use tokio::sync::Mutex;

use crate::verify_error::VerifyError;

/// The longest that a failure is cached, so that a server that is down is not asked for each
/// request.
const FAILURE_TTL: Duration = Duration::from_secs(1);

/// Values with a time to live. Callers choose the keys, and a flood of new ones does not evict
/// those that are in use.
#[derive(Debug)]
pub(crate) struct TtlCache<K, V>(Cache<K, (V, Instant)>);

impl<K: Hash + Eq, V: Clone> TtlCache<K, V> {
    pub(crate) fn new(capacity: usize) -> Self {
        Self(Cache::new(capacity))
    }

    pub(crate) fn get<Q>(&self, key: &Q) -> Option<V>
    where
        K: std::borrow::Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        let (value, expires_at) = self.0.get(key)?;
        (Instant::now() < expires_at).then_some(value)
    }

    pub(crate) fn insert(&self, key: K, value: V, ttl: Duration) {
        self.0.insert(key, (value, Instant::now() + ttl));
    }
}

/// Fetched documents with a time to live. Concurrent requests for one key share one fetch.
#[derive(Debug)]
pub(crate) struct FetchCache<K, V>(Cache<K, Slot<V>, UnitWeighter, DefaultHashBuilder, PinInUse>);

/// Locked for as long as a fetch takes.
type Slot<V> = Arc<Mutex<Option<Fetched<V>>>>;

#[derive(Debug)]
struct Fetched<V> {
    outcome: Result<V, VerifyError>,
    ended_at: Instant,
    expires_at: Instant,
}

/// Evicting a slot that has waiters would let a second fetch start beside theirs.
#[derive(Clone)]
struct PinInUse;

impl<K, V> Lifecycle<K, Slot<V>> for PinInUse {
    type RequestState = ();

    fn is_pinned(&self, _key: &K, slot: &Slot<V>) -> bool {
        Arc::strong_count(slot) > 1
    }
}

impl<K: Hash + Eq + Clone, V: Clone> FetchCache<K, V> {
    pub(crate) fn new(capacity: usize) -> Self {
        let hasher = DefaultHashBuilder::default();
        Self(Cache::with(
            capacity,
            capacity as u64,
            UnitWeighter,
            hasher,
            PinInUse,
        ))
    }

    /// The outcome of a fetch that began less than `ttl` ago or is in flight, or else of `fetch`.
    pub(crate) async fn get<F: Future<Output = Result<V, VerifyError>>>(
        &self,
        key: &K,
        ttl: Duration,
        fetch: impl FnOnce() -> F,
    ) -> Result<V, VerifyError> {
        let asked_at = Instant::now();
        let Ok(slot) = self
            .0
            .get_or_insert_with(key, || Ok::<_, Infallible>(Slot::default()));
        let mut slot = slot.lock().await;
        if let Some(fetched) = &*slot
            && asked_at < fetched.expires_at.max(fetched.ended_at)
        {
            return fetched.outcome.clone();
        }
        let started_at = Instant::now();
        // Boxed, so that a cache hit does not carry the large future of a request.
        let outcome = Box::pin(fetch()).await;
        let ttl = if outcome.is_ok() {
            ttl
        } else {
            ttl.min(FAILURE_TTL)
        };
        *slot = Some(Fetched {
            outcome: outcome.clone(),
            ended_at: Instant::now(),
            expires_at: started_at + ttl,
        });
        outcome
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;

    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    #[test]
    fn an_expired_value_is_absent() {
        let cache = TtlCache::new(32);
        cache.insert(1, "old", Duration::ZERO);
        assert_eq!(cache.get(&1), None);
        cache.insert(1, "new", HOUR);
        assert_eq!(cache.get(&1), Some("new"));
    }

    #[test]
    fn a_flood_of_new_keys_neither_grows_the_cache_nor_evicts_one_in_use() {
        let cache = TtlCache::new(32);
        cache.insert(0, "in use", HOUR);
        for key in 1..1000 {
            cache.insert(key, "flood", HOUR);
            assert_eq!(cache.get(&0), Some("in use"));
        }
        assert!(cache.0.len() <= 32);
    }

    #[tokio::test]
    async fn a_fetch_in_flight_is_shared_even_when_the_cache_overflows() {
        let cache = FetchCache::new(4);
        let fill = async |keys: std::ops::Range<u32>| {
            for key in keys {
                cache
                    .get(&key, HOUR, || async { Ok("other") })
                    .await
                    .unwrap();
            }
        };
        fill(1..10).await;
        let (finish, finished) = oneshot::channel();
        let first = cache.get(&0, Duration::ZERO, || async { Ok(finished.await.unwrap()) });
        let second = async {
            fill(10..50).await;
            finish.send("first").unwrap();
            cache.get(&0, HOUR, || async { Ok("second") }).await
        };
        let (first, second) = tokio::join!(biased; first, second);
        assert_eq!([first.unwrap(), second.unwrap()], ["first", "first"]);
        let expired = cache.get(&0, HOUR, || async { Ok("third") }).await;
        assert_eq!(expired.unwrap(), "third");
    }
}
