//! Keeps costly work off the threads that answer quick requests, and shares it out among callers.
//!
//! A lane runs several times as many jobs as one caller may, and the system shares the cores among them. So a caller
//! that has used up its turns delays its own requests, and another's starts at once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::http::StatusCode;
use tokio::sync::Semaphore;

use crate::client::Client;
use crate::failure::Failure;

/// How many callers can have all their turns at once.
const FULL_SHARES: usize = 4;
/// How many callers' queues fill a lane.
const FULL_QUEUES: usize = 8;
/// The longest wait for a turn.
const MAX_WAIT: Duration = Duration::from_secs(30);

/// A lane for each kind of work, so that no kind waits for another even where callers cannot be told apart.
pub(crate) struct Lanes {
    /// Filters, searches and unusual JSON-LD, whose cost the caller chooses.
    pub(crate) queries: Lane,
    pub(crate) sparql: Lane,
    /// Feeds, pages and signatures.
    pub(crate) rendering: Lane,
    /// Negotiations, and the state of the sources.
    pub(crate) control: Lane,
}

impl Default for Lanes {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let half = cores.div_ceil(2);
        Self {
            queries: Lane::new(cores, FULL_SHARES, 256),
            // Each query may take 256 MiB.
            sparql: Lane::new(half, 2, 16),
            rendering: Lane::new(cores, FULL_SHARES, 256),
            control: Lane::new(cores, FULL_SHARES, 256),
        }
    }
}

pub(crate) struct Lane {
    turns: Arc<Semaphore>,
    places: Arc<Semaphore>,
    shares: Shares,
    running_each: usize,
    waiting_each: usize,
}

impl Lane {
    /// Each caller may have `running_each` jobs running, among `waiting_each` in all. `shares` callers can at once.
    fn new(running_each: usize, shares: usize, waiting_each: usize) -> Self {
        Self {
            turns: Arc::new(Semaphore::new(running_each * shares)),
            places: Arc::new(Semaphore::new(waiting_each * FULL_QUEUES)),
            shares: Arc::default(),
            running_each,
            waiting_each,
        }
    }

    /// Runs `work` on a thread that may block, in the caller's turn.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        client: &Client,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Failure> {
        let busy = || Failure::unavailable("too many costly requests are waiting");
        let share = self.join(client)?;
        let place = Arc::clone(&self.places)
            .try_acquire_owned()
            .map_err(|_| busy())?;
        let wait = async {
            let own_turn = Arc::clone(&share.turns).acquire_owned().await.ok()?;
            Some((
                own_turn,
                Arc::clone(&self.turns).acquire_owned().await.ok()?,
            ))
        };
        let turns = tokio::time::timeout(MAX_WAIT, wait)
            .await
            .ok()
            .flatten()
            .ok_or_else(busy)?;
        // The job keeps its turns even if its caller hangs up, since it goes on running.
        let job = tokio::task::spawn_blocking(move || {
            let result = work();
            drop((turns, place, share));
            result
        });
        job.await.map_err(|_| {
            Failure::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "internal",
                "the request failed inside catbridge",
            )
        })
    }

    fn join(&self, client: &Client) -> Result<Share, Failure> {
        let mut shares = self.shares.lock().unwrap_or_else(PoisonError::into_inner);
        let share = shares
            .entry(client.clone())
            .or_insert_with(|| (Arc::new(Semaphore::new(self.running_each)), 0));
        if share.1 >= self.waiting_each {
            return Err(Failure::too_many(
                format!("{} costly requests of yours are waiting", share.1),
                1,
            ));
        }
        share.1 += 1;
        Ok(Share {
            client: client.clone(),
            turns: Arc::clone(&share.0),
            shares: Arc::clone(&self.shares),
        })
    }
}

/// The turns of each caller that has jobs in a lane, and how many jobs it has.
type Shares = Arc<Mutex<HashMap<Client, (Arc<Semaphore>, usize)>>>;

/// One job's part in its caller's share.
struct Share {
    client: Client,
    turns: Arc<Semaphore>,
    shares: Shares,
}

impl Drop for Share {
    fn drop(&mut self) {
        let mut shares = self.shares.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, jobs)) = shares.get_mut(&self.client) {
            *jobs -= 1;
            if *jobs == 0 {
                shares.remove(&self.client);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_caller_that_has_used_its_turns_delays_only_itself() {
        let lane = Lane::new(1, 2, 2);
        let [greedy, other] = ["greedy", "other"].map(|name| Client::Principal(name.into()));
        let (release, released) = std::sync::mpsc::channel::<()>();
        let mut running = Box::pin(lane.run(&greedy, move || released.recv().is_ok()));
        let mut waiting = Box::pin(lane.run(&greedy, || true));
        assert!((&mut running).now_or_never().is_none() && (&mut waiting).now_or_never().is_none());

        assert_eq!(
            lane.run(&greedy, || ()).await.unwrap_err().status,
            StatusCode::TOO_MANY_REQUESTS
        );
        assert_eq!(lane.run(&other, || 7).await.unwrap(), 7);
        assert!((&mut waiting).now_or_never().is_none());

        release.send(()).unwrap();
        assert!(running.await.unwrap() && waiting.await.unwrap());
        assert!(lane.shares.lock().unwrap().is_empty());
    }
}
