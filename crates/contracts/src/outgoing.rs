//! What the outbox holds. The journal stores these, so their serde names are fixed.

use catbridge_dsp::provider::MessageType;
use catbridge_store::{QueuedCallback, StoreError, Transaction};
use serde::{Deserialize, Serialize};

/// A message that we owe the other party. Its members are taken from its process when it is sent.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outgoing {
    Request,
    Offer,
    Accepted,
    Agreement,
    Verification,
    Finalized,
    Start,
    /// The start of a transfer that has started, for its data address. Some consumers wait for it after they resume,
    /// and others refuse it, so it moves no state and its failure ends nothing.
    Restart,
    /// With its reason.
    Suspension(String),
    Completion,
    Termination,
}

impl Outgoing {
    pub(crate) fn message_type(&self) -> MessageType {
        match self {
            Self::Request => MessageType::Request,
            Self::Offer => MessageType::Offer,
            Self::Accepted => MessageType::Accepted,
            Self::Agreement => MessageType::Agreement,
            Self::Verification => MessageType::Verification,
            Self::Finalized => MessageType::Finalized,
            Self::Start | Self::Restart => MessageType::Start,
            Self::Suspension(_) => MessageType::Suspension,
            Self::Completion => MessageType::Completion,
            Self::Termination => MessageType::Termination,
        }
    }
}

/// A message in its process's queue.
#[derive(Clone, Debug)]
pub(crate) struct Pending {
    pub(crate) message: Outgoing,
    /// Its key in the outbox, once it is stored.
    pub(crate) sequence: Option<i64>,
    /// How many attempts have failed.
    pub(crate) attempts: i64,
    /// How many attempts are in flight or got no clear answer. It may have arrived unless this is 0.
    pub(crate) unanswered: i64,
}

impl Pending {
    pub(crate) fn new(message: Outgoing) -> Self {
        Self {
            message,
            sequence: None,
            attempts: 0,
            unanswered: 0,
        }
    }
}

/// Each process has three queues in the outbox, so that a long push or a broken webhook holds up no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Queue {
    Messages,
    Webhook,
    Push,
}

impl Queue {
    fn prefix(self) -> &'static str {
        match self {
            Self::Messages => "",
            Self::Webhook => "webhook ",
            Self::Push => "push ",
        }
    }

    /// Its name in the outbox, for a process. With a principal in place of the id, it names a share of the deliveries.
    pub(crate) fn name(self, pid: &str) -> String {
        format!("{}{pid}", self.prefix())
    }

    /// The queue with this name, and the id of its process.
    pub(crate) fn parse(name: &str) -> (Self, &str) {
        for queue in [Self::Webhook, Self::Push] {
            if let Some(pid) = name.strip_prefix(queue.prefix()) {
                return (queue, pid);
            }
        }
        (Self::Messages, name)
    }
}

/// Counts a failed attempt. The waits double from a quarter of a second to five minutes.
pub(crate) fn retry_later(
    tx: &mut Transaction<'_>,
    queued: &QueuedCallback,
) -> Result<(), StoreError> {
    let delay_ms = (250 << queued.attempts.min(20)).min(300_000);
    tx.reschedule(queued.sequence, queued.attempts + 1, delay_ms)
}
