//! The two state machines, each as one table that serves both roles.
//!
//! The negotiation's diagram lets only one party terminate in `ACCEPTED`, `AGREED` and `VERIFIED`. Its text lets a
//! termination "be sent at any state", and connectors do so, so the text is followed.

use super::message_type::MessageType::{self, *};
use super::process::{ProcessKind, ProcessState, ProcessState as State, Role};

const PROVIDER: &[Role] = &[Role::Provider];
const CONSUMER: &[Role] = &[Role::Consumer];
const EITHER: &[Role] = &[Role::Provider, Role::Consumer];

/// In a state, a message from one of these senders leads to the next state.
type Transition = (State, MessageType, &'static [Role], State);

/// <https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#contract-negotiation-states>
#[rustfmt::skip]
const NEGOTIATION: &[Transition] = &[
    (State::Initial,   Request,      CONSUMER, State::Requested),
    (State::Initial,   Offer,        PROVIDER, State::Offered),
    (State::Requested, Offer,        PROVIDER, State::Offered),
    (State::Requested, Agreement,    PROVIDER, State::Agreed),
    (State::Requested, Termination,  EITHER,   State::Terminated),
    (State::Offered,   Request,      CONSUMER, State::Requested),
    (State::Offered,   Accepted,     CONSUMER, State::Accepted),
    (State::Offered,   Termination,  EITHER,   State::Terminated),
    (State::Accepted,  Agreement,    PROVIDER, State::Agreed),
    (State::Accepted,  Termination,  EITHER,   State::Terminated),
    (State::Agreed,    Verification, CONSUMER, State::Verified),
    (State::Agreed,    Termination,  EITHER,   State::Terminated),
    (State::Verified,  Finalized,    PROVIDER, State::Finalized),
    (State::Verified,  Termination,  EITHER,   State::Terminated),
];

/// <https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#transfer-process-states>
#[rustfmt::skip]
const TRANSFER: &[Transition] = &[
    (State::Initial,   Request,     CONSUMER, State::Requested),
    (State::Requested, Start,       PROVIDER, State::Started),
    (State::Requested, Termination, EITHER,   State::Terminated),
    (State::Started,   Suspension,  EITHER,   State::Suspended),
    (State::Started,   Completion,  EITHER,   State::Completed),
    (State::Started,   Termination, EITHER,   State::Terminated),
    (State::Suspended, Start,       EITHER,   State::Started),
    (State::Suspended, Termination, EITHER,   State::Terminated),
];

/// A message that the state of its process does not allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a {message_type} from the {} is not allowed in the state {state}", sender.name())]
pub struct IllegalTransition {
    message_type: &'static str,
    sender: Role,
    state: ProcessState,
}

impl ProcessKind {
    /// The state to which a message leads, once it is acknowledged.
    pub fn next_state(
        self,
        state: ProcessState,
        sender: Role,
        message: MessageType,
    ) -> Result<ProcessState, IllegalTransition> {
        let table = match self {
            Self::Negotiation => NEGOTIATION,
            Self::Transfer => TRANSFER,
        };
        for &(from, by, senders, to) in table {
            if from == state && by == message && senders.contains(&sender) {
                return Ok(to);
            }
        }
        Err(IllegalTransition {
            message_type: message.name(self),
            sender,
            state,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_state_is_reached_and_all_but_the_terminal_ones_can_be_left() {
        for (table, count) in [(NEGOTIATION, 8), (TRANSFER, 6)] {
            let mut reached = vec![State::Initial];
            for (from, _, _, to) in table {
                assert!(reached.contains(from) && !from.is_terminal(), "{from}");
                assert!(to.is_terminal() || table.iter().any(|row| row.0 == *to));
                if !reached.contains(to) {
                    reached.push(*to);
                }
            }
            assert_eq!(reached.len(), count);
        }
    }
}
