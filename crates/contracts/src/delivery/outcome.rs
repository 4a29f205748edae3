//! What follows from an attempt at a message: the next state, another attempt, or the end of the process.

use catbridge_dsp::provider::{ProcessState, Role};
use catbridge_model::quoted;
use catbridge_outbound::OutboundError;
use catbridge_store::{QueuedCallback, StoreError, Transaction};

use crate::action::{Action, Actor};
use crate::outgoing::{Outgoing, retry_later};
use crate::stored::StoredProcess;

/// With the waits between them, this is about four hours.
const MAX_ATTEMPTS: i64 = 60;
/// For a message that gets 400, about two minutes. A party that is only busy or behind takes it sooner.
const MAX_ATTEMPTS_IF_ILLEGAL: i64 = 10;
const MAX_RESTART_ATTEMPTS: i64 = 5;
/// The failed attempt that is logged, beside the last. Earlier ones are usual while the other party catches up.
const LOGGED_ATTEMPT: i64 = 4;

pub(crate) enum Outcome {
    /// With the other party's id for the process, if the message opened it.
    Acknowledged(Option<String>),
    /// The other party has terminated the process, and its message never reached us.
    Ended,
    Failed(Failure),
}

pub(crate) struct Failure {
    pub(super) cause: String,
    pub(super) status: Option<u16>,
    pub(super) may_have_arrived: bool,
    /// Whether another attempt would fail in the same way.
    pub(super) is_final: bool,
}

impl Failure {
    pub(super) fn permanent(cause: impl ToString) -> Self {
        Self {
            cause: cause.to_string(),
            status: None,
            may_have_arrived: false,
            is_final: true,
        }
    }
}

impl From<OutboundError> for Failure {
    fn from(error: OutboundError) -> Self {
        Self {
            cause: error.to_string(),
            status: error.status(),
            may_have_arrived: error.may_have_arrived(),
            is_final: false,
        }
    }
}

/// Stores the outcome of an attempt, unless the other party's own message has settled the matter meanwhile.
pub(crate) fn store_outcome(
    tx: &mut Transaction<'_>,
    queued: &QueuedCallback,
    outcome: Outcome,
) -> Result<(), StoreError> {
    let Some(mut stored) = StoredProcess::get(&mut tx.reader(), &queued.process)? else {
        return Ok(());
    };
    let first = stored.queue.first();
    let Some(first) = first.filter(|first| first.sequence == Some(queued.sequence)) else {
        return Ok(());
    };
    let message = first.message.clone();
    match outcome {
        Outcome::Acknowledged(pid) => {
            if let Some(pid) = pid {
                stored.process.set_counterparty_pid(pid);
            }
            stored.acknowledge();
        }
        Outcome::Ended => {
            let other = stored.process.role.other().name();
            stored.abandon(format!("the {other} has ended it"));
        }
        Outcome::Failed(failure) => note_failure(tx, &mut stored, queued, &message, failure)?,
    }
    stored.save(tx)?;
    stored
        .end_transfers_if_over(tx, &Actor::Automatic)
        .map(drop)
}

fn note_failure(
    tx: &mut Transaction<'_>,
    stored: &mut StoredProcess,
    queued: &QueuedCallback,
    message: &Outgoing,
    failure: Failure,
) -> Result<(), StoreError> {
    let max_attempts = match (message, failure.status) {
        _ if failure.is_final => 1,
        (Outgoing::Restart, _) => MAX_RESTART_ATTEMPTS,
        (_, Some(400)) => MAX_ATTEMPTS_IF_ILLEGAL,
        _ => MAX_ATTEMPTS,
    };
    let attempt = queued.attempts + 1;
    let noun = match stored.process.role {
        Role::Provider => "callback",
        Role::Consumer => "message",
    };
    let subject = format!(
        "a {noun} to {} about {}",
        quoted(stored.counterparty_id()),
        stored.id()
    );
    stored.was_unauthorized = failure.status == Some(401);
    let cause = failure.cause;
    if attempt >= max_attempts {
        tracing::warn!("{subject} is given up: {cause}");
        give_up(stored, message, &cause);
        return Ok(());
    }
    if attempt == LOGGED_ATTEMPT {
        tracing::warn!("{subject} will be tried again: {cause}");
    }
    stored.last_error = Some(cause);
    if !failure.may_have_arrived {
        tx.note_undelivered(queued.sequence)?;
    }
    retry_later(tx, queued)
}

/// The two parties may now differ on the state, so the process is terminated, and the other is told if it can be.
fn give_up(stored: &mut StoredProcess, message: &Outgoing, cause: &str) {
    // The standard lets the sender of a termination ignore an error.
    if matches!(message, Outgoing::Restart | Outgoing::Termination) {
        return stored.acknowledge();
    }
    let process = &stored.process;
    let name = message.message_type().name(process.kind);
    let reason = format!("the {} did not take a {name}", process.role.other().name());
    let with_cause = format!("{reason}: {cause}");
    let can_be_told = process.state != ProcessState::Initial && !process.state.is_terminal();
    stored.record(
        Action::Terminate,
        Actor::Automatic,
        Some(with_cause.clone()),
    );
    stored.last_error = None;
    if can_be_told {
        // The cause may name a server of ours, such as the wallet.
        stored.abandon(reason);
        stored.enqueue(Outgoing::Termination);
    } else {
        stored.abandon(with_cause);
    }
}
