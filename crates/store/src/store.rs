//! One thread owns the journal: it commits the writes that are waiting, all with one sync, and then brings the
//! views up to date before any writer hears back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use catbridge_model::Viewer;
use tokio::sync::{oneshot, watch};

use crate::journal::Heard;
use crate::views::{Follower, Snapshot};
use crate::{Journal, Sealer, StoreError, Transaction, View, ViewSettings};

/// How soon the writes of other processes are noticed.
const POLL: Duration = Duration::from_millis(250);
/// The same for a shared journal, where it only stands in for notifications and notices a lost connection.
const SHARED_POLL: Duration = Duration::from_secs(1);
/// The most writes in one commit.
const BATCH: usize = 1024;

/// The journal and its views. Clones share them.
#[derive(Clone)]
pub struct Store {
    commands: Arc<mpsc::Sender<Command>>,
    shared: Arc<Shared>,
    is_retired: Arc<AtomicBool>,
}

struct Shared {
    sealer: Sealer,
    has_peers: bool,
    /// Whether the database has stopped answering, which leaves the thread waiting for it.
    is_silent: watch::Sender<bool>,
    current: ArcSwapOption<Snapshot>,
    updates: watch::Sender<()>,
}

enum Command {
    Write(Box<dyn Job>),
    Follow(ViewSettings, oneshot::Sender<Result<(), StoreError>>),
    Lease(String, oneshot::Sender<bool>),
    /// Another node has written.
    Wake,
    Close(oneshot::Sender<()>),
}

impl Store {
    /// Takes over `journal`. There are no views until [`Store::follow`].
    pub fn start(mut journal: Journal) -> Result<Self, StoreError> {
        let shared = Shared {
            sealer: journal.sealer()?,
            has_peers: journal.is_shared(),
            is_silent: watch::Sender::new(false),
            current: ArcSwapOption::empty(),
            updates: watch::Sender::new(()),
        };
        let (shared, (commands, inbox)) = (Arc::new(shared), mpsc::channel());
        let commands = Arc::new(commands);
        // The listener must not keep the thread alive once every store is dropped.
        let (waker, is_silent) = (Arc::downgrade(&commands), shared.is_silent.clone());
        journal.listen(move |heard| match heard {
            Heard::Commit => _ = waker.upgrade().is_some_and(|commands| commands.send(Command::Wake).is_ok()),
            Heard::Silence(now) => _ = is_silent.send_if_modified(|was| std::mem::replace(was, now) != now),
        })?;
        let writer = Writer { journal, follower: None, shared: Arc::clone(&shared), is_behind: false };
        let thread = std::thread::Builder::new().name("journal".into()).spawn(move || writer.run(&inbox));
        thread.map_err(|error| StoreError::Unavailable(error.to_string()))?;
        Ok(Self { commands, shared, is_retired: Arc::default() })
    }

    /// A handle that, with its clones, can be retired apart from this one.
    pub fn branch(&self) -> Self {
        Self { is_retired: Arc::default(), ..self.clone() }
    }

    /// Makes every write through this handle fail from now on, even one that is waiting. Work that began under old
    /// settings then cannot land after the new ones have been applied.
    pub fn retire(&self) {
        self.is_retired.store(true, Ordering::SeqCst);
    }

    /// Builds the views from the journal, replacing any there were, and keeps them current.
    pub async fn follow(&self, settings: ViewSettings) -> Result<(), StoreError> {
        let (reply, answer) = oneshot::channel();
        self.commands.send(Command::Follow(settings, reply)).map_err(|_| closed())?;
        answer.await.map_err(|_| closed())?
    }

    /// Runs `work` on the journal. When this returns, its changes are synced and every new [`View`] shows them.
    ///
    /// Writes that wait together share a transaction, so `work` fails only when the journal does: to refuse a
    /// change, return a value that says so before making it.
    pub async fn write<T, F>(&self, work: F) -> Result<T, StoreError>
    where
        T: Send + 'static,
        F: FnOnce(&mut Transaction<'_>) -> Result<T, StoreError> + Send + 'static,
    {
        let (reply, answer) = oneshot::channel();
        let is_retired = Arc::clone(&self.is_retired);
        let work = move |tx: &mut Transaction<'_>| (!is_retired.load(Ordering::SeqCst)).then(|| work(tx)).transpose();
        let job = Pending { work: Some(work), value: None, reply };
        self.ask(Command::Write(Box::new(job)), answer)
            .await??
            .ok_or_else(|| StoreError::Unavailable("the config is being reloaded".into()))
    }

    /// Whether this node is the one, of those that share the journal, to do the work called `name`. The first to ask
    /// is, until it stops or loses its connection. So ask again from time to time, whatever the answer was.
    pub async fn lease(&self, name: &str) -> bool {
        if !self.shared.has_peers {
            return true;
        }
        let (reply, answer) = oneshot::channel();
        self.ask(Command::Lease(name.into(), reply), answer).await.unwrap_or(false)
    }

    /// The catalogue as `viewer` may see it now, or nothing while the views are loading.
    pub fn view(&self, viewer: &Viewer) -> Option<View> {
        self.shared.current.load_full().map(|snapshot| View::new(snapshot, viewer))
    }

    /// A signal that is given after each change of the views.
    pub fn updates(&self) -> watch::Receiver<()> {
        self.shared.updates.subscribe()
    }

    /// The maker of opaque tokens.
    pub fn sealer(&self) -> &Sealer {
        &self.shared.sealer
    }

    /// Finishes the writes that are waiting and closes the journal.
    pub async fn close(&self) {
        let (reply, answer) = oneshot::channel();
        let _ = self.ask(Command::Close(reply), answer).await;
    }

    /// Sends a command and waits for its answer, for as long as the database answers at all.
    async fn ask<T>(&self, command: Command, answer: oneshot::Receiver<T>) -> Result<T, StoreError> {
        let mut is_silent = self.shared.is_silent.subscribe();
        let silent = || StoreError::Unavailable("the database has stopped answering".into());
        if *is_silent.borrow() {
            return Err(silent());
        }
        self.commands.send(command).map_err(|_| closed())?;
        tokio::select! {
            biased;
            answer = answer => answer.map_err(|_| closed()),
            _ = is_silent.wait_for(|is_silent| *is_silent) => Err(silent()),
        }
    }
}

fn closed() -> StoreError {
    StoreError::Unavailable("it has been closed".into())
}

/// A write of any result type.
trait Job: Send {
    fn run(&mut self, transaction: &mut Transaction<'_>) -> Result<(), StoreError>;
    fn finish(self: Box<Self>, outcome: Result<(), StoreError>);
}

struct Pending<T, F> {
    work: Option<F>,
    value: Option<T>,
    reply: oneshot::Sender<Result<T, StoreError>>,
}

impl<T: Send, F: FnOnce(&mut Transaction<'_>) -> Result<T, StoreError> + Send> Job for Pending<T, F> {
    fn run(&mut self, transaction: &mut Transaction<'_>) -> Result<(), StoreError> {
        self.value = self.work.take().map(|work| work(transaction)).transpose()?;
        Ok(())
    }

    fn finish(self: Box<Self>, outcome: Result<(), StoreError>) {
        let _ = self.reply.send(outcome.and(self.value.ok_or_else(closed)));
    }
}

struct Writer {
    journal: Journal,
    follower: Option<Follower>,
    shared: Arc<Shared>,
    is_behind: bool,
}

impl Writer {
    fn run(mut self, inbox: &Receiver<Command>) {
        let interval = if self.shared.has_peers { SHARED_POLL } else { POLL };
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
                Ok(Command::Lease(name, reply)) => reply.send(self.journal.lease(&name)).unwrap_or_default(),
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
        let written = self.journal.write(|transaction| jobs.iter_mut().try_for_each(|job| job.run(transaction)));
        let outcome = written.and_then(|()| self.catch_up());
        let outcome = outcome.map_err(|error| self.named(error));
        jobs.into_iter().for_each(|job| job.finish(outcome.clone()));
    }

    /// Says where damage is that opening the journal did not find.
    fn named(&self, error: StoreError) -> StoreError {
        match error {
            StoreError::Damaged(cause) => StoreError::Damaged(format!("{cause}, in {}", self.journal.name)),
            other => other,
        }
    }

    fn poll(&mut self) {
        let outcome = self.catch_up();
        match (&outcome, self.is_behind) {
            (Err(error), false) => tracing::warn!("serving what was last read, because {error}"),
            (Ok(()), true) => tracing::info!("the journal can be read again"),
            _ => {}
        }
        self.is_behind = outcome.is_err();
    }

    fn catch_up(&mut self) -> Result<(), StoreError> {
        let Some(follower) = &mut self.follower else { return Ok(()) };
        if let Some(snapshot) = follower.advance(&mut self.journal)? {
            self.shared.current.store(Some(snapshot));
            self.shared.updates.send_replace(());
        }
        Ok(())
    }
}
