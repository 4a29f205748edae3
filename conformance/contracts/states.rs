//! The state machines of a negotiation and a transfer, and who may drive them.

use super::fixtures::*;
use crate::support::*;

#[test]
fn every_state_takes_its_messages_and_refuses_the_others_unmoved() {
    let ((server, _), consumer) = (provider("", ""), partner());
    let (dataset, agreement, verify) = (
        consumer.dataset(&server, "feed"),
        consumer.agree(&server, "feed"),
        "agreement/verification",
    );
    // How to reach a state, its name, and where its legal messages lead.
    type Row<'a> = (&'a str, &'a str, &'a str, &'a [(&'a str, &'a str)]);
    let table: [Row<'_>; 7] = [
        (
            NEGOTIATIONS,
            "",
            "AGREED",
            &[(verify, "FINALIZED"), ("termination", "TERMINATED")],
        ),
        (NEGOTIATIONS, verify, "FINALIZED", &[]),
        (NEGOTIATIONS, "termination", "TERMINATED", &[]),
        (
            TRANSFERS,
            "",
            "STARTED",
            &[
                ("suspension", "SUSPENDED"),
                ("completion", "COMPLETED"),
                ("termination", "TERMINATED"),
            ],
        ),
        (
            TRANSFERS,
            "suspension",
            "SUSPENDED",
            &[("start", "STARTED"), ("termination", "TERMINATED")],
        ),
        (TRANSFERS, "completion", "COMPLETED", &[]),
        (TRANSFERS, "termination", "TERMINATED", &[]),
    ];
    for (kind, way, state, legal) in table {
        let is_transfer = kind == TRANSFERS;
        for message in if is_transfer {
            ["start", "suspension", "completion", "termination"]
        } else {
            ["request", "events", verify, "termination"]
        } {
            let process = if is_transfer {
                consumer.ask_transfer(&server, &agreement)
            } else {
                consumer.ask(&server, &dataset, json!({}))
            };
            consumer.mock.set(
                &format!("/dsp/{kind}/{}/events", process.own),
                Answer::status(200),
            );
            (!way.is_empty()).then(|| consumer.send(&server, &process, way).expect(200));
            let next = legal
                .iter()
                .find(|(name, _)| *name == message)
                .map(|(_, next)| *next);
            let reply = consumer
                .send(&server, &process, message)
                .expect(if next.is_some() { 200 } else { 400 });
            assert!(next.is_some() || reply.json()["code"] == "illegal-transition");
            assert_eq!(
                consumer.state(&server, &process),
                next.unwrap_or(state),
                "{message} in {state}"
            );
        }
    }
}

#[test]
fn a_process_is_its_consumers_alone_and_a_repeated_request_is_answered_as_before() {
    let ((server, _), consumer, rival) = (
        provider("", ""),
        partner(),
        Consumer::with_key("urn:key:rival"),
    );
    let process = consumer.ask(&server, &consumer.dataset(&server, "feed"), json!({}));
    assert_eq!(
        consumer
            .open(&server, NEGOTIATIONS, process.request.clone())
            .pid,
        process.pid
    );
    assert_ne!(
        rival
            .open(
                &server,
                NEGOTIATIONS,
                merged(
                    process.request.clone(),
                    &json!({"callbackAddress": rival.mock.url})
                )
            )
            .pid,
        process.pid
    );
    rival.send(&server, &process, "termination").expect(404);
    rival
        .request(&server, "GET", &format!("negotiations/{}", process.pid))
        .send()
        .expect(404);
    consumer
        .send(
            &server,
            &Process {
                own: "other".into(),
                ..process.clone()
            },
            "termination",
        )
        .expect(400);

    let refused = |who: &Consumer, message: Value| {
        text(
            &valid(
                who.request(&server, "POST", "transfers/request")
                    .json(&message)
                    .send()
                    .expect(400)
                    .json(),
            )["code"],
        )
    };
    let unverified = consumer.take(&process, "agreement").json()["agreement"].clone();
    let request = consumer.transfer_request(&consumer.agree(&server, "feed"));
    assert_eq!(
        refused(&consumer, consumer.transfer_request(&unverified)),
        "no-agreement"
    );
    assert_eq!(refused(&rival, request.clone()), "no-agreement");
    assert_eq!(
        refused(
            &consumer,
            merged(request.clone(), &json!({"format": "HttpData-PUSH"}))
        ),
        "unsupported-format"
    );
    assert_eq!(
        refused(
            &consumer,
            merged(request.clone(), &json!({"callbackAddress": "file:///x"}))
        ),
        "bad-callback"
    );
    assert_eq!(
        refused(
            &consumer,
            merged(request.clone(), &json!({"consumerPid": ".."}))
        ),
        "invalid-message"
    );
    let transfer = consumer.open(&server, TRANSFERS, request.clone());
    assert_eq!(consumer.open(&server, TRANSFERS, request).pid, transfer.pid);
    assert!(
        consumer
            .refusal(&consumer.ask_transfer(&server, &consumer.agree(&server, "topic")))
            .contains("no distribution")
    );
}
