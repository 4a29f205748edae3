//! When the state of a process moves: on the other party's message, and on the acknowledgement of ours.
//!
//! Our messages wait in a queue, and only the first is ever in flight. An acknowledgement can be lost, or be overtaken
//! by the other party's next message, and two messages can cross. The rules here keep both parties in one state through
//! all three. Nothing here does I/O.

use catbridge_dsp::provider::{MessageType, ProcessKind, ProcessState, Role};

use crate::action::Action;
use crate::error::ContractError;
use crate::outgoing::{Outgoing, Pending};
use crate::stored::StoredProcess;

#[cfg(test)]
mod tests;

/// What to do with a message that is legal only if our last one has arrived, while that is not known.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum InDoubt {
    /// Refuse it as [`ContractError::Unsettled`], since the answer to ours may be about to come.
    Wait,
    /// Take it for the acknowledgement.
    Assume,
}

/// Whether a message that was taken has moved the process.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effect {
    Moved,
    None,
}

impl StoredProcess {
    /// The state that it will have once our queued messages are acknowledged. Access to data goes by this one, so
    /// that a consumer cannot keep it by ignoring a suspension or a termination.
    pub fn projected_state(&self) -> ProcessState {
        let mut state = self.process.state;
        for pending in &self.queue {
            state = self.state_after(state, &pending.message).unwrap_or(state);
        }
        state
    }

    /// Whether any message of ours is unacknowledged.
    pub fn has_pending_messages(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Where a message of ours leads from `state`, if anywhere. Release 0.1.0 moved the state when it queued a message,
    /// so those that it left in the outbox lead nowhere.
    pub(crate) fn state_after(&self, state: ProcessState, ours: &Outgoing) -> Option<ProcessState> {
        if *ours == Outgoing::Restart {
            return None;
        }
        let process = &self.process;
        let next = process
            .kind
            .next_state(state, process.role, ours.message_type());
        next.ok()
    }

    /// The actions that we may take now.
    pub fn open_actions(&self) -> Vec<Action> {
        let process = &self.process;
        let state = self.projected_state();
        let is_open = |action: &Action| {
            let next = process
                .kind
                .next_state(state, process.role, action.message_type());
            next.is_ok() || (*action == Action::Terminate && self.is_in_force())
        };
        let all = Action::all(process.kind).iter().copied();
        all.filter(is_open).collect()
    }

    /// Whether it is a negotiation in which the next step is ours, and is left to the operator.
    pub fn is_waiting(&self) -> bool {
        self.process.kind == ProcessKind::Negotiation
            && self
                .open_actions()
                .iter()
                .any(|action| *action != Action::Terminate)
    }

    /// Whether it is a negotiation whose agreement allows transfers.
    pub(crate) fn is_in_force(&self) -> bool {
        self.projected_state() == ProcessState::Finalized && !self.is_revoked
    }

    /// Whether our first queued message has been sent, with no answer that says whether it arrived.
    pub(crate) fn is_unsettled(&self) -> bool {
        self.queue.first().is_some_and(|first| first.unanswered > 0)
    }

    pub(crate) fn enqueue(&mut self, message: Outgoing) {
        self.queue.push(Pending::new(message));
    }

    /// Takes our first message off the queue as acknowledged.
    pub(crate) fn acknowledge(&mut self) {
        if self.queue.is_empty() {
            return;
        }
        let message = self.queue.remove(0).message;
        if let Some(next) = self.state_after(self.process.state, &message) {
            self.process.state = next;
        }
        self.transfer.expects_restart =
            self.process.role == Role::Consumer && message == Outgoing::Start;
        self.last_error = None;
        self.was_unauthorized = false;
    }

    /// Ends it without an acknowledgement, since the parties can no longer be in one state. An agreement that release
    /// 0.1.0 had finalized before it told the consumer is revoked.
    pub(crate) fn abandon(&mut self, reason: String) {
        self.is_revoked |= self.process.state == ProcessState::Finalized;
        if !self.process.state.is_terminal() {
            self.process.state = ProcessState::Terminated;
        }
        self.process.reason.get_or_insert(reason);
        self.queue.clear();
    }

    /// Applies the other party's message, whose `@id` is `id`. After an error the process must not be saved.
    pub(crate) fn take(
        &mut self,
        message: MessageType,
        id: Option<&str>,
        in_doubt: InDoubt,
    ) -> Result<Effect, ContractError> {
        let mark = id.map(|id| format!("{message:?} {id}"));
        if mark.is_some() && mark == self.last_received {
            return Ok(Effect::None);
        }
        let effect = if self.is_expected_repeat(message)? {
            Effect::None
        } else {
            self.move_by(message, in_doubt)?;
            Effect::Moved
        };
        self.transfer.expects_restart = false;
        self.last_received = mark;
        Ok(effect)
    }

    /// Whether it is one of the two messages that connectors send in the state that the message leads to.
    fn is_expected_repeat(&self, message: MessageType) -> Result<bool, ContractError> {
        let first = self.queue.first();
        match message {
            // A consumer that missed the response to its verification refuses FINALIZED until a repeat succeeds.
            MessageType::Verification => Ok(first
                .is_some_and(|first| first.message == Outgoing::Finalized && first.attempts > 0)),
            MessageType::Start if self.transfer.expects_restart => {
                // If our suspension has arrived, this resumes the transfer. If not, it only repeats the address.
                if self.is_unsettled() {
                    return Err(ContractError::Unsettled);
                }
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    fn move_by(&mut self, message: MessageType, in_doubt: InDoubt) -> Result<(), ContractError> {
        let kind = self.process.kind;
        let sender = self.process.role.other();
        let next = match kind.next_state(self.process.state, sender, message) {
            Ok(next) => next,
            Err(illegal) => {
                let unsettled = self.queue.first().filter(|_| self.is_unsettled());
                let next = unsettled
                    .and_then(|first| self.state_after(self.process.state, &first.message))
                    .and_then(|state| kind.next_state(state, sender, message).ok())
                    .ok_or(illegal)?;
                if in_doubt == InDoubt::Wait {
                    return Err(ContractError::Unsettled);
                }
                self.acknowledge();
                next
            }
        };
        if message == MessageType::Start && self.transfer.is_held {
            return Err(ContractError::SuspendedByProvider);
        }
        if let Some(first) = self.queue.first()
            && self.state_after(next, &first.message).is_none()
            && precedence(first.message.message_type()) > precedence(message)
        {
            return Err(ContractError::Crossed(
                first.message.message_type().name(kind),
            ));
        }
        self.keep_messages_that_follow(next);
        self.process.state = next;
        Ok(())
    }

    /// Drops the messages of ours that the other party's has made pointless, as its termination does all.
    fn keep_messages_that_follow(&mut self, mut state: ProcessState) {
        let mut planned = self.process.state;
        for pending in std::mem::take(&mut self.queue) {
            let Some(next_as_planned) = self.state_after(planned, &pending.message) else {
                continue;
            };
            planned = next_as_planned;
            if let Some(next) = self.state_after(state, &pending.message) {
                state = next;
                self.queue.push(pending);
            }
        }
        if self.queue.is_empty() {
            self.last_error = None;
        }
    }
}

/// Of two messages that cross and exclude each other, both parties let the higher one stand.
fn precedence(message: MessageType) -> u8 {
    match message {
        MessageType::Termination => 2,
        MessageType::Completion => 1,
        _ => 0,
    }
}
