//! `/data/{transfer}`: the bytes of a dataset, for the bearer of a started transfer's token.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::Response;
use catbridge_dsp::provider::State;
use catbridge_outbound::{self as outbound, OutboundError};
use catbridge_store::Wanted;
use catbridge_trust::Refusal;
use futures_util::{FutureExt, StreamExt};
use tokio::sync::watch;
use tokio::time::Instant;
use url::Url;

use super::{Deal, decide};
use crate::App;
use crate::call::{self, Call};
use crate::client::Client;
use crate::failure::Failure;
use crate::routes::Uncompressed;

const PURPOSE: &str = "transfer";
const OUTLIVED: &str = "the transfer has reached the end of its lifetime; request a new one";
/// How soon a running pull notices what another process did, or that time has passed.
const RECHECK: Duration = Duration::from_millis(500);
/// All that a consumer can say to the source. None of them chooses another resource.
const ASKED: [HeaderName; 5] = [
    header::ACCEPT,
    header::RANGE,
    header::IF_RANGE,
    header::IF_NONE_MATCH,
    header::IF_MODIFIED_SINCE,
];
/// All that the source can say to the consumer, beside the body.
const TOLD: [HeaderName; 7] = [
    header::CONTENT_TYPE,
    header::CONTENT_LENGTH,
    header::CONTENT_RANGE,
    header::CONTENT_ENCODING,
    header::ACCEPT_RANGES,
    header::ETAG,
    header::LAST_MODIFIED,
];

/// The endpoint and token of a transfer.
pub(super) fn address(app: &App, pid: &str) -> (String, String) {
    (
        format!("{}/data/{}", app.settings().site.base_url(), slug(pid)),
        app.token(PURPOSE, &pid),
    )
}

fn slug(pid: &str) -> &str {
    pid.trim_start_matches("urn:uuid:")
}

pub(crate) async fn pull(call: Call) -> Result<Response, Failure> {
    let token = call
        .header("authorization")
        .and_then(|value| value.split_whitespace().last());
    let pid = token
        .and_then(|token| call.app.open_token::<String>(PURPOSE, token))
        .filter(|pid| slug(pid) == call.last_segment());
    let Some(pid) = pid else {
        call::check_rate(&call.app, &call.client)?;
        return Err(Failure::unauthorized(
            "send the token of this transfer's start message as Authorization",
        ));
    };
    let app = Arc::clone(&call.app);
    let changes = [app.deals_changed.subscribe(), app.store.updates()];
    let mut permit = Permit {
        app,
        pid,
        changes,
        due: Instant::now(),
    };
    let transfer = permit.read().await?;
    call::check_rate(&call.app, &Client::proved(&transfer.consumer))?;
    let (url, source) = permit.check(transfer).await?;
    let upstream = fetch(&call, url, &source).await.map_err(|error| {
        // Neither the cause nor the source's own page is passed on, since either may give away its credentials.
        tracing::warn!("the pull of {} failed: {error}", permit.pid);
        let status = error.status().map_or("cannot be reached".into(), |status| {
            format!("answered {status}")
        });
        Failure::new(
            StatusCode::BAD_GATEWAY,
            "source-failed",
            format!("the source of the data {status}"),
        )
    })?;

    let mut response = Response::new(Body::empty());
    *response.status_mut() = upstream.status();
    response.extensions_mut().insert(Uncompressed);
    let headers = response.headers_mut();
    headers.extend(
        TOLD.into_iter()
            .filter_map(|name| Some((name.clone(), upstream.headers().get(name)?.clone()))),
    );
    headers.insert(
        header::CACHE_CONTROL,
        HeaderValue::from_static("private, no-store"),
    );
    headers.insert(
        header::CONTENT_SECURITY_POLICY,
        HeaderValue::from_static("sandbox; default-src 'none'"),
    );
    headers.insert("x-accel-buffering", HeaderValue::from_static("no"));
    if upstream.status().is_client_error() {
        headers.remove(header::CONTENT_LENGTH);
        return Ok(response);
    }
    let chunks =
        futures_util::stream::try_unfold((upstream, permit), async |(mut upstream, mut permit)| {
            Ok::<_, std::io::Error>(
                permit
                    .next(&mut upstream)
                    .await?
                    .map(|chunk| (chunk, (upstream, permit))),
            )
        });
    *response.body_mut() = Body::from_stream(chunks.fuse());
    Ok(response)
}

async fn fetch(call: &Call, url: Url, source: &str) -> Result<outbound::Response, OutboundError> {
    let settings = Arc::clone(&call.app.settings());
    // Ranges and ETags are of the bytes as sent, so those must be the bytes that the consumer gets.
    let mut plain = outbound::Call::get(url).with(header::ACCEPT_ENCODING, "identity");
    plain.headers.extend(
        ASKED
            .into_iter()
            .filter_map(|name| Some((name.clone(), call.request.headers.get(name)?.clone()))),
    );
    let source = settings
        .harvester
        .sources()
        .find(|known| known.name == source);
    let credentials = source.and_then(|source| source.credentials.as_ref().zip(source.url()));
    let send = || async {
        let signed = match credentials {
            Some((credentials, owner)) => {
                credentials
                    .sign(&settings.outbound, owner, plain.clone())
                    .await?
            }
            None => plain.clone(),
        };
        settings.outbound.send(signed).await
    };
    let mut response = send().await?;
    if response.status() == StatusCode::UNAUTHORIZED
        && credentials.is_some_and(|(credentials, _)| credentials.forget())
    {
        response = send().await?;
    }
    match response.status() {
        StatusCode::NOT_MODIFIED
        | StatusCode::NOT_ACCEPTABLE
        | StatusCode::RANGE_NOT_SATISFIABLE => Ok(response),
        _ => OutboundError::check(response),
    }
}

/// The right to go on with one pull.
struct Permit {
    app: Arc<App>,
    pid: String,
    changes: [watch::Receiver<()>; 2],
    due: Instant,
}

impl Permit {
    /// The transfer as it now stands. This takes no write lock, so a pull never waits for a crawl.
    async fn read(&mut self) -> Result<Deal, Failure> {
        self.changes
            .iter_mut()
            .for_each(watch::Receiver::mark_unchanged);
        self.due = Instant::now() + RECHECK;
        let pid = self.pid.clone();
        let found = self
            .app
            .store
            .read(move |journal| Deal::find(journal, Wanted::Id(&pid)))
            .await;
        found
            .map_err(Failure::unreadable)?
            .pop()
            .ok_or_else(|| Failure::not_found("there is no such transfer"))
    }

    /// The data's URL and its source's name, if it may be had now.
    async fn check(&self, transfer: Deal) -> Result<(Url, Arc<str>), Failure> {
        let forbid = |reason: String| Failure::new(StatusCode::FORBIDDEN, "forbidden", reason);
        let settings = Arc::clone(&self.app.settings());
        let state = transfer.process.state;
        let agreement = transfer
            .process
            .agreement
            .as_ref()
            .filter(|_| state == State::Started);
        let agreement = agreement.ok_or_else(|| forbid(format!("the transfer is {state}")))?;
        if settings
            .limits
            .transfer_lifetime
            .is_some_and(|lifetime| transfer.has_outlived(lifetime))
        {
            let pid = self.pid.clone();
            self.app
                .store
                .write(move |tx| Deal::terminate(tx, &pid, OUTLIVED))
                .await?;
            self.app.deals_changed.send_replace(());
            return Err(forbid(OUTLIVED.into()));
        }
        let caller = settings
            .trust
            .revalidate(&transfer.consumer)
            .await
            .map_err(|refusal| match refusal {
                Refusal::Unavailable(_) => refusal.into(),
                _ => forbid("its consumer is no longer known here".into()),
            })?;
        self.app.check_settled(&caller)?;
        let view = self.app.view(caller.viewer())?;
        let entry = decide::allowed(
            &settings.trust,
            &view,
            &caller,
            agreement,
            &transfer.eligibility,
        )
        .map_err(forbid)?;
        Ok((
            decide::location(entry).map_err(forbid)?,
            Arc::clone(&entry.source),
        ))
    }

    /// The next bytes. When the right is lost the body fails, so that nobody takes a part for the whole.
    async fn next(&mut self, upstream: &mut outbound::Response) -> std::io::Result<Option<Bytes>> {
        let mut chunk = std::pin::pin!(upstream.chunk());
        loop {
            let [deals, views] = &mut self.changes;
            tokio::select! {
                biased;
                _ = futures_util::future::select(deals.changed().boxed(), views.changed().boxed()) => {}
                () = tokio::time::sleep_until(self.due) => {}
                chunk = &mut chunk => return chunk.map_err(|_| std::io::Error::other("the source broke off")),
            }
            // A fresh check comes before the bytes, but a busy catalogue must not keep them waiting for ever.
            let cut = |failure: Failure| std::io::Error::other(failure.reason);
            let transfer = self.read().await.map_err(cut)?;
            self.check(transfer).await.map_err(cut)?;
            if let Some(chunk) = (&mut chunk).now_or_never() {
                return chunk.map_err(|_| std::io::Error::other("the source broke off"));
            }
        }
    }
}
