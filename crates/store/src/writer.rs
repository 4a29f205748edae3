//! One thread owns the journal's write connection: it commits the writes that are waiting, all with one sync, and then
//! brings the views up to date before any writer hears back.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use crate::store::Shared;
use crate::views::Follower;
use crate::{Journal, StoreError, Transaction, ViewSettings};

/// How soon the writes of other processes are noticed.
const POLL: Duration = Duration::from_millis(250);
/// The same for a shared journal, where it only stands in for notifications and notices a lost connection.
const SHARED_POLL: Duration = Duration::from_secs(1);
/// The most writes in one commit.
const BATCH: usize = 1024;

pub(crate) enum Command {
    Write(Box<dyn Job>),
    Follow(ViewSettings, oneshot::Sender<Result<(), StoreError>>),
    Lease(String, oneshot::Sender<bool>),
    /// Another node has written.
    Wake,
    Close(oneshot::Sender<()>),
}

impl Command {
    /// A write whose result goes to `reply`.
    pub(crate) fn write<T, F>(work: F, reply: oneshot::Sender<Result<T, StoreError>>) -> Self
    where
        T: Send + 'static,
        F: FnOnce(&mut Transaction<'_>) -> Result<T, StoreError> + Send + 'static,
    {
        Self::Write(Box::new(Pending {
            work: Some(work),
            value: None,
            reply,
        }))
    }
}

/// A write of any result type.
pub(crate) trait Job: Send {
    fn run(&mut self, transaction: &mut Transaction<'_>) -> Result<(), StoreError>;
    fn finish(self: Box<Self>, outcome: Result<(), StoreError>);
}

struct Pending<T, F> {
    work: Option<F>,
    value: Option<T>,
    reply: oneshot::Sender<Result<T, StoreError>>,
}

impl<T: Send, F: FnOnce(&mut Transaction<'_>) -> Result<T, StoreError> + Send> Job
    for Pending<T, F>
{
    fn run(&mut self, transaction: &mut Transaction<'_>) -> Result<(), StoreError> {
        self.value = self.work.take().map(|work| work(transaction)).transpose()?;
        Ok(())
    }

    fn finish(self: Box<Self>, outcome: Result<(), StoreError>) {
        let _ = self
            .reply
            .send(outcome.and(self.value.ok_or_else(StoreError::closed)));
    }
}

pub(crate) struct Writer {
    journal: Journal,
    follower: Option<Follower>,
    shared: Arc<Shared>,
}

impl Writer {
    pub(crate) fn new(journal: Journal, shared: Arc<Shared>) -> Self {
        Self {
            journal,
            follower: None,
            shared,
        }
    }

    pub(crate) fn run(mut self, inbox: &Receiver<Command>) {
        let interval = if self.shared.has_peers {
            SHARED_POLL
        } else {
            POLL
        };
        let (mut next, mut poll_at) = (None, Instant::now() + interval);
        loop {
            let pause = poll_at.saturating_duration_since(Instant::now());
            match next.take().map_or_else(|| inbox.recv_timeout(pause), Ok) {
                Ok(Command::Write(first)) => {
                    let mut jobs = vec![first];
                    while next.is_none() && jobs.len() < BATCH {
                        match inbox.try_recv() {
                            Ok(Command::Write(job)) => jobs.push(job),
                            // The commit is followed by a look at the journal anyway.
                            Ok(Command::Wake) => {}
                            Ok(other) => next = Some(other),
                            Err(_) => break,
                        }
                    }
                    self.commit(jobs);
                }
                Ok(Command::Follow(settings, reply)) => {
                    self.follower = Some(Follower::new(settings));
                    let _ = reply.send(self.catch_up().map_err(|error| self.named(error)));
                }
                Ok(Command::Lease(name, reply)) => {
                    reply.send(self.journal.lease(&name)).unwrap_or_default()
                }
                Ok(Command::Wake) => poll_at = Instant::now(),
                Ok(Command::Close(reply)) => {
                    drop(self.journal);
                    return reply.send(()).unwrap_or_default();
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if Instant::now() >= poll_at {
                self.poll();
                poll_at = Instant::now() + interval;
            }
        }
    }

    fn commit(&mut self, mut jobs: Vec<Box<dyn Job>>) {
        let changes_before = self.journal.change_count();
        let mut has_begun = false;
        let written = self.journal.write(|transaction| {
            has_begun = true;
            jobs.iter_mut().try_for_each(|job| job.run(transaction))
        });
        // A transaction that stores nothing succeeds even on a full disk, and one that cannot begin is an outage.
        let has_stored = self.journal.change_count() > changes_before;
        if has_begun && (has_stored || written.is_err()) {
            self.shared.health().is_writable = written.is_ok();
        }
        let outcome = written.and_then(|()| self.catch_up());
        let outcome = outcome.map_err(|error| self.named(error));
        jobs.into_iter().for_each(|job| job.finish(outcome.clone()));
    }

    /// Says where damage is that opening the journal did not find.
    fn named(&self, error: StoreError) -> StoreError {
        match error {
            StoreError::Damaged(cause) => {
                StoreError::Damaged(format!("{cause}, in {}", self.journal.address))
            }
            other => other,
        }
    }

    fn poll(&mut self) {
        let outcome = self
            .journal
            .check_history(&self.shared.history)
            .and_then(|()| self.catch_up());
        let was_up = self.shared.health().is_up;
        {
            let mut health = self.shared.health();
            health.is_up = outcome.is_ok();
            health.needs_restart = self.journal.has_gone_back()
                || matches!(outcome, Err(StoreError::NewerFormat { .. }));
        }
        match outcome {
            Err(error) if was_up => tracing::warn!("serving what was last read, because {error}"),
            Ok(()) if !was_up => tracing::info!("the journal can be read again"),
            _ => {}
        }
    }

    fn catch_up(&mut self) -> Result<(), StoreError> {
        let Some(follower) = &mut self.follower else {
            return Ok(());
        };
        if let Some(snapshot) = follower.advance(&mut self.journal)? {
            self.shared.current.store(Some(snapshot));
            self.shared.updates.send_replace(());
        }
        Ok(())
    }
}
