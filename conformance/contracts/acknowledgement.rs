//! A state moves when a message is acknowledged, and the parties stay in one state when that goes wrong.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::stage::{ROLES, Stage};
use crate::support::*;

/// Has the peer answer a GET of the process with `state`.
fn show_state(stage: &Stage, exchange: &Exchange, state: &str) {
    let [provider_pid, consumer_pid] = exchange.pids();
    let name = if exchange.kind == TRANSFERS {
        "TransferProcess"
    } else {
        "ContractNegotiation"
    };
    let answer = json!({"@context": [CONTEXT], "@type": name, "providerPid": provider_pid, "consumerPid": consumer_pid, "state": state});
    let path = exchange.peer_path("");
    stage
        .peer
        .mock
        .set(path.trim_end_matches('/'), Answer::json(&valid(answer)));
}

#[test]
fn cn_a_state_moves_on_the_acknowledgement_and_not_on_an_error() {
    let stage = Stage::manual();
    let [providing, consuming] = ROLES.map(|role| stage.negotiation(role));
    stage.send(&consuming, "agree").expect(200);
    stage.peer.answer_with(503);
    for (exchange, action, state, next_message) in [
        (&providing, "agree", "REQUESTED", "verify"),
        (&consuming, "verify", "AGREED", "finalize"),
    ] {
        assert_eq!(stage.act(exchange, action)["state"], state);
        stage.await_refusal(exchange);
        stage.send(exchange, next_message).expect(400);
        assert_eq!(stage.state(exchange), state);
        assert!(text(&stage.report(exchange)["lastError"]).contains("503"));
    }
    stage.peer.answer_with(200);
    assert!(stage.settled_in(&providing, "AGREED")["lastError"].is_null());
    stage.settled_in(&consuming, "VERIFIED");
}

#[test]
fn tp_queued_messages_all_arrive_in_order_and_access_does_not_wait_for_them() {
    let stage = Stage::manual();
    let transfer = stage.started(Role::Provider, &stage.agreement());
    let address = stage.address(&transfer);
    let taken = Arc::new(Mutex::new(Vec::new()));
    let is_up = Arc::new(AtomicBool::new(false));
    let (log, flag) = (Arc::clone(&taken), Arc::clone(&is_up));
    may_log(&["will be tried again"]);
    stage.peer.mock.otherwise(move |seen| {
        if !flag.load(Ordering::SeqCst) {
            return Answer::status(503);
        }
        log.lock().unwrap().push(seen.json());
        Answer::status(200)
    });
    for (action, status) in [
        ("suspend", 403),
        ("start", 200),
        ("suspend", 403),
        ("terminate", 403),
    ] {
        let reason = json!({"reason": format!("{action} {status}")});
        stage.instruct(&transfer, action, reason).expect(200);
        address.pull(&stage.server).send().expect(status);
    }
    assert_eq!(stage.state(&transfer), "STARTED");
    is_up.store(true, Ordering::SeqCst);
    stage.settled_in(&transfer, "TERMINATED");
    let taken: Vec<Value> = taken.lock().unwrap().iter().cloned().map(valid).collect();
    let types: Vec<String> = taken
        .iter()
        .map(|message| text(&message["@type"]).replace("Transfer", ""))
        .collect();
    assert_eq!(
        types,
        [
            "SuspensionMessage",
            "StartMessage",
            "SuspensionMessage",
            "TerminationMessage"
        ]
    );
    assert_eq!(
        [&taken[0]["reason"][0], &taken[3]["reason"][0]],
        ["suspend 403", "terminate 403"]
    );
}

#[test]
fn the_other_partys_next_message_stands_for_an_acknowledgement_that_has_not_come() {
    let stage = Stage::manual();
    let providing = stage.negotiation(Role::Provider);
    stage
        .peer
        .mock
        .set(&providing.peer_path("agree"), Answer::hang_after(""));
    stage.act(&providing, "agree");
    stage.peer.message(&providing, "agree");
    stage.send(&providing, "verify").expect(200);
    stage.settled_in(&providing, "VERIFIED");

    // The provider's id for the process then comes with that message too.
    stage
        .peer
        .mock
        .set("/dsp/transfers/request", Answer::hang_after(""));
    let consuming = stage.start(TRANSFERS, json!({"provider": PEER, "agreement": "a"}));
    eventually("the request has come", || {
        !stage.peer.mock.seen("/dsp/transfers/request").is_empty()
    });
    assert_eq!(stage.report(&consuming)["state"], "INITIAL");
    stage.send(&consuming, "complete").expect(400);
    stage.send(&consuming, "start").expect(200);
    assert_eq!(
        stage.settled_in(&consuming, "STARTED")["providerPid"],
        consuming.peer_id
    );
}

#[test]
fn a_message_is_sent_again_with_the_same_id_and_is_then_taken_once() {
    let stage = Stage::manual();
    let exchange = stage.negotiation(Role::Provider);
    stage.peer.answer_with(503);
    stage.act(&exchange, "offer");
    stage.await_refusal(&exchange);
    stage.peer.answer_with(200);
    stage.settled_in(&exchange, "OFFERED");
    let attempts = stage.peer.attempts(&exchange);
    assert!(attempts.len() > 1 && attempts.iter().all(|seen| seen.body == attempts[0].body));
    let first_id = text(&attempts[0].json()["@id"]);

    let repeat = || stage.send_changed(&exchange, "request", json!({"@id": "urn:peer:message"}));
    repeat().expect(200);
    repeat().expect(200);
    stage.send(&exchange, "request").expect(400);
    stage.act(&exchange, "offer");
    stage.settled_in(&exchange, "OFFERED");
    assert_ne!(stage.peer.message(&exchange, "offer")["@id"], first_id);
    repeat().expect(200);
    assert_eq!(stage.state(&exchange), "OFFERED");
}

#[test]
fn a_party_that_refuses_a_repeat_is_asked_whether_it_took_the_first() {
    may_log(&["will be tried again"]);
    let stage = Stage::manual();
    let [lost, refused] = [(); 2].map(|()| stage.started(Role::Consumer, ""));
    let is_repeat = AtomicBool::new(false);
    stage.peer.mock.on(&lost.peer_path("complete"), move |_| {
        if is_repeat.swap(true, Ordering::SeqCst) {
            Answer::status(400)
        } else {
            Answer::raw("")
        }
    });
    stage
        .peer
        .mock
        .set(&refused.peer_path("complete"), Answer::status(400));
    for exchange in [&lost, &refused] {
        show_state(&stage, exchange, "COMPLETED");
        stage.act(exchange, "complete");
    }
    stage.settled_in(&lost, "COMPLETED");
    // Every attempt at this one was refused, so none of them can be why the peer is in that state.
    stage.await_refusal(&refused);
    assert_eq!(stage.state(&refused), "STARTED");
}

#[test]
fn cn_a_negotiation_that_the_other_party_has_as_terminated_is_terminated() {
    let stage = Stage::manual();
    let [agreeing, ending] = [(); 2].map(|()| stage.negotiation(Role::Provider));
    stage.peer.answer_with(400);
    for (exchange, action) in [(&agreeing, "agree"), (&ending, "terminate")] {
        show_state(&stage, exchange, "TERMINATED");
        stage.act(exchange, action);
        stage.settled_in(exchange, "TERMINATED");
    }
    assert_eq!(
        stage.report(&agreeing)["reason"],
        "the consumer has ended it"
    );
}

#[test]
fn of_two_messages_that_cross_a_termination_stands_and_then_a_completion() {
    let stage = Stage::manual();
    let cases = [
        ("terminate", "complete", 400, "TERMINATED"),
        ("complete", "suspend", 400, "COMPLETED"),
        ("complete", "terminate", 200, "TERMINATED"),
        ("suspend", "complete", 200, "COMPLETED"),
        ("suspend", "suspend", 200, "SUSPENDED"),
        ("terminate", "suspend", 200, "TERMINATED"),
    ];
    let transfers = cases.map(|_| stage.started(Role::Consumer, ""));
    stage.peer.answer_with(503);
    for (transfer, (ours, theirs, status, _)) in transfers.iter().zip(cases) {
        stage.act(transfer, ours);
        stage.send(transfer, theirs).expect(status);
    }
    stage.peer.answer_with(200);
    for (transfer, (.., state)) in transfers.iter().zip(cases) {
        stage.settled_in(transfer, state);
    }
}
