//! Sends one callback to a consumer.

use std::time::Duration;

use catbridge_dsp::provider::{Callback, Process};
use catbridge_node::Settings;
use catbridge_outbound::{Credentials, OutboundError, OutboundRequest};
use catbridge_trust::VerifiedIdentity;
use http::header::AUTHORIZATION;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use crate::provider::{Provider, new_id};
use crate::stored::StoredProcess;

/// How long one attempt may take.
const TIMEOUT: Duration = Duration::from_secs(15);
/// What is escaped in a `consumerPid`. Consumers route on their ids as they wrote them, so a colon is left.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~')
    .remove(b':');

#[derive(Debug, thiserror::Error)]
pub(crate) enum CallbackError {
    #[error(transparent)]
    Address(#[from] url::ParseError),
    #[error("no token can be signed")]
    Signing,
    #[error(transparent)]
    Request(#[from] OutboundError),
    #[error("it took too long")]
    Timeout,
}

pub(crate) async fn send(
    provider: &Provider,
    stored: &StoredProcess,
    callback: Callback,
) -> Result<(), CallbackError> {
    let process = &stored.process;
    let message = process.callback_message(callback, provider.data_address(&process.provider_pid));
    let mut request = OutboundRequest::post(url(process, callback)?, &message.to_json());
    request.may_leave_origin = false;
    let settings = provider.node.settings();
    let sending = send_authenticated(&settings, &stored.consumer, request);
    tokio::time::timeout(TIMEOUT, sending)
        .await
        .map_err(|_| CallbackError::Timeout)?
}

fn url(process: &Process, callback: Callback) -> Result<Url, url::ParseError> {
    let consumer_pid = utf8_percent_encode(&process.consumer_pid, ESCAPED);
    let base = &process.callback_address;
    format!(
        "{base}/{}/{consumer_pid}/{}",
        process.kind.path(),
        callback.path()
    )
    .parse()
}

/// Uses the first there is of: our wallet for a DCP consumer, the consumer's entry in the config, our own token from
/// the consumer's issuer, and a JWT signed with our key.
async fn send_authenticated(
    settings: &Settings,
    consumer: &VerifiedIdentity,
    request: OutboundRequest,
) -> Result<(), CallbackError> {
    let url = request.url.clone();
    let dcp = settings.trust.dcp.as_ref().filter(|_| consumer.is_dcp());
    let wallet =
        dcp.map(|dcp| Credentials::wallet(dcp.wallet.clone(), consumer.id(), &settings.own_scope));
    let configured = settings
        .callback_credentials
        .iter()
        .find_map(|entry| entry.matching(consumer.id(), &url));
    let credentials = wallet
        .as_ref()
        .or(configured)
        .or_else(|| settings.trust.callback_credentials(consumer));
    let response = match credentials {
        Some(credentials) => credentials.send(&settings.outbound, &url, request).await?,
        None => {
            let jti = new_id().map_err(|_| CallbackError::Signing)?;
            let token = settings
                .own_key
                .self_issued_token(&settings.site, consumer.id(), &jti)
                .ok_or(CallbackError::Signing)?;
            settings
                .outbound
                .send(request.with_secret_header(&url, AUTHORIZATION, &format!("Bearer {token}")))
                .await?
        }
    };
    OutboundError::check_status(response)?;
    Ok(())
}
