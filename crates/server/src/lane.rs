//! Keeps costly work off the threads that answer quick requests, and bounds how much of it there is.

use std::sync::Arc;

use axum::http::StatusCode;
use tokio::sync::Semaphore;

use crate::failure::Failure;

pub(crate) struct Lane {
    places: Semaphore,
    turns: Arc<Semaphore>,
}

impl Lane {
    /// `running` jobs at once, among at most `waiting` in all.
    pub(crate) fn new(running: usize, waiting: usize) -> Self {
        Self { places: Semaphore::new(waiting), turns: Arc::new(Semaphore::new(running)) }
    }

    pub(crate) async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T, Failure> {
        let busy = || Failure::unavailable("too many costly requests are waiting");
        let _place = self.places.try_acquire().map_err(|_| busy())?;
        let turn = Arc::clone(&self.turns).acquire_owned().await.map_err(|_| busy())?;
        let done = tokio::task::spawn_blocking(move || (work(), turn).0).await;
        done.map_err(|_| {
            Failure::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", "the request failed inside catbridge")
        })
    }
}
