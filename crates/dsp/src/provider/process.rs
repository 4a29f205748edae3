//! The two state machines, as pure transitions.
//!
//! A state changes when its message is queued, not when the consumer acknowledges it, so the quickest reply finds
//! the state that it expects. catbridge agrees or terminates at once and makes no counter-offer, so no process rests
//! in `REQUESTED` or `VERIFIED`, and none reaches `OFFERED` or `ACCEPTED`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Terms;

/// Which of the two protocols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Contract negotiation.
    Negotiation,
    /// Transfer.
    Transfer,
}

impl Kind {
    /// The segment under which its endpoints are.
    pub fn path(self) -> &'static str {
        match self {
            Self::Negotiation => "negotiations",
            Self::Transfer => "transfers",
        }
    }
}

/// Where a process stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum State {
    /// The consumer has asked.
    Requested,
    /// The provider has sent an agreement.
    Agreed,
    /// The agreement is in force. Nothing follows.
    Finalized,
    /// Data may be pulled.
    Started,
    /// Data may not be pulled until the transfer starts again.
    Suspended,
    /// The consumer has what it wanted. Nothing follows.
    Completed,
    /// One side has ended it. Nothing follows.
    Terminated,
}

impl std::fmt::Display for State {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_uppercase())
    }
}

/// A consumer's message about a process that exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// A counter-request to an offer of the provider's.
    Request,
    /// An event, such as the acceptance of an offer of the provider's.
    Event,
    /// It verifies the agreement.
    Verify,
    /// It resumes a transfer.
    Start,
    /// It suspends a transfer.
    Suspend,
    /// It completes a transfer.
    Complete,
    /// It ends the process.
    Terminate,
}

/// A message that the provider owes the consumer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Callback {
    /// The agreement.
    Agreement,
    /// The event `FINALIZED`.
    Finalized,
    /// The start of a transfer, with its data address.
    Start,
    /// The data address again. Some consumers wait for it and others refuse it, so failing to deliver it is no harm.
    Restart,
    /// The end, with its reason.
    Termination,
}

/// What was agreed. It does not change when the offer does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Agreement {
    /// Its id.
    pub id: String,
    /// The dataset's id.
    pub target: String,
    /// The provider.
    pub assigner: String,
    /// The consumer.
    pub assignee: String,
    /// When it was made.
    pub timestamp: String,
    /// The rules, as they are sent.
    pub(super) rules: Map<String, Value>,
    /// What they mean.
    pub(super) terms: Terms,
}

/// A negotiation or a transfer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Process {
    /// Which of the two.
    pub kind: Kind,
    /// Our id for it.
    pub provider_pid: String,
    /// The consumer's id for it.
    pub consumer_pid: String,
    /// The start of the consumer's endpoints, with no final slash.
    pub callback_address: String,
    /// Where it stands.
    pub state: State,
    /// The agreement that it made or uses.
    pub agreement: Option<Agreement>,
    /// Why the provider ended it.
    pub reason: Option<String>,
}

impl Process {
    /// The provider's answer to the request: it goes ahead under an agreement, or ends with a reason.
    pub fn decide(&mut self, decision: Result<Agreement, String>) -> Option<Callback> {
        let callback;
        (self.state, callback) = match (self.state, self.kind, &decision) {
            (State::Requested, _, Err(reason)) => return self.terminate(reason),
            (State::Requested, Kind::Negotiation, _) => (State::Agreed, Callback::Agreement),
            (State::Requested, Kind::Transfer, _) => (State::Started, Callback::Start),
            _ => return None,
        };
        self.agreement = decision.ok();
        Some(callback)
    }

    /// Takes a consumer's message, and gives what is owed in return. An illegal one changes nothing.
    pub fn receive(&mut self, step: Step) -> Result<Option<Callback>, String> {
        let callback;
        (self.state, callback) = match (self.state, step) {
            (State::Agreed, Step::Verify) => (State::Finalized, Some(Callback::Finalized)),
            (State::Started, Step::Suspend) => (State::Suspended, None),
            (State::Started, Step::Complete) => (State::Completed, None),
            (State::Suspended, Step::Start) => (State::Started, Some(Callback::Restart)),
            (_, Step::Terminate) if !self.is_over() => (State::Terminated, None),
            (state, _) => {
                return Err(format!(
                    "a {} is not allowed in the state {state}",
                    step.message_type(self.kind)
                ));
            }
        };
        Ok(callback)
    }

    /// Ends it from the provider's side, unless it is over.
    pub fn terminate(&mut self, reason: &str) -> Option<Callback> {
        (!self.is_over()).then(|| {
            (self.state, self.reason) = (State::Terminated, Some(reason.into()));
            Callback::Termination
        })
    }

    fn is_over(&self) -> bool {
        matches!(
            self.state,
            State::Finalized | State::Completed | State::Terminated
        )
    }
}

#[cfg(test)]
mod tests {
    use super::State::*;
    use super::Step::*;
    use super::*;

    #[test]
    fn every_state_takes_the_messages_that_the_standard_gives_it_and_no_other() {
        let legal = [
            (Requested, Terminate, Terminated),
            (Agreed, Verify, Finalized),
            (Agreed, Terminate, Terminated),
            (Started, Suspend, Suspended),
            (Started, Complete, Completed),
            (Started, Terminate, Terminated),
            (Suspended, Start, Started),
            (Suspended, Terminate, Terminated),
        ];
        for state in [
            Requested, Agreed, Finalized, Started, Suspended, Completed, Terminated,
        ] {
            let (provider_pid, consumer_pid, callback_address, agreement, reason) =
                Default::default();
            let before = Process {
                kind: Kind::Transfer,
                provider_pid,
                consumer_pid,
                callback_address,
                state,
                agreement,
                reason,
            };
            for step in [Request, Event, Verify, Start, Suspend, Complete, Terminate] {
                let (mut process, next) = (
                    before.clone(),
                    legal.iter().find(|row| (row.0, row.1) == (state, step)),
                );
                assert_eq!(
                    process.receive(step).is_ok(),
                    next.is_some(),
                    "{state} {step:?}"
                );
                assert_eq!(process.state, next.map_or(state, |row| row.2));
            }
            assert_eq!(
                before.clone().terminate("").is_none(),
                [Finalized, Completed, Terminated].contains(&state)
            );
            assert_eq!(
                before.clone().decide(Err(String::new())).is_some(),
                state == Requested
            );
        }
    }
}
