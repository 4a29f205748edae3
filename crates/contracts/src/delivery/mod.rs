//! One attempt to deliver a process's first queued message.

mod compose;
mod outcome;
#[cfg(test)]
mod tests;

use std::time::Duration;

use catbridge_dsp::provider::{Acknowledgement, DataAddress, ProcessState, Reason};
use catbridge_outbound::{FailureCause, OutboundError, OutboundRequest};
use serde_json::Value;
use url::Url;

use crate::client::{self, Recipient};
use crate::connector::Connector;
use crate::id::message_id;
use crate::outgoing::{Outgoing, Pending};
use crate::stored::StoredProcess;
use compose::compose;
pub(crate) use outcome::store_outcome;
use outcome::{Failure, Outcome};

/// How long one request may take.
const TIMEOUT: Duration = Duration::from_secs(15);
/// The most bytes of an answer that are read.
const MAX_ANSWER: usize = 64 * 1024;

/// Sends `pending`, which is the first in the process's queue.
pub(crate) async fn attempt(
    connector: &Connector,
    stored: &StoredProcess,
    pending: &Pending,
) -> Outcome {
    let mut message = compose(connector, stored, &pending.message);
    message.id = pending
        .sequence
        .map(|sequence| message_id(stored.id(), sequence));
    let path = pending.message.message_type().path();
    if stored.process.state == ProcessState::Initial {
        let json = message.to_opening_json(&connector.own_address());
        return open(connector, stored, path, &json).await;
    }
    let pid = client::segment(stored.process.counterparty_pid());
    let failure = match call(
        connector,
        stored,
        &format!("{pid}/{path}"),
        Some(&message.to_json()),
    )
    .await
    {
        Ok(_) => return Outcome::Acknowledged(None),
        Err(failure) => failure,
    };
    if !matches!(failure.status, Some(400 | 409)) {
        return Outcome::Failed(failure);
    }

    // A party that does not know a repeat by its `@id` refuses it. Its state tells whether it took an earlier attempt.
    let answer = call(connector, stored, &pid, None)
        .await
        .unwrap_or_default();
    let theirs = Acknowledgement::from_json(stored.process.role.other(), &answer);
    let Some(theirs) = theirs.ok().and_then(|theirs| theirs.state) else {
        return Outcome::Failed(failure);
    };
    let state = stored.process.state;
    let has_arrived = match stored.state_after(state, &pending.message) {
        Some(next) => theirs == next && pending.unanswered > 1,
        None => theirs == state,
    };
    if has_arrived || (pending.message == Outgoing::Termination && theirs.is_terminal()) {
        Outcome::Acknowledged(None)
    } else if theirs == ProcessState::Terminated {
        Outcome::Ended
    } else {
        Outcome::Failed(failure)
    }
}

/// Sends an opening message. A refusal of it is final, since no earlier message can still be on its way.
async fn open(connector: &Connector, stored: &StoredProcess, path: &str, json: &Value) -> Outcome {
    let answer = match call(connector, stored, path, Some(json)).await {
        Ok(answer) => answer,
        Err(mut failure) => {
            let is_refusal =
                |status| (400..500).contains(&status) && !matches!(status, 408 | 409 | 429);
            failure.is_final |= failure.status.is_some_and(is_refusal);
            return Outcome::Failed(failure);
        }
    };
    match Acknowledgement::from_json(stored.process.role.other(), &answer) {
        Ok(acknowledgement) => Outcome::Acknowledged(Some(acknowledgement.pid)),
        Err(error) => Outcome::Failed(Failure::permanent(format!("in its answer, {error}"))),
    }
}

/// Posts `body` to one of the other party's endpoints, or with none GETs it, and gives the answer.
async fn call(
    connector: &Connector,
    stored: &StoredProcess,
    path: &str,
    body: Option<&Value>,
) -> Result<Value, Failure> {
    let process = &stored.process;
    let url = format!(
        "{}/{}/{path}",
        process.callback_address,
        process.kind.path()
    );
    let url = Url::parse(&url).map_err(Failure::permanent)?;
    let request = match body {
        Some(body) => OutboundRequest::post(url.clone(), body),
        None => OutboundRequest::get(url.clone()),
    };
    let recipient = Recipient {
        role: process.role.other(),
        id: Some(stored.counterparty_id()),
        opener: stored
            .counterparty
            .as_ref()
            .filter(|_| stored.named_counterparty.is_none()),
    };
    let settings = connector.node.settings();
    let exchange = async {
        let mut response = recipient.send(&settings, request, true).await?;
        let answer = client::read_json(&mut response, MAX_ANSWER).await;
        let Err(error) = OutboundError::check_status(response) else {
            // The status is the acknowledgement. Only that of an opening message needs its body.
            let needs_body = process.state == ProcessState::Initial;
            return if needs_body {
                Ok(answer?)
            } else {
                Ok(answer.unwrap_or_default())
            };
        };
        let mut failure = Failure::from(error);
        let mut reason = Reason::from_json(&answer.unwrap_or_default());
        remove_secrets(&mut reason, body);
        if let Some(said) = reason.summary() {
            failure.cause = format!("{}: {said}", failure.cause);
        }
        Err(failure)
    };
    let timed_out = |_| OutboundError::with_cause(&url, FailureCause::Timeout);
    tokio::time::timeout(TIMEOUT, exchange)
        .await
        .map_err(timed_out)?
}

/// A refusal may quote the data address in the `message` that it refuses.
fn remove_secrets(reason: &mut Reason, message: Option<&Value>) {
    let address = message.and_then(|message| DataAddress::from_json(message.get("dataAddress")?));
    let Some(address) = address else { return };
    for secret in [Some(address.endpoint), address.token]
        .into_iter()
        .flatten()
    {
        for text in &mut reason.texts {
            *text = text.replace(&secret, "…");
        }
    }
}
