//! A few threads and as many read-only connections, so that no read waits for the writer.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot, watch};

use crate::error::StoreError;
use crate::journal::{JournalAddress, ReadConnection, Reader};

const CONNECTIONS: usize = 4;
/// How many of them may be busy with whole sources, so that the others stay free for requests.
const BULK_CONNECTIONS: usize = 2;
/// How long closing waits for the reads in progress.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

type Job = Box<dyn FnOnce(&mut ReadConnection) + Send>;

pub(crate) struct ReadPool {
    /// `None` once the pool is closed.
    jobs: Mutex<Option<Sender<Job>>>,
    bulk_permits: Arc<Semaphore>,
    /// Each thread holds a receiver until it has let go of the connections.
    threads: watch::Sender<()>,
}

impl ReadPool {
    pub(crate) fn start(address: &JournalAddress) -> Result<Self, StoreError> {
        let (jobs, queue) = mpsc::channel();
        let queue = Arc::new(Mutex::new(queue));
        let idle = Arc::new(Mutex::new(Vec::new()));
        let threads = watch::Sender::new(());
        for _ in 0..CONNECTIONS {
            let worker = Worker {
                queue: Arc::clone(&queue),
                idle: Arc::clone(&idle),
                address: address.clone(),
            };
            let running = threads.subscribe();
            let thread = std::thread::Builder::new()
                .name("journal reader".into())
                .spawn(move || {
                    worker.run();
                    drop(running);
                });
            thread.map_err(|error| StoreError::Unavailable(error.to_string()))?;
        }
        Ok(Self {
            jobs: Mutex::new(Some(jobs)),
            bulk_permits: Arc::new(Semaphore::new(BULK_CONNECTIONS)),
            threads,
        })
    }

    pub(crate) async fn read<T, F>(&self, work: F) -> Result<T, StoreError>
    where
        T: Send + 'static,
        F: FnOnce(&mut Reader<'_>) -> Result<T, StoreError> + Send + 'static,
    {
        self.submit(None, work).await
    }

    pub(crate) async fn read_bulk<T, F>(&self, work: F) -> Result<T, StoreError>
    where
        T: Send + 'static,
        F: FnOnce(&mut Reader<'_>) -> Result<T, StoreError> + Send + 'static,
    {
        let permit = Arc::clone(&self.bulk_permits)
            .acquire_owned()
            .await
            .map_err(|_| StoreError::closed())?;
        self.submit(Some(permit), work).await
    }

    /// `permit` is held for as long as the connection is, even if the caller stops waiting.
    async fn submit<T, F>(
        &self,
        permit: Option<OwnedSemaphorePermit>,
        work: F,
    ) -> Result<T, StoreError>
    where
        T: Send + 'static,
        F: FnOnce(&mut Reader<'_>) -> Result<T, StoreError> + Send + 'static,
    {
        let (reply, answer) = oneshot::channel();
        self.enqueue(Box::new(move |connection| {
            if !reply.is_closed() {
                // The caller need not wait for the round trip that ends the transaction.
                let _ = reply.send(connection.begin().and_then(|mut reader| work(&mut reader)));
                connection.end();
            }
            drop(permit);
        }))?;
        answer.await.map_err(|_| StoreError::closed())?
    }

    fn enqueue(&self, job: Job) -> Result<(), StoreError> {
        let jobs = lock(&self.jobs);
        jobs.as_ref()
            .ok_or_else(StoreError::closed)?
            .send(job)
            .map_err(|_| StoreError::closed())
    }

    /// Refuses further reads, and waits for the connections to close.
    pub(crate) async fn close(&self) {
        lock(&self.jobs).take();
        let _ = tokio::time::timeout(CLOSE_TIMEOUT, self.threads.closed()).await;
    }
}

struct Worker {
    queue: Arc<Mutex<Receiver<Job>>>,
    /// The connection that was used last is taken first, so another is made only when reads
    /// overlap.
    idle: Arc<Mutex<Vec<ReadConnection>>>,
    address: JournalAddress,
}

impl Worker {
    fn run(self) {
        loop {
            let next = lock(&self.queue).recv();
            let Ok(job) = next else { return };
            let idle = lock(&self.idle).pop();
            let mut connection = idle.unwrap_or_else(|| ReadConnection::new(self.address.clone()));
            job(&mut connection);
            lock(&self.idle).push(connection);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
