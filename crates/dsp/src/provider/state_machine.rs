//! The provider's two state machines, as pure transitions.
//!
//! A state changes when its message is queued, not when the consumer acknowledges it, so even an immediate reply
//! finds the state that it expects. catbridge agrees or terminates at once and makes no counter-offer, so no process
//! stays in `REQUESTED` or `VERIFIED`, and none reaches `OFFERED` or `ACCEPTED`.

use super::agreement::Agreement;
use super::process::{Callback, ConsumerAction, Process, ProcessKind, ProcessState};

/// A message that the state of its process does not allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a {message_type} is not allowed in the state {state}")]
pub struct IllegalTransition {
    message_type: &'static str,
    state: ProcessState,
}

impl Process {
    /// Grants a process in `REQUESTED` under `agreement`, and returns the callback to send.
    pub fn grant(&mut self, agreement: Agreement) -> Option<Callback> {
        if self.state != ProcessState::Requested {
            return None;
        }
        let (state, callback) = match self.kind {
            ProcessKind::Negotiation => (ProcessState::Agreed, Callback::Agreement),
            ProcessKind::Transfer => (ProcessState::Started, Callback::Start),
        };
        self.state = state;
        self.agreement = Some(agreement);
        Some(callback)
    }

    /// Applies a consumer's action, and returns the callback to send. An illegal one changes nothing.
    pub fn apply(&mut self, action: ConsumerAction) -> Result<Option<Callback>, IllegalTransition> {
        use {ConsumerAction as Action, ProcessState as State};

        let (state, callback) = match (self.state, action) {
            (State::Agreed, Action::Verify) => (State::Finalized, Some(Callback::Finalized)),
            (State::Started, Action::Suspend) => (State::Suspended, None),
            (State::Started, Action::Complete) => (State::Completed, None),
            (State::Suspended, Action::Start) => (State::Started, Some(Callback::Restart)),
            (_, Action::Terminate) if !self.is_terminal() => (State::Terminated, None),
            (state, _) => {
                let message_type = action.message_type(self.kind);
                return Err(IllegalTransition {
                    message_type,
                    state,
                });
            }
        };
        self.state = state;
        Ok(callback)
    }

    /// Terminates it from the provider's side, unless its state is terminal, and returns the callback to send.
    pub fn terminate(&mut self, reason: &str) -> Option<Callback> {
        if self.is_terminal() {
            return None;
        }
        self.state = ProcessState::Terminated;
        self.reason = Some(reason.into());
        Some(Callback::Termination)
    }

    fn is_terminal(&self) -> bool {
        matches!(
            self.state,
            ProcessState::Finalized | ProcessState::Completed | ProcessState::Terminated
        )
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::ConsumerAction::*;
    use super::ProcessState::*;
    use super::*;
    use crate::provider::agree::tests::agree;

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
        let policy = json!({"permission": [{"action": "use"}]});
        let agreement = agree(&policy, &policy).unwrap();
        for state in [
            Requested, Agreed, Finalized, Started, Suspended, Completed, Terminated,
        ] {
            let before = Process {
                kind: ProcessKind::Transfer,
                provider_pid: String::new(),
                consumer_pid: String::new(),
                callback_address: String::new(),
                state,
                agreement: None,
                reason: None,
            };
            for action in [Request, Event, Verify, Start, Suspend, Complete, Terminate] {
                let mut process = before.clone();
                let next = legal.iter().find(|row| (row.0, row.1) == (state, action));
                assert_eq!(
                    process.apply(action).is_ok(),
                    next.is_some(),
                    "{state} {action:?}"
                );
                assert_eq!(process.state, next.map_or(state, |row| row.2));
            }
            assert_eq!(
                before.clone().terminate("").is_none(),
                [Finalized, Completed, Terminated].contains(&state)
            );
            assert_eq!(
                before.clone().grant(agreement.clone()).is_some(),
                state == Requested
            );
        }
    }
}
