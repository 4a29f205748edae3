//! Two parties act at random over a network that loses messages and acknowledgements.

use catbridge_dsp::provider::Process;
use proptest::prelude::*;

use super::*;

struct Party {
    stored: StoredProcess,
    /// How many messages it has queued, which numbers them.
    count: i64,
}

impl Party {
    fn new(kind: ProcessKind, role: Role) -> Self {
        let mut process = Process::new(kind, role, "pid".into(), "");
        process.state = ProcessState::Requested;
        Self {
            stored: StoredProcess::addressed_to("other".into(), process),
            count: 0,
        }
    }

    fn enqueue(&mut self, message: Outgoing) {
        self.count += 1;
        self.stored.enqueue(message);
        self.stored.queue.last_mut().unwrap().sequence = Some(self.count);
    }

    /// Takes one of its open actions, and seldom the termination, which is the last.
    fn act(&mut self, choice: usize) {
        let mut open = self.stored.open_actions();
        if !choice.is_multiple_of(11) || self.stored.is_in_force() {
            open.pop();
        }
        let Some(action) = open.get(choice % open.len().max(1)) else {
            return;
        };
        self.enqueue(match action {
            Action::Offer => Outgoing::Offer,
            Action::Agree => Outgoing::Agreement,
            Action::Finalize => Outgoing::Finalized,
            Action::Request => Outgoing::Request,
            Action::Accept => Outgoing::Accepted,
            Action::Verify => Outgoing::Verification,
            Action::Start => Outgoing::Start,
            Action::Suspend => Outgoing::Suspension(String::new()),
            Action::Complete => Outgoing::Completion,
            Action::Terminate => Outgoing::Termination,
        });
    }

    /// One attempt at its first message.
    fn send(&mut self, other: &mut Self, arrives: bool, is_answered: bool) {
        let Some(first) = self.stored.queue.first_mut() else {
            return;
        };
        first.unanswered += 1;
        if !arrives {
            return;
        }
        let message = first.message.message_type();
        let id = first.sequence.unwrap().to_string();
        let mut receiver = other.stored.clone();
        let outcome = receiver.take(message, Some(&id), InDoubt::Assume);
        if let Ok(effect) = outcome {
            other.stored = receiver;
            let is_resumed = effect == Effect::Moved && message == MessageType::Start;
            if is_resumed
                && other.stored.process.role == Role::Provider
                && other.stored.queue.is_empty()
            {
                other.enqueue(Outgoing::Restart);
            }
        }
        if !is_answered {
            return;
        }
        first.unanswered -= 1;
        if outcome.is_ok() || first.message == Outgoing::Restart {
            self.stored.acknowledge();
        }
    }
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(4000))]

    #[test]
    fn both_parties_end_in_one_state_whatever_is_lost_or_crosses(
        kind in prop::sample::select(vec![ProcessKind::Negotiation, ProcessKind::Transfer]),
        steps in prop::collection::vec((any::<bool>(), 0..5, 0..66usize), 0..40),
    ) {
        let mut provider = Party::new(kind, Role::Provider);
        let mut consumer = Party::new(kind, Role::Consumer);
        for (is_provider, step, choice) in steps {
            let (party, other) = if is_provider {
                (&mut provider, &mut consumer)
            } else {
                (&mut consumer, &mut provider)
            };
            match step {
                0 | 1 => party.act(choice),
                _ => party.send(other, step > 2, step > 3),
            }
        }
        for _ in 0..40 {
            provider.send(&mut consumer, true, true);
            consumer.send(&mut provider, true, true);
        }
        let [provider, consumer] = [provider.stored, consumer.stored];
        prop_assert!(provider.queue.is_empty() && consumer.queue.is_empty(), "{:?} {:?}", provider.queue, consumer.queue);
        prop_assert_eq!(provider.process.state, consumer.process.state);
    }
}

#[test]
fn a_message_that_release_0_1_0_queued_moves_nothing_and_does_not_undo_a_suspension() {
    let mut provider = Party::new(ProcessKind::Transfer, Role::Provider);
    provider.stored.process.state = ProcessState::Started;
    provider.enqueue(Outgoing::Start);
    let mut acknowledged = provider.stored.clone();
    acknowledged.acknowledge();
    assert_eq!(acknowledged.process.state, ProcessState::Started);

    let stored = &mut provider.stored;
    stored
        .take(MessageType::Suspension, None, InDoubt::Wait)
        .unwrap();
    assert_eq!(stored.projected_state(), ProcessState::Suspended);
}
