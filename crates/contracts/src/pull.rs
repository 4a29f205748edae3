//! An HTTP pull: the data of a started transfer, passed from its source to the consumer while the consumer may have it.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use catbridge_dsp::provider::{PULL, PUSH, ProcessState};
use catbridge_node::{Settings, Unavailable};
use catbridge_outbound::{OutboundError, OutboundRequest, Response};
use catbridge_store::StoreError;
use catbridge_trust::{AuthError, VerifiedIdentity};
use futures_util::FutureExt;
use http::{HeaderMap, HeaderName, StatusCode, header};
use tokio::sync::watch;
use tokio::time::Instant;
use url::Url;

use crate::access::{self, Rejection};
use crate::action::Actor;
use crate::connector::Connector;
use crate::stored::StoredProcess;

const EXPIRED: &str = "the transfer has reached the end of its lifetime; request a new one";
/// How soon a running pull notices another node's change, or that time has passed.
const RECHECK_INTERVAL: Duration = Duration::from_millis(500);
/// The consumer's headers that the source gets. None of them selects another resource.
const REQUEST_HEADERS: [HeaderName; 5] = [
    header::ACCEPT,
    header::RANGE,
    header::IF_RANGE,
    header::IF_NONE_MATCH,
    header::IF_MODIFIED_SINCE,
];
/// The source's headers that the consumer gets.
const RESPONSE_HEADERS: [HeaderName; 7] = [
    header::CONTENT_TYPE,
    header::CONTENT_LENGTH,
    header::CONTENT_RANGE,
    header::CONTENT_ENCODING,
    header::ACCEPT_RANGES,
    header::ETAG,
    header::LAST_MODIFIED,
];

/// Why a pull is refused or cut. The text is for the consumer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PullError {
    /// The token is not the one for this endpoint.
    #[error("send the token of this transfer's start message as Authorization")]
    InvalidToken,
    /// The journal has no such transfer, as after a restore.
    #[error("there is no such transfer")]
    UnknownTransfer,
    /// The transfer is in this state, or will be once the consumer has acknowledged it.
    #[error("the transfer is {0}")]
    NotStarted(ProcessState),
    /// The consumer or the agreement no longer allows it.
    #[error("{reason}")]
    Forbidden {
        /// Which.
        reason: String,
    },
    /// The consumer's credentials cannot be checked now.
    #[error(transparent)]
    Unverifiable(AuthError),
    /// The catalogue cannot be read now.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
    /// The journal cannot be read.
    #[error(transparent)]
    JournalRead(StoreError),
    /// The end of the transfer's lifetime cannot be stored.
    #[error(transparent)]
    JournalWrite(StoreError),
    /// The source answered with this error status. Its body is not passed on, since it may show our credentials.
    #[error("the source of the data answered {0}")]
    SourceStatus(u16),
    /// The source gave no answer.
    #[error("the source of the data cannot be reached")]
    SourceUnreachable,
    /// The source's body ended early.
    #[error("the source broke off")]
    SourceCut,
}

impl PullError {
    fn forbidden(reason: impl ToString) -> Self {
        Self::Forbidden {
            reason: reason.to_string(),
        }
    }
}

impl From<Rejection> for PullError {
    fn from(rejection: Rejection) -> Self {
        Self::forbidden(rejection)
    }
}

impl Connector {
    /// Finds the transfer that a bearer `token` is for. `segment` is the last segment of the endpoint that it came to.
    pub async fn find_pull(&self, token: &str, segment: &str) -> Result<PendingPull, PullError> {
        let provider_pid = self.transfer_of(token, segment);
        self.pending_pull(provider_pid.ok_or(PullError::InvalidToken)?)
            .await
    }

    pub(crate) async fn pending_pull(
        &self,
        provider_pid: String,
    ) -> Result<PendingPull, PullError> {
        let mut monitor = AccessMonitor {
            connector: self.clone(),
            provider_pid,
            triggers: [
                self.changes.subscribe(),
                self.node.reloads(),
                self.node.store().updates(),
            ],
            next_check: Instant::now(),
        };
        let transfer = monitor.read_transfer().await?;
        let consumer = transfer.counterparty.clone();
        Ok(PendingPull {
            consumer: consumer.ok_or(PullError::UnknownTransfer)?,
            monitor,
            transfer,
        })
    }
}

/// A pull whose token is valid, and whose access has yet to be checked.
pub struct PendingPull {
    monitor: AccessMonitor,
    transfer: StoredProcess,
    consumer: VerifiedIdentity,
}

impl PendingPull {
    /// The consumer of the transfer.
    pub fn consumer(&self) -> &VerifiedIdentity {
        &self.consumer
    }

    /// Checks access, and sends the request to the source. `headers` are the consumer's.
    pub async fn start(self, headers: &HeaderMap) -> Result<Pull, PullError> {
        let Self {
            monitor, transfer, ..
        } = self;
        let location = monitor.check(&transfer).await?;
        let settings = monitor.connector.node.settings();
        match fetch(&settings, location, headers).await {
            Ok(upstream) => Ok(Pull { monitor, upstream }),
            Err(error) => {
                tracing::warn!("the pull of {} failed: {error}", monitor.provider_pid);
                Err(error
                    .status()
                    .map_or(PullError::SourceUnreachable, PullError::SourceStatus))
            }
        }
    }
}

/// The source's response.
pub struct Pull {
    monitor: AccessMonitor,
    upstream: Response,
}

impl Pull {
    /// A success, or the source's 304, 406 or 416.
    pub fn status(&self) -> StatusCode {
        self.upstream.status()
    }

    /// Those of the source's headers that the consumer may see.
    pub fn headers(&self) -> HeaderMap {
        only(&RESPONSE_HEADERS, self.upstream.headers())
    }

    /// The next bytes, or `None` at the end. It fails when access is lost, so that a part never passes for the whole.
    pub async fn chunk(&mut self) -> Result<Option<Bytes>, PullError> {
        let mut chunk = std::pin::pin!(
            self.upstream
                .chunk()
                .map(|chunk| chunk.map_err(|_| PullError::SourceCut))
        );
        loop {
            tokio::select! {
                biased;
                () = self.monitor.check_is_due() => {}
                chunk = &mut chunk => return chunk,
            }
            let transfer = self.monitor.read_transfer().await?;
            self.monitor.check(&transfer).await?;
            // In a busy catalogue a check is always due, and the bytes must not wait for ever.
            if let Some(chunk) = (&mut chunk).now_or_never() {
                return chunk;
            }
        }
    }
}

/// A dataset's data URL, and the name of its source.
struct DataLocation {
    url: Url,
    source: Arc<str>,
}

async fn fetch(
    settings: &Settings,
    location: DataLocation,
    headers: &HeaderMap,
) -> Result<Response, OutboundError> {
    // Ranges and ETags are of the bytes as sent, so those must be the bytes that the consumer gets.
    let mut request =
        OutboundRequest::get(location.url).with_header(header::ACCEPT_ENCODING, "identity");
    request.headers.extend(only(&REQUEST_HEADERS, headers));
    let source = settings
        .harvester
        .sources()
        .find(|source| *source.name == *location.source);
    let response = match source.and_then(|source| source.credentials.as_ref().zip(source.url())) {
        Some((credentials, owner)) => credentials.send(&settings.outbound, owner, request).await?,
        None => settings.outbound.send(request).await?,
    };
    match response.status() {
        StatusCode::NOT_MODIFIED
        | StatusCode::NOT_ACCEPTABLE
        | StatusCode::RANGE_NOT_SATISFIABLE => Ok(response),
        _ => OutboundError::check_status(response),
    }
}

fn only(names: &[HeaderName], headers: &HeaderMap) -> HeaderMap {
    names
        .iter()
        .filter_map(|name| Some((name.clone(), headers.get(name)?.clone())))
        .collect()
}

/// Checks a consumer's access to one transfer, and says when to check it again.
struct AccessMonitor {
    connector: Connector,
    provider_pid: String,
    /// Changes to processes, to the settings, and to the catalogue.
    triggers: [watch::Receiver<()>; 3],
    next_check: Instant,
}

impl AccessMonitor {
    async fn check_is_due(&mut self) {
        let [processes, settings, catalogue] = &mut self.triggers;
        tokio::select! {
            _ = processes.changed() => {}
            _ = settings.changed() => {}
            _ = catalogue.changed() => {}
            () = tokio::time::sleep_until(self.next_check) => {}
        }
    }

    /// This takes no write lock, so a pull never waits for a crawl.
    async fn read_transfer(&mut self) -> Result<StoredProcess, PullError> {
        for trigger in &mut self.triggers {
            trigger.mark_unchanged();
        }
        self.next_check = Instant::now() + RECHECK_INTERVAL;
        let provider_pid = self.provider_pid.clone();
        let reading = self
            .connector
            .node
            .store()
            .read(move |journal| StoredProcess::get(journal, &provider_pid));
        reading
            .await
            .map_err(PullError::JournalRead)?
            .ok_or(PullError::UnknownTransfer)
    }

    /// Where the data is, if the consumer may have it now.
    async fn check(&self, transfer: &StoredProcess) -> Result<DataLocation, PullError> {
        let node = &self.connector.node;
        let settings = node.settings();
        let state = transfer.projected_state();
        let (ProcessState::Started, Some(agreement), Some(consumer)) =
            (state, &transfer.process.agreement, &transfer.counterparty)
        else {
            return Err(PullError::NotStarted(state));
        };
        if settings
            .transfer_lifetime
            .is_some_and(|lifetime| transfer.is_older_than(lifetime))
        {
            self.expire().await.map_err(PullError::JournalWrite)?;
            return Err(PullError::forbidden(EXPIRED));
        }
        let caller = match settings.trust.revalidate(consumer).await {
            Ok(caller) => caller,
            Err(refusal @ AuthError::Unavailable(_)) => {
                return Err(PullError::Unverifiable(refusal));
            }
            Err(_) => return Err(PullError::forbidden("its consumer is no longer known here")),
        };
        node.check_not_reloading(&caller)?;
        let view = node.view(caller.viewer())?;
        let entry = access::check(
            &settings.trust,
            &view,
            &caller,
            agreement,
            &transfer.eligibility,
        )?;
        let is_push = transfer.transfer.destination.is_some();
        Ok(DataLocation {
            url: access::data_url(entry, if is_push { PUSH } else { PULL })?,
            source: Arc::clone(&entry.source),
        })
    }

    async fn expire(&self) -> Result<(), StoreError> {
        let provider_pid = self.provider_pid.clone();
        self.connector
            .node
            .store()
            .write(move |tx| {
                StoredProcess::terminate(tx, &provider_pid, Some(EXPIRED), &Actor::Automatic)
            })
            .await?;
        self.connector.changes.send_replace(());
        Ok(())
    }
}
