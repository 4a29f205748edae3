//! A limit on requests a minute, for each client.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::http::error::HttpError;
use crate::throttle::client::Client;

const WINDOW: Duration = Duration::from_secs(60);
/// The most clients that are told apart in one minute. Further ones share an allowance.
const MAX_CLIENTS: usize = 65_536;

#[derive(Default)]
pub(crate) struct RateLimit(Mutex<Option<(Instant, HashMap<Client, u32>)>>);

impl RateLimit {
    /// Counts a request, and fails if it is one too many.
    pub(crate) fn check(&self, client: &Client, per_minute: Option<u32>) -> Result<(), HttpError> {
        let Some(limit) = per_minute else {
            return Ok(());
        };
        match self.wait(client.clone(), limit, Instant::now()) {
            Some(wait) => Err(HttpError::too_many(
                format!("you may make {limit} requests a minute"),
                wait.as_secs() + 1,
            )),
            None => Ok(()),
        }
    }

    /// Counts a request, and gives how long to wait if it is one too many.
    fn wait(&self, client: Client, per_minute: u32, now: Instant) -> Option<Duration> {
        let mut window = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        window.take_if(|(start, _)| now >= *start + WINDOW);
        let (start, counts) = window.get_or_insert_with(|| (now, HashMap::new()));
        let is_counted_alone = counts.len() < MAX_CLIENTS || counts.contains_key(&client);
        let count = counts
            .entry(if is_counted_alone {
                client
            } else {
                Client::Address(None)
            })
            .or_default();
        *count = count.saturating_add(1);
        (*count > per_minute).then(|| *start + WINDOW - now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_client_has_its_own_allowance_and_a_new_one_each_minute() {
        let (limit, start) = (RateLimit::default(), Instant::now());
        let wait = |client: &str, second| {
            limit
                .wait(
                    Client::Principal(client.into()),
                    2,
                    start + Duration::from_secs(second),
                )
                .map(|wait| wait.as_secs())
        };
        assert_eq!(
            [
                wait("a", 0),
                wait("a", 1),
                wait("a", 20),
                wait("b", 21),
                wait("a", 60)
            ],
            [None, None, Some(40), None, None]
        );
    }
}
