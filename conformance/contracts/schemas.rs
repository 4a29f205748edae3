//! Each kind of negotiation and transfer message that the provider sends, against the official JSON schemas.

use super::fixtures::{partner, provider};
use crate::support::*;

#[test]
#[ignore = "it needs the shared folder"]
fn every_kind_of_message_from_the_provider_adheres_to_its_schema() {
    let (server, _sensor) = provider("", "");
    let consumer = partner();
    // `Consumer` validates each message that it takes.
    let agreement = consumer.agree(&server, "feed");
    let (transfer, _) = consumer.start(&server, &agreement);
    consumer.send(&server, &transfer, "completion").expect(200);
    consumer.send(&server, &transfer, "start").expect(400);

    let dataset = consumer.dataset(&server, "feed");
    let other_terms = json!({"permission": [{"action": "sell"}]});
    let negotiation = consumer.ask(&server, &dataset, other_terms);
    consumer.refusal(&negotiation);
    consumer.send(&server, &negotiation, "events").expect(400);

    let (ended, _) = consumer.start(&server, &agreement);
    server.folder().run(&["terminate", &ended.pid]).succeeds();
    consumer.refusal(&ended);

    let validated = validated();
    for name in [
        "negotiation/contract-agreement-message",
        "negotiation/contract-negotiation",
        "negotiation/contract-negotiation-error",
        "negotiation/contract-negotiation-event-message",
        "negotiation/contract-negotiation-termination-message",
        "transfer/transfer-error",
        "transfer/transfer-process",
        "transfer/transfer-start-message",
        "transfer/transfer-termination-message",
    ] {
        assert!(
            validated.contains(&name.into()),
            "{name} is not among {validated:?}"
        );
    }
}
