//! An HTTP push: the data of a started transfer, sent from its source to the address that the consumer gave.
//!
//! The address is the consumer's secret, down to its path, so no error here has it.

use catbridge_dsp::provider::DataAddress;
use catbridge_outbound::{Outbound, OutboundError, OutboundRequest};
use catbridge_store::{QueuedCallback, Transaction};
use http::header::{self, HeaderMap, HeaderName, HeaderValue};
use http::{Method, StatusCode};
use url::Url;

use crate::action::{Action, Actor, Instruction};
use crate::connector::Connector;
use crate::error::ContractError;
use crate::outgoing::{Queue, retry_later};
use crate::pull::PullError;
use crate::stored::StoredProcess;

/// With the waits between them, this is about two minutes.
const MAX_ATTEMPTS: i64 = 10;
/// The source's headers that the destination gets, unless its address gives others.
const CONTENT_HEADERS: [HeaderName; 3] = [
    header::CONTENT_TYPE,
    header::CONTENT_LENGTH,
    header::CONTENT_ENCODING,
];
/// Headers that frame or route a request, or are for one hop, which the consumer cannot set.
const RESERVED_HEADERS: [&str; 12] = [
    "host",
    "connection",
    "content-length",
    "transfer-encoding",
    "te",
    "trailer",
    "upgrade",
    "expect",
    "keep-alive",
    "proxy-connection",
    "proxy-authenticate",
    "proxy-authorization",
];

/// Why a push failed. The text is for the consumer.
#[derive(Debug, thiserror::Error)]
pub(crate) enum PushError {
    #[error(transparent)]
    Source(#[from] PullError),
    #[error("{0}")]
    Address(&'static str),
    #[error("the destination failed: {}", .0.cause())]
    Destination(#[from] OutboundError),
}

impl PushError {
    /// Whether another attempt would fail in the same way.
    fn is_final(&self) -> bool {
        match self {
            Self::Source(error) => matches!(error, PullError::Forbidden { .. }),
            Self::Address(_) => true,
            Self::Destination(error) => error
                .status()
                .is_some_and(|status| status < 500 && !matches!(status, 408 | 429)),
        }
    }
}

/// The address in a transfer request, if data can be pushed to it.
pub(crate) fn check_destination(
    address: Option<DataAddress>,
    outbound: &Outbound,
) -> Result<DataAddress, ContractError> {
    let refuse = |cause: &dyn ToString| ContractError::BadDestination(cause.to_string());
    let address = address.ok_or_else(|| refuse(&"it needs an endpoint"))?;
    let request = request_to(&address).map_err(|error| refuse(&error))?;
    outbound
        .check(&request.url)
        .map_err(|error| refuse(error.cause()))?;
    Ok(address)
}

fn request_to(address: &DataAddress) -> Result<OutboundRequest, PushError> {
    let url = url_of(address)?;
    let mut request = OutboundRequest::get(url.clone());
    request.method = match address.method.as_deref() {
        None | Some("POST") => Method::POST,
        Some("PUT") => Method::PUT,
        Some(_) => return Err(PushError::Address("its method must be POST or PUT")),
    };
    for (name, value) in &address.headers {
        let refusal = PushError::Address(
            "one of its `header:` properties is invalid, or names a header that frames or routes a request",
        );
        let (name, value) = settable_header(name, value).ok_or(refusal)?;
        request.headers.insert(name, value);
    }
    if let Some(media_type) = &address.content_type {
        let refusal = PushError::Address("its contentType cannot be sent in a header");
        let (name, value) = settable_header("content-type", media_type).ok_or(refusal)?;
        request.headers.insert(name, value);
    }
    match address.authorization() {
        Some((name, value)) => {
            let refusal = PushError::Address("its token cannot be sent in that header");
            let (name, _) = settable_header(name, &value).ok_or(refusal)?;
            Ok(request.with_secret_header(&url, name, &value))
        }
        None if address.header.is_some() && address.secret_name.is_some() => {
            Err(PushError::Address(
                "its secretName is in a vault that we do not have; give the token as authCode",
            ))
        }
        None => Ok(request),
    }
}

/// The endpoint, with the address's path after its own. That changes neither its origin nor its query.
fn url_of(address: &DataAddress) -> Result<Url, PushError> {
    let mut url = Url::parse(&address.endpoint)
        .map_err(|_| PushError::Address("its endpoint is not a URL"))?;
    if let Some(path) = address.path.as_ref().filter(|path| !path.trim().is_empty()) {
        let (start, end) = (
            url.path().trim_end_matches('/'),
            path.trim_start_matches('/'),
        );
        url.set_path(&format!("{start}/{end}"));
    }
    Ok(url)
}

fn settable_header(name: &str, value: &str) -> Option<(HeaderName, HeaderValue)> {
    let name: HeaderName = name.parse().ok()?;
    let mut value = HeaderValue::from_str(value).ok()?;
    value.set_sensitive(true);
    (!RESERVED_HEADERS.contains(&name.as_str())).then_some((name, value))
}

/// Sends all the data once, and says whether it did. It breaks off as a pull does when the consumer loses access.
pub(crate) async fn attempt(
    connector: &Connector,
    stored: &StoredProcess,
) -> Result<bool, PushError> {
    let Some(destination) = stored
        .transfer
        .destination
        .as_ref()
        .filter(|_| stored.is_pushing())
    else {
        return Ok(false);
    };
    let mut request = request_to(destination)?;
    let pending = connector.pending_pull(stored.id().into()).await?;
    let mut source = pending.start(&HeaderMap::new()).await?;
    if !source.status().is_success() || source.status() == StatusCode::PARTIAL_CONTENT {
        return Err(PullError::SourceStatus(source.status().as_u16()).into());
    }
    let headers = source.headers();
    for name in CONTENT_HEADERS {
        if let Some(value) = headers.get(&name) {
            request.headers.entry(name).or_insert(value.clone());
        }
    }
    let mut upload = connector.node.settings().outbound.upload(&request)?;
    while let Some(chunk) = source.chunk().await? {
        upload.send(chunk).await?;
    }
    upload.finish().await?;
    Ok(true)
}

/// Completes the transfer, terminates it, or has the push tried again. A suspended one is pushed anew when it resumes.
pub(crate) fn store_outcome(
    tx: &mut Transaction<'_>,
    queued: &QueuedCallback,
    outcome: Result<bool, PushError>,
) -> Result<(), ContractError> {
    let (_, pid) = Queue::parse(&queued.process);
    let found = StoredProcess::get(&mut tx.reader(), pid)?;
    let Some(mut stored) = found.filter(StoredProcess::is_pushing) else {
        return Ok(tx.remove_callbacks(&queued.process, None)?);
    };
    match outcome {
        Ok(true) => stored.act(Instruction::new(Action::Complete), Actor::Automatic)?,
        // It was suspended, and has been resumed since. Saving it queues the push again.
        Ok(false) | Err(PushError::Source(PullError::NotStarted(_))) => {}
        Err(error) if !error.is_final() && queued.attempts + 1 < MAX_ATTEMPTS => {
            if queued.attempts == 0 {
                tracing::warn!("the push of {pid} will be tried again: {error}");
            }
            return Ok(retry_later(tx, queued)?);
        }
        Err(error) => {
            tracing::warn!("the push of {pid} is given up: {error}");
            stored.end(Some(&error.to_string()), &Actor::Automatic);
        }
    }
    tx.remove_callbacks(&queued.process, None)?;
    Ok(stored.save(tx)?)
}
