//! The whole message that an entry of the outbox stands for.

use catbridge_dsp::provider::{
    Agreement, MessageBody, ProcessKind, ProcessMessage, Proposal, Reason, Role,
};

use crate::connector::Connector;
use crate::outgoing::Outgoing;
use crate::stored::StoredProcess;

pub(super) fn compose(
    connector: &Connector,
    stored: &StoredProcess,
    outgoing: &Outgoing,
) -> ProcessMessage {
    let process = &stored.process;
    let terms = stored.negotiation.ours.as_ref();
    let offer = || terms.map(Proposal::to_offer).into();
    let mut message = process.with_body(match outgoing {
        Outgoing::Request if process.kind == ProcessKind::Transfer => {
            MessageBody::TransferRequest {
                agreement_id: stored.agreement_id().unwrap_or_default().into(),
                format: stored.transfer.format.clone().unwrap_or_default(),
                destination: stored.transfer.destination.clone(),
            }
        }
        Outgoing::Request => MessageBody::Request(offer()),
        Outgoing::Offer => MessageBody::Offer(offer()),
        Outgoing::Accepted => MessageBody::Event("ACCEPTED".into()),
        Outgoing::Agreement => {
            MessageBody::Agreement(process.agreement.as_ref().map(Agreement::to_json).into())
        }
        Outgoing::Verification => MessageBody::Verification,
        Outgoing::Finalized => MessageBody::Event("FINALIZED".into()),
        Outgoing::Start | Outgoing::Restart => {
            let is_pulled_from_us =
                process.role == Role::Provider && stored.transfer.destination.is_none();
            MessageBody::Start(is_pulled_from_us.then(|| connector.data_address(stored.id())))
        }
        Outgoing::Suspension(reason) => MessageBody::Suspension(Reason::new("suspended", reason)),
        Outgoing::Completion => MessageBody::Completion,
        Outgoing::Termination => {
            let reason = process.reason.as_deref().unwrap_or_default();
            MessageBody::Termination(Reason::new("terminated", reason))
        }
    });
    if let (Outgoing::Request | Outgoing::Offer, Some(terms)) = (outgoing, terms) {
        message.context = terms.context().clone();
    }
    message
}
