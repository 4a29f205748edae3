//! Tells the operator that a negotiation is waiting for a decision.

use std::time::Duration;

use catbridge_outbound::{FailureCause, OutboundError, OutboundRequest};
use catbridge_store::{QueuedCallback, StoreError, Transaction};
use serde_json::json;

use crate::connector::Connector;
use crate::outgoing::retry_later;
use crate::stored::StoredProcess;

const TIMEOUT: Duration = Duration::from_secs(15);
/// With the waits between them, this is about an hour.
const MAX_ATTEMPTS: i64 = 22;

/// Calls the webhook, if there is one and the process still waits. A failure has no URL, since that may be a secret.
pub(crate) async fn call(
    connector: &Connector,
    stored: &StoredProcess,
) -> Result<(), FailureCause> {
    let settings = connector.node.settings();
    let Some(webhook) = settings.webhook.as_ref().filter(|_| stored.is_waiting()) else {
        return Ok(());
    };
    let event = json!({
        "event": "waiting",
        "url": format!("{}/admin/negotiations/{}", settings.site.base_url(), stored.id()),
        "negotiation": stored.to_report(),
    });
    let mut request = OutboundRequest::post(webhook.url.clone(), &event);
    request.may_leave_origin = false;
    let sending = async {
        let response = match &webhook.credentials {
            Some(credentials) => {
                credentials
                    .send(&settings.outbound, &webhook.url, request)
                    .await?
            }
            None => settings.outbound.send(request).await?,
        };
        OutboundError::check_status(response).map(drop)
    };
    let outcome = tokio::time::timeout(TIMEOUT, sending).await;
    outcome
        .map_err(|_| FailureCause::Timeout)?
        .map_err(|error| error.cause().clone())
}

pub(crate) fn store_outcome(
    tx: &mut Transaction<'_>,
    queued: &QueuedCallback,
    outcome: Result<(), FailureCause>,
) -> Result<(), StoreError> {
    if let Err(cause) = outcome {
        if queued.attempts == 0 {
            tracing::warn!("the webhook will be tried again: {cause}");
        }
        if queued.attempts + 1 < MAX_ATTEMPTS {
            return retry_later(tx, queued);
        }
        tracing::warn!("the webhook is given up: {cause}");
    }
    tx.remove_callbacks(&queued.process, Some(queued.sequence))
}
