use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::provider::{MessageType, ProcessKind, ProcessState, Role};

fn bodies(kind: ProcessKind, word: &str) -> Vec<MessageBody> {
    let policy = json!({"@id": word, "target": word, "assigner": word, "assignee": word});
    let mut address = DataAddress::new(word.into(), format!("{word}!"));
    let bearer = address.clone();
    address.is_bearer = false;
    address.header = Some(word.into());
    address.method = Some("PUT".into());
    let mut bodies = match kind {
        ProcessKind::Negotiation => vec![
            MessageBody::Request(policy.clone()),
            MessageBody::Offer(policy.clone()),
            MessageBody::Agreement(policy),
            MessageBody::Event("ACCEPTED".into()),
            MessageBody::Event("FINALIZED".into()),
            MessageBody::Verification,
        ],
        ProcessKind::Transfer => vec![
            MessageBody::Start(None),
            MessageBody::Start(Some(bearer)),
            MessageBody::Start(Some(address)),
            MessageBody::Suspension(Reason::default()),
            MessageBody::Completion,
        ],
    };
    bodies.push(MessageBody::Termination(Reason::new(word, word)));
    bodies
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(16))]

    #[test]
    fn a_message_is_read_as_it_was_written_and_only_at_its_own_endpoint(word in r"x\PC{0,20}") {
        for kind in [ProcessKind::Negotiation, ProcessKind::Transfer] {
            for body in bodies(kind, &word) {
                let path = body.message_type().unwrap().path();
                let mut message = ProcessMessage::new(kind, &word, "c", body);
                message.id = Some(word.clone());
                for &endpoint in MessageType::endpoints(kind) {
                    let read = ProcessMessage::for_endpoint(kind, endpoint, &message.to_json());
                    prop_assert_eq!(read.ok(), (endpoint.path() == path).then(|| message.clone()));
                }
            }
        }
    }

    #[test]
    fn an_opening_message_is_read_as_it_was_written(word in "[a-zé:\"]{1,20}") {
        let offer = json!({"@id": word, "target": "d"});
        let opening = |kind, [provider, consumer]: [&str; 2], body| {
            ProcessMessage::new(kind, provider, consumer, body).to_opening_json(&word)
        };
        let json = opening(ProcessKind::Negotiation, ["", "c"], MessageBody::Request(offer.clone()));
        let request = ContractRequest::from_json(&json)?;
        prop_assert_eq!([&request.offer_id, &request.opening.callback_address], [&word; 2]);

        let json = opening(ProcessKind::Negotiation, ["p", ""], MessageBody::Offer(offer.clone()));
        prop_assert_eq!(ContractOffer::from_json(&json)?.offer, offer);

        let destination = Some(DataAddress::new(word.clone(), word.clone()));
        let body = MessageBody::TransferRequest {
            agreement_id: word.clone(),
            format: "f".into(),
            destination: destination.clone(),
        };
        let request = TransferRequest::from_json(&opening(ProcessKind::Transfer, ["", "c"], body))?;
        prop_assert_eq!((request.agreement_id, request.data_address), (word, destination));
    }
}

#[test]
fn an_acknowledgement_is_read_in_any_spelling_and_needs_a_usable_pid() {
    let read = |answer| Acknowledgement::from_json(Role::Provider, &answer);
    let prefixed = json!({"dspace:providerPid": {"@id": "p"}, "dspace:state": "dspace:AGREED"});
    let acknowledgement = read(prefixed).unwrap();
    assert_eq!(acknowledgement.pid, "p");
    assert_eq!(acknowledgement.state, Some(ProcessState::Agreed));
    assert!(read(json!({"providerPid": ".."})).is_err());
    assert!(read(json!({"consumerPid": "c"})).is_err());
}

#[test]
fn another_partys_reason_becomes_one_short_printable_line() {
    let summary = |message| Reason::from_json(&message).summary();
    let reasons = json!({"reason": ["a\u{1b}[2J\nb", {"message": "c"}, 4]});
    assert_eq!(summary(reasons).unwrap(), "a [2J b; c; 4");
    assert_eq!(summary(json!({"code": "7"})).unwrap(), "7");
    assert_eq!(summary(json!({})), None);
    let long = summary(json!({"reason": "x".repeat(9000)}));
    assert_eq!(long.unwrap().len(), 500);
}

#[test]
fn neither_a_token_nor_a_url_is_in_debug_output() {
    let address = DataAddress::new("https://p.test/?sig=sesame".into(), "sesame".into());
    assert!(!format!("{address:?}").contains("sesame"));
}
