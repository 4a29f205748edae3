//! A request whose body is sent as it becomes available.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use http_body::Frame;
use reqwest::{RequestBuilder, Response};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use url::Url;

use crate::error::{FailureCause, OutboundError};

/// A request that is being sent. Dropping it breaks the request off, so that a part of the body
/// never passes for the whole.
pub struct Upload {
    url: Url,
    /// `None` marks the end of the body.
    chunks: mpsc::Sender<Option<Bytes>>,
    /// The one task that sends the request, which ends with the set.
    exchange: JoinSet<reqwest::Result<Response>>,
    /// The longest wait for the server to take more bytes, or to answer.
    timeout: Duration,
}

impl Upload {
    pub(crate) fn start(url: Url, request: RequestBuilder, timeout: Duration) -> Self {
        let (chunks, receiver) = mpsc::channel(1);
        let mut exchange = JoinSet::new();
        exchange.spawn(request.body(reqwest::Body::wrap(Chunks(receiver))).send());
        Self {
            url,
            chunks,
            exchange,
            timeout,
        }
    }

    /// Sends the next bytes.
    pub async fn send(&mut self, chunk: Bytes) -> Result<(), OutboundError> {
        if self.pass(Some(chunk)).await? {
            return Ok(());
        }
        self.outcome().await?;
        let cause = FailureCause::Other("it answered before it had all the data".into());
        Err(OutboundError::with_cause(&self.url, cause))
    }

    /// Ends the body, and fails unless the answer is 2xx.
    pub async fn finish(mut self) -> Result<(), OutboundError> {
        // A body of a stated length is dropped after its last byte, and takes no end mark.
        self.pass(None).await?;
        self.outcome().await
    }

    /// Whether the body is still being read.
    async fn pass(&self, chunk: Option<Bytes>) -> Result<bool, OutboundError> {
        let passed = tokio::time::timeout(self.timeout, self.chunks.send(chunk)).await;
        Ok(passed.map_err(|_| self.timed_out())?.is_ok())
    }

    async fn outcome(&mut self) -> Result<(), OutboundError> {
        match tokio::time::timeout(self.timeout, self.exchange.join_next()).await {
            Ok(Some(Ok(Ok(response)))) => OutboundError::check_status(response).map(drop),
            Ok(Some(Ok(Err(error)))) => Err(OutboundError::transport(&self.url, error)),
            _ => Err(self.timed_out()),
        }
    }

    fn timed_out(&self) -> OutboundError {
        OutboundError::with_cause(&self.url, FailureCause::Timeout)
    }
}

struct Chunks(mpsc::Receiver<Option<Bytes>>);

impl http_body::Body for Chunks {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        self.0.poll_recv(cx).map(|received| match received {
            Some(chunk) => chunk.map(|bytes| Ok(Frame::data(bytes))),
            None => Some(Err(io::ErrorKind::ConnectionAborted.into())),
        })
    }
}
