//! Delivers the callbacks that the journal holds. One may arrive twice, if a node dies before noting its success.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::http::header::AUTHORIZATION;
use catbridge_dsp::provider::Callback;
use catbridge_model::quoted;
use catbridge_outbound::{Call, Credentials, OutboundError};
use catbridge_store::{CallbackQuota, Queued, StoreError, Transaction, Wanted};
use tokio::task::{self, JoinSet};
use url::Url;

use super::deal::{Deal, HEAD_START};
use super::{data, new_id};
use crate::App;
use crate::failure::Failure;
use crate::routes::encode;

/// The most callbacks in flight from one node.
const AT_ONCE: usize = 1024;
/// The most of those that go to one consumer, so that one who never answers holds up no other.
const AT_ONCE_EACH: usize = 16;
/// How soon callbacks that others queued, or that have come due, are noticed.
const POLL: Duration = Duration::from_millis(500);
/// How long a callback is one node's, in milliseconds. It is renewed while the callback is in flight.
const LEASE: i64 = 3000;
/// How long one try may take.
const PATIENCE: Duration = Duration::from_secs(15);
/// With waits that double from a quarter of a second to five minutes, this is about four hours.
const MAX_ATTEMPTS: i64 = 60;

/// Fails for an address that no callback could be sent to.
pub(super) fn check_address(app: &App, address: &str) -> Result<(), Failure> {
    let url = Url::parse(address)
        .ok()
        .filter(|url| url.query().is_none() && url.fragment().is_none());
    let refuse = |cause: String| {
        Failure::bad_request(
            "bad-callback",
            format!("the callbackAddress cannot be called: {cause}"),
        )
    };
    let url = url.ok_or_else(|| refuse("it must be a URL with no query".into()))?;
    app.settings()
        .outbound
        .check(&url)
        .map_err(|error| refuse(error.to_string()))
}

/// Runs until it is dropped.
pub(crate) async fn run(app: Arc<App>) {
    let mut changed = app.deals_changed.subscribe();
    let mut deliveries = JoinSet::new();
    let mut owners = HashMap::<task::Id, String>::new();
    loop {
        let mut quota = CallbackQuota::new(AT_ONCE, AT_ONCE_EACH);
        for owner in owners.values() {
            *quota.in_flight.entry(owner.clone()).or_default() += 1;
        }
        for queued in claim(&app, quota).await.unwrap_or_default() {
            let owner = queued.owner.clone();
            owners.insert(
                deliveries.spawn(deliver(Arc::clone(&app), queued)).id(),
                owner,
            );
        }
        let mut ended = tokio::select! {
            _ = changed.changed() => {
                tokio::time::sleep(Duration::from_millis(HEAD_START.unsigned_abs())).await;
                None
            }
            Some(ended) = deliveries.join_next_with_id() => Some(ended),
            () = tokio::time::sleep(POLL) => None,
        };
        while let Some(delivery) = ended.take().or_else(|| deliveries.try_join_next_with_id()) {
            owners.remove(&delivery.map_or_else(|error| error.id(), |(id, _)| id));
        }
    }
}

/// The write lock is taken only when there is something to claim.
async fn claim(app: &App, quota: CallbackQuota) -> Result<Vec<Queued>, StoreError> {
    let asked = quota.clone();
    if !app
        .store
        .read(move |journal| journal.has_due_callbacks(&asked))
        .await?
    {
        return Ok(Vec::new());
    }
    app.store
        .write(move |tx| tx.claim_callbacks_within(&quota, LEASE))
        .await
}

async fn deliver(app: Arc<App>, queued: Queued) -> Result<(), StoreError> {
    let (
        id,
        Queued {
            sequence, attempts, ..
        },
    ) = (queued.process.clone(), queued.clone());
    let deal = app
        .store
        .read(move |journal| Deal::find(journal, Wanted::Id(&id)))
        .await?
        .pop();
    let Some((deal, callback)) = deal.zip(serde_json::from_str(&queued.message).ok()) else {
        return Ok(());
    };
    let hold = async {
        loop {
            tokio::time::sleep(Duration::from_millis(LEASE.unsigned_abs() / 3)).await;
            let _ = app
                .store
                .write(move |tx| tx.put_off(sequence, attempts, LEASE))
                .await;
        }
    };
    let outcome = tokio::select! {
        outcome = tokio::time::timeout(PATIENCE, send(&app, &deal, callback)) => outcome.unwrap_or(Err("it took too long".into())),
        never = hold => never,
    };
    let is_last = attempts + 1
        >= if callback == Callback::Restart {
            5
        } else {
            MAX_ATTEMPTS
        };
    if let Some(cause) = outcome.as_ref().err().filter(|_| attempts == 3 || is_last) {
        let (consumer, fate) = (
            quoted(deal.consumer.id()),
            if is_last {
                "is given up"
            } else {
                "will be tried again"
            },
        );
        tracing::warn!(
            "a callback to {consumer} about {} {fate}: {cause}",
            queued.process
        );
    }
    app.store
        .write(move |tx| match outcome {
            Ok(()) => tx.unqueue(&queued.process, Some(sequence)),
            Err(_) if is_last => give_up(tx, &queued, callback),
            Err(_) => tx.put_off(
                sequence,
                attempts + 1,
                (250 << attempts.min(20)).min(300_000),
            ),
        })
        .await
}

/// The two sides now differ on the state, so the process ends.
fn give_up(
    tx: &mut Transaction<'_>,
    queued: &Queued,
    callback: Callback,
) -> Result<(), StoreError> {
    let is_still_owed = tx.callback_attempts(&queued.process)? == Some(queued.attempts);
    tx.unqueue(&queued.process, Some(queued.sequence))?;
    if is_still_owed && callback != Callback::Restart {
        Deal::terminate(tx, &queued.process, "the consumer did not take a callback")?;
    }
    Ok(())
}

async fn send(app: &App, deal: &Deal, callback: Callback) -> Result<(), String> {
    let (settings, process, consumer) = (
        Arc::clone(&app.settings()),
        &deal.process,
        deal.consumer.id(),
    );
    let (endpoint, token) = data::address(app, &process.provider_pid);
    let (path, message) = process.message(callback, &endpoint, &token);
    // Consumers route on their ids as they wrote them, and a colon is safe in a path.
    let pid = encode(&process.consumer_pid)
        .to_string()
        .replace("%3A", ":");
    let url = format!(
        "{}/{}/{pid}/{path}",
        process.callback_address,
        process.kind.path()
    );
    let url = Url::parse(&url).map_err(|error| error.to_string())?;
    let mut call = Call::post(url.clone(), &message);
    call.may_leave_origin = false;

    let wallet = settings
        .trust
        .dcp
        .as_ref()
        .filter(|_| deal.consumer.is_dcp());
    let wallet =
        wallet.map(|dcp| Credentials::wallet(dcp.wallet.clone(), consumer, &settings.own_scope));
    let configured = settings
        .consumers
        .iter()
        .find(|(id, origin, _)| id == consumer && origin.origin() == url.origin());
    let credentials = wallet
        .as_ref()
        .or(configured.map(|(.., credentials)| credentials));
    let credentials = credentials.or_else(|| settings.trust.callback_credentials(&deal.consumer));
    let call = match credentials {
        Some(credentials) => credentials
            .sign(&settings.outbound, &url, call)
            .await
            .map_err(|error| error.to_string())?,
        None => {
            let token = new_id()
                .ok()
                .and_then(|jti| settings.own_key.token(&settings.site, consumer, &jti));
            call.with_secret(
                &url,
                AUTHORIZATION,
                &format!("Bearer {}", token.ok_or("no token can be signed")?),
            )
        }
    };
    settings
        .outbound
        .send(call)
        .await
        .and_then(OutboundError::check)
        .map(drop)
        .map_err(|error| {
            credentials
                .filter(|_| error.status() == Some(401))
                .map(Credentials::forget);
            error.to_string()
        })
}
