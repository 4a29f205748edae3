//! Every state against every message from the other party, and every action of the operator, in both roles.

use super::stage::Stage;
use crate::support::Role::{Consumer, Provider};
use crate::support::*;

/// A message by the name of the action that sends it, its sender, and the state that it leads to.
type Step = (&'static str, Role, &'static str);

const NEGOTIATION_MESSAGES: [&str; 7] = [
    "offer",
    "agree",
    "finalize",
    "request",
    "accept",
    "verify",
    "terminate",
];
const TRANSFER_MESSAGES: [&str; 4] = ["start", "suspend", "complete", "terminate"];

/// The standard's diagrams, written out here apart from the product's tables.
fn legal_steps(kind: &str, state: &str) -> Vec<Step> {
    let mut steps = match (kind, state) {
        (NEGOTIATIONS, "REQUESTED") => vec![
            ("offer", Provider, "OFFERED"),
            ("agree", Provider, "AGREED"),
        ],
        (_, "OFFERED") => vec![
            ("request", Consumer, "REQUESTED"),
            ("accept", Consumer, "ACCEPTED"),
        ],
        (_, "ACCEPTED") => vec![("agree", Provider, "AGREED")],
        (_, "AGREED") => vec![("verify", Consumer, "VERIFIED")],
        (_, "VERIFIED") => vec![("finalize", Provider, "FINALIZED")],
        (TRANSFERS, "REQUESTED") => vec![("start", Provider, "STARTED")],
        (_, "STARTED") => vec![
            ("suspend", Provider, "SUSPENDED"),
            ("suspend", Consumer, "SUSPENDED"),
            ("complete", Provider, "COMPLETED"),
            ("complete", Consumer, "COMPLETED"),
        ],
        (_, "SUSPENDED") => vec![
            ("start", Provider, "STARTED"),
            ("start", Consumer, "STARTED"),
        ],
        _ => return Vec::new(),
    };
    steps.extend([Provider, Consumer].map(|sender| ("terminate", sender, "TERMINATED")));
    steps
}

/// Has the operator or the peer take a step, and checks that both then see the state that it leads to.
#[track_caller]
fn take(stage: &Stage, exchange: &Exchange, (name, sender, next): Step) {
    if sender == exchange.role {
        stage.act(exchange, name);
        stage.peer.message(exchange, name);
    } else {
        assert_eq!(
            valid(stage.send(exchange, name).expect(200).json())["state"],
            next
        );
    }
    stage.settled_in(exchange, next);
    assert_eq!(stage.state(exchange), next, "after {name}");
}

/// `reach` gives a new process in `state`.
fn check_state(stage: &Stage, state: &str, messages: &[&str], reach: impl Fn() -> Exchange) {
    let exchange = reach();
    let legal = legal_steps(exchange.kind, state);
    let is_legal = |name: &str, is_ours: bool| {
        legal
            .iter()
            .any(|step| step.0 == name && (step.1 == exchange.role) == is_ours)
    };
    let before = stage.report(&exchange);
    let attempts = stage.peer.attempts(&exchange).len();
    for name in messages {
        let context = format!("{name} in {state}, as the {:?}", exchange.role);
        if !is_legal(name, false) {
            let reply = stage.send(&exchange, name);
            assert_eq!(reply.status, 400, "{context}: {}", reply.text());
            let error = valid(reply.json());
            assert!(text(&error["@type"]).ends_with("Error"), "{context}");
            assert_eq!(error["code"], "illegal-transition", "{context}");
            assert_eq!(
                [&error["providerPid"], &error["consumerPid"]],
                exchange.pids()
            );
        }
        // Ending a finalized agreement is open to the operator, and sends no message about the negotiation.
        let is_open = is_legal(name, true) || (state, *name) == ("FINALIZED", "terminate");
        assert_eq!(
            list(&before["actions"]).contains(&json!(name)),
            is_open,
            "{context}"
        );
        if !is_open {
            stage.instruct(&exchange, name, Value::Null).expect(409);
        }
        assert_eq!(stage.state(&exchange), state, "{context}");
    }
    assert_eq!(stage.report(&exchange), before);
    assert_eq!(stage.peer.attempts(&exchange).len(), attempts);
    for step in legal {
        take(stage, &reach(), step);
    }
}

/// Checks each state on a thread of its own. A way is the steps that lead to it from `first_state`, in which
/// `open` gives a new process.
fn check_ways(
    stage: &Stage,
    messages: &[&str],
    first_state: &str,
    ways: &[&[Step]],
    open: impl Fn() -> Exchange + Sync,
) {
    std::thread::scope(|scope| {
        for way in ways {
            let reach = || {
                let exchange = open();
                way.iter().for_each(|step| take(stage, &exchange, *step));
                exchange
            };
            let state = way.last().map_or(first_state, |step| step.2);
            scope.spawn(move || check_state(stage, state, messages, reach));
        }
    });
}

fn check_negotiations(role: Role) {
    let stage = Stage::manual();
    let offer = ("offer", Provider, "OFFERED");
    let agree = ("agree", Provider, "AGREED");
    let verify = ("verify", Consumer, "VERIFIED");
    let ways: [&[Step]; 7] = [
        &[],
        &[offer],
        &[offer, ("accept", Consumer, "ACCEPTED")],
        &[agree],
        &[agree, verify],
        &[agree, verify, ("finalize", Provider, "FINALIZED")],
        &[("terminate", Consumer, "TERMINATED")],
    ];
    check_ways(&stage, &NEGOTIATION_MESSAGES, "REQUESTED", &ways, || {
        stage.negotiation(role)
    });
}

fn check_started_transfers(stage: &Stage, role: Role, agreement: &str) {
    let ways: [&[Step]; 4] = [
        &[],
        &[("suspend", Consumer, "SUSPENDED")],
        &[("complete", Consumer, "COMPLETED")],
        &[("terminate", Provider, "TERMINATED")],
    ];
    check_ways(stage, &TRANSFER_MESSAGES, "STARTED", &ways, || {
        stage.started(role, agreement)
    });
}

#[test]
fn cn_each_state_of_a_provider_takes_its_messages_and_refuses_the_others_unmoved() {
    check_negotiations(Provider);
}

#[test]
fn cn_each_state_of_a_consumer_takes_its_messages_and_refuses_the_others_unmoved() {
    check_negotiations(Consumer);
}

#[test]
fn tp_each_state_of_a_provider_takes_its_messages_and_refuses_the_others_unmoved() {
    let stage = Stage::manual();
    let agreement = stage.agreement();
    check_started_transfers(&stage, Provider, &agreement);

    // A provider starts at once, so it stays in REQUESTED only while the consumer refuses the start.
    stage.peer.answer_with(404);
    let [ended, refused] = [(); 2].map(|()| stage.transfer(Provider, &agreement));
    stage.await_refusal(&ended);
    for name in ["start", "suspend", "complete"] {
        stage.send(&ended, name).expect(400);
        assert_eq!(stage.state(&ended), "REQUESTED", "after {name}");
    }
    take(&stage, &ended, ("terminate", Consumer, "TERMINATED"));
    stage.peer.answer_with(200);
    stage.settled_in(&refused, "STARTED");
}

#[test]
fn tp_each_state_of_a_consumer_takes_its_messages_and_refuses_the_others_unmoved() {
    let stage = Stage::manual();
    check_state(&stage, "REQUESTED", &TRANSFER_MESSAGES, || {
        stage.transfer(Consumer, "")
    });
    check_started_transfers(&stage, Consumer, "");
}

/// Its start is queued at once, so the operator's actions are those of `STARTED`, and follow that message.
#[test]
fn tp_a_providers_operator_acts_in_requested_behind_the_unacknowledged_start() {
    may_log(&["will be tried again"]);
    let stage = Stage::manual();
    let agreement = stage.agreement();
    stage.peer.answer_with(503);
    let steps = [
        ("suspend", "SUSPENDED"),
        ("complete", "COMPLETED"),
        ("terminate", "TERMINATED"),
    ];
    let transfers = steps.map(|(name, _)| {
        let transfer = stage.transfer(Provider, &agreement);
        stage.await_refusal(&transfer);
        let report = stage.report(&transfer);
        assert_eq!(report["state"], "REQUESTED");
        assert_eq!(report["actions"], json!(steps.map(|step| step.0)));
        stage.instruct(&transfer, "start", Value::Null).expect(409);
        assert_eq!(stage.act(&transfer, name)["state"], "REQUESTED", "{name}");
        transfer
    });
    stage.peer.answer_with(200);
    for (transfer, (name, next)) in transfers.iter().zip(steps) {
        stage.peer.message(transfer, name);
        stage.settled_in(transfer, next);
    }
}
