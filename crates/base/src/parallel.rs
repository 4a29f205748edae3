//! A parallel map over a stream that keeps the order of its inputs.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, mpsc};
use std::thread::{self, Scope};

/// A batch is sent to a worker once it has this many inputs.
const BATCH_INPUTS: usize = 128;
/// A batch is also sent once its inputs have this many bytes.
const BATCH_BYTES: usize = 256 * 1024;
/// How many batches may be pending for each worker, which bounds the memory in use.
const BATCHES_PER_WORKER: usize = 4;
/// Mapping recurses as deep as a record nests.
const STACK_SIZE: usize = 64 << 20;

/// Workers for each stream. Its one producing and consuming thread cannot keep more than six busy.
static MAX_WORKERS: LazyLock<usize> = LazyLock::new(|| {
    thread::available_parallelism()
        .map_or(1, usize::from)
        .min(6)
});

/// The workers of all streams in the process.
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// The right to run one worker. Each reserves a large stack, so the process has enough for two
/// streams, and further streams work on their own threads until one is free.
struct WorkerPermit;

impl WorkerPermit {
    fn try_acquire() -> Option<Self> {
        let add_one = |running| (running < 2 * *MAX_WORKERS).then_some(running + 1);
        RUNNING
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, add_one)
            .ok()
            .map(|_| Self)
    }
}

impl Drop for WorkerPermit {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Runs `feed`, which hands over inputs with their sizes in bytes. Each goes through `work` on some
/// thread, and then to `take` on this one, in order. A stream shorter than one batch starts no
/// thread.
///
/// A failure of `take` is given to `feed`, or is returned if `feed` has ended. Nothing is taken
/// after it.
///
/// ```
/// let mut squares = Vec::new();
/// let take = |square| Ok::<_, ()>(squares.push(square));
/// let fed = catbridge_base::in_parallel(|n: u32| n * n, take, |give| (0..999).try_for_each(|n| give(n, 4)));
/// assert_eq!((fed, squares.len(), squares[998]), (Ok(Ok(())), 999, 998 * 998));
/// ```
pub fn in_parallel<I: Send, O: Send, E, T>(
    work: impl Fn(I) -> O + Sync,
    mut take: impl FnMut(O) -> Result<(), E>,
    feed: impl FnOnce(&mut dyn FnMut(I, usize) -> Result<(), E>) -> T,
) -> Result<T, E> {
    thread::scope(|scope| {
        let mut pipeline = Pipeline {
            scope,
            work: &work,
            workers: Vec::new(),
            sent: 0,
            pending: VecDeque::new(),
        };
        let mut batch = Vec::new();
        let mut bytes = 0;
        let mut has_failed = false;
        let fed = feed(&mut |input, size| {
            batch.push(input);
            bytes += size;
            if has_failed || (batch.len() < BATCH_INPUTS && bytes < BATCH_BYTES) {
                return Ok(());
            }
            bytes = 0;
            pipeline.send(std::mem::take(&mut batch));
            pipeline
                .drain(BATCHES_PER_WORKER * *MAX_WORKERS, &mut take)
                .inspect_err(|_| has_failed = true)
        });
        if !has_failed {
            let last: Vec<O> = batch.into_iter().map(&work).collect();
            pipeline.drain(0, &mut take)?;
            last.into_iter().try_for_each(take)?;
        }
        Ok(fed)
    })
}

/// Inputs, and where their outputs go.
type Job<I, O> = (Vec<I>, mpsc::SyncSender<Vec<O>>);

struct Pipeline<'scope, 'env, I, O> {
    scope: &'scope Scope<'scope, 'env>,
    work: &'scope (dyn Fn(I) -> O + Sync),
    workers: Vec<mpsc::Sender<Job<I, O>>>,
    sent: usize,
    pending: VecDeque<mpsc::Receiver<Vec<O>>>,
}

impl<'scope, I: Send + 'scope, O: Send + 'scope> Pipeline<'scope, '_, I, O> {
    fn send(&mut self, batch: Vec<I>) {
        let work = self.work;
        let (reply, outputs) = mpsc::sync_channel(1);
        let run = move |(batch, reply): Job<I, O>| {
            drop(reply.send(batch.into_iter().map(work).collect()))
        };
        let wants_worker = self.workers.len() < *MAX_WORKERS && *MAX_WORKERS > 1;
        if wants_worker && let Some(permit) = WorkerPermit::try_acquire() {
            let (jobs, inbox) = mpsc::channel();
            let work_until_done = move || {
                inbox.iter().for_each(run);
                drop(permit);
            };
            let builder = thread::Builder::new().stack_size(STACK_SIZE);
            if builder.spawn_scoped(self.scope, work_until_done).is_ok() {
                self.workers.push(jobs);
            }
        }
        match self.workers.get(self.sent % self.workers.len().max(1)) {
            Some(worker) => drop(worker.send((batch, reply))),
            None => run((batch, reply)),
        }
        self.sent += 1;
        self.pending.push_back(outputs);
    }

    /// Takes outputs until at most `left` batches are pending.
    fn drain<E>(
        &mut self,
        left: usize,
        take: &mut impl FnMut(O) -> Result<(), E>,
    ) -> Result<(), E> {
        let due = self
            .pending
            .drain(..self.pending.len().saturating_sub(left));
        // Only a worker that panicked loses a batch. The scope then panics too, so a truncated
        // stream is never taken for a complete one.
        due.flat_map(|outputs| outputs.recv().unwrap_or_default())
            .try_for_each(take)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn order_is_kept_at_any_length_and_size() {
        for (count, size) in [(0, 1), (1, 1), (127, 1), (128, 1), (5000, 1), (50, 1 << 20)] {
            let mut taken = Vec::new();
            let take = |n| {
                taken.push(n);
                Ok::<_, ()>(())
            };
            let fed = in_parallel(
                |n| n + 1,
                take,
                |give| (0..count).try_for_each(|n| give(n, size)),
            );
            assert_eq!((fed, taken), (Ok(Ok(())), (1..=count).collect()));
        }
    }

    #[test]
    fn many_streams_at_once_share_a_bounded_number_of_workers() {
        let (streams, workers) = (
            4 * *MAX_WORKERS,
            std::sync::Mutex::new(std::collections::HashSet::new()),
        );
        let all_have_fed = std::sync::Barrier::new(streams);
        let stream = || {
            let own = thread::current().id();
            let work = |_| Some(thread::current().id()).filter(|id| *id != own);
            let take = |worker| {
                workers.lock().unwrap().extend(worker);
                Ok::<_, ()>(())
            };
            // No stream ends, and frees its workers, before all have asked for theirs.
            in_parallel(work, take, |give| {
                ((0..999).try_for_each(|n| give(n, 1)), all_have_fed.wait())
            })
            .is_ok()
        };
        thread::scope(|scope| (0..streams).for_each(|_| drop(scope.spawn(stream))));
        assert!(workers.lock().unwrap().len() <= 2 * *MAX_WORKERS);
    }

    #[test]
    fn a_failure_to_take_ends_the_stream() {
        for failing in [0, 700, 9999] {
            let mut taken = 0;
            let take = |n| {
                taken += 1;
                if n == failing { Err(n) } else { Ok(()) }
            };
            let fed = in_parallel(|n| n, take, |give| (0..10_000).try_for_each(|n| give(n, 1)));
            assert_eq!((fed.flatten(), taken), (Err(failing), failing + 1));
        }
    }

    #[test]
    #[should_panic]
    fn a_panic_at_work_is_not_a_shorter_stream() {
        let _ = in_parallel(
            |n| assert_ne!(n, 5),
            |()| Ok::<_, ()>(()),
            |give| (0..999).try_for_each(|n| give(n, 1)),
        );
    }
}
