//! Tells a connection that is idle from one whose request head comes slowly.
//!
//! hyper has one timeout for both, which it starts when it begins to wait for a head. The timer here lets that timeout
//! run until the first byte comes, and then gives the rest of the head a time of its own.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use hyper::rt::{Sleep, Timer};

/// The timer of one connection.
pub(super) struct HeadTimer {
    pub(super) head_timeout: Duration,
    /// Set by the connection's stream whenever it reads anything.
    pub(super) has_read: Arc<AtomicBool>,
}

impl Timer for HeadTimer {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Sleep>> {
        self.sleep_until(Instant::now() + duration)
    }

    fn sleep_until(&self, idle_deadline: Instant) -> Pin<Box<dyn Sleep>> {
        self.has_read.store(false, Ordering::Relaxed);
        Box::pin(HeadDeadline {
            sleep: Box::pin(tokio::time::sleep_until(idle_deadline.into())),
            head_timeout: self.head_timeout,
            has_read: Arc::clone(&self.has_read),
            is_idle: true,
        })
    }
}

struct HeadDeadline {
    sleep: Pin<Box<tokio::time::Sleep>>,
    head_timeout: Duration,
    has_read: Arc<AtomicBool>,
    is_idle: bool,
}

impl Sleep for HeadDeadline {}

impl Future for HeadDeadline {
    type Output = ();

    /// hyper polls this after each read that leaves the head unfinished.
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        if self.is_idle && self.has_read.load(Ordering::Relaxed) {
            self.is_idle = false;
            let deadline = tokio::time::Instant::now() + self.head_timeout;
            self.sleep.as_mut().reset(deadline);
        }
        self.sleep.as_mut().poll(context)
    }
}
