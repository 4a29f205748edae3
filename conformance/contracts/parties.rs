//! Who may drive a process.

use super::fixtures::*;
use crate::support::*;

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
