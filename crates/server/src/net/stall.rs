//! Ends a connection whose client has stopped reading, and keeps an early end from passing for the end of a body.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::Sleep;

pub(super) struct StallGuard {
    stream: TcpStream,
    patience: Duration,
    /// Runs while a write makes no progress.
    deadline: Option<Pin<Box<Sleep>>>,
    /// Set whenever anything is read, for the connection's [`HeadTimer`](super::HeadTimer).
    pub(super) has_read: Arc<AtomicBool>,
    /// HTTP/1.0, which nginx speaks to us by default, has no chunks: a streamed body ends when its connection does. So
    /// such a connection is reset unless it is shut down in good order, even if this process is killed.
    pub(super) is_http_1_0: Arc<AtomicBool>,
    resets_on_close: bool,
}

impl StallGuard {
    pub(super) fn new(stream: TcpStream, patience: Duration) -> Self {
        Self {
            stream,
            patience,
            deadline: None,
            has_read: Arc::default(),
            is_http_1_0: Arc::default(),
            resets_on_close: false,
        }
    }

    fn set_resets_on_close(&mut self, resets: bool) -> io::Result<()> {
        if self.resets_on_close != resets {
            SockRef::from(&self.stream).set_linger(resets.then_some(Duration::ZERO))?;
            self.resets_on_close = resets;
        }
        Ok(())
    }

    fn watch(
        &mut self,
        context: &mut Context<'_>,
        write: Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        if write.is_ready() {
            self.deadline = None;
            return write;
        }
        ready!(
            self.deadline
                .get_or_insert_with(|| Box::pin(tokio::time::sleep(self.patience)))
                .as_mut()
                .poll(context)
        );
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl AsyncRead for StallGuard {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let filled = buffer.filled().len();
        let read = Pin::new(&mut self.stream).poll_read(context, buffer);
        if buffer.filled().len() > filled {
            self.has_read.store(true, Ordering::Relaxed);
        }
        read
    }
}

impl AsyncWrite for StallGuard {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.is_http_1_0.load(Ordering::Relaxed) {
            self.set_resets_on_close(true)?;
        }
        let write = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.watch(context, write)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.set_resets_on_close(false)?;
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
