use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::contexts;
use crate::provider::{ProcessKind, ProcessState};

fn bodies(kind: ProcessKind, word: &str) -> Vec<MessageBody> {
    let reason = Reason::new(word, word);
    let mut bodies = match kind {
        ProcessKind::Negotiation => vec![
            MessageBody::Request(json!({"@id": word})),
            MessageBody::Agreement(json!({"@id": word})),
            MessageBody::Event(word.into()),
            MessageBody::Verification,
        ],
        ProcessKind::Transfer => vec![
            MessageBody::Start(None),
            MessageBody::Start(Some(DataAddress::new(word.into(), format!("{word}!")))),
            MessageBody::Suspension(Reason::default()),
            MessageBody::Completion,
        ],
    };
    bodies.push(MessageBody::State(ProcessState::Terminated));
    bodies.push(MessageBody::Termination(reason.clone()));
    bodies.push(MessageBody::Error(reason));
    bodies
}

proptest! {
    #![proptest_config(catbridge_testing::seeded(16))]

    #[test]
    fn a_message_is_read_as_it_was_written_and_only_in_its_own_protocol(word in r"\PC{1,20}") {
        use ProcessKind::{Negotiation, Transfer};

        for (kind, other) in [(Negotiation, Transfer), (Transfer, Negotiation)] {
            for body in bodies(kind, &word) {
                let message = ProcessMessage::new(kind, &word, "c", body);
                let json = message.to_json();
                prop_assert_eq!(ProcessMessage::from_json(kind, &json), Ok(message));
                prop_assert_eq!(ProcessMessage::from_json(other, &json), Err(MessageError::UnknownType));
            }
        }
    }

    #[test]
    fn an_initial_request_is_written_as_it_was_read(word in "[a-zé:\"]{1,20}") {
        let mut contract = json!({"@context": [contexts::DSP_2025], "consumerPid": word, "callbackAddress": word});
        let mut transfer = contract.clone();
        contract["@type"] = json!("ContractRequestMessage");
        contract["offer"] = json!({"@id": word, "target": "d", "permission": [{"action": "use"}]});
        prop_assert_eq!(ContractRequest::from_json(&contract)?.to_json(), contract);
        transfer["@type"] = json!("TransferRequestMessage");
        transfer["agreementId"] = json!(word);
        transfer["format"] = json!("f");
        prop_assert_eq!(TransferRequest::from_json(&transfer)?.to_json(), transfer);
    }
}

#[test]
fn a_token_is_not_in_debug_output() {
    let address = DataAddress::new("https://p.test/data".into(), "sesame".into());
    assert!(!format!("{address:?}").contains("sesame"));
}
