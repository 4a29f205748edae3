//! The provider's answer to a [transfer request](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#transfers-request-post).

use catbridge_dsp::provider::{PULL, PUSH, ProcessMessage, Role, TransferRequest};
use catbridge_node::Settings;
use catbridge_store::{ProcessQuery, Reader, View};
use catbridge_trust::{Caller, VerifiedIdentity};

use crate::access::{self, Rejection};
use crate::action::{Action, Actor, Instruction};
use crate::connector::Connector;
use crate::error::ContractError;
use crate::id::new_id;
use crate::push;
use crate::stored::StoredProcess;

impl Connector {
    /// Opens the transfer, queues its start or termination, and returns the acknowledgement.
    pub async fn open_transfer(
        &self,
        caller: Caller,
        consumer: VerifiedIdentity,
        request: TransferRequest,
    ) -> Result<ProcessMessage, ContractError> {
        let view = self.node.view(caller.viewer())?;
        self.check_address("callbackAddress", &request.opening.callback_address)?;
        let settings = self.node.settings();
        let process = request.opening.clone().process(new_id()?);
        let stored = StoredProcess::opened_by(consumer.clone(), process);
        self.write(move |tx| {
            stored.open(tx, |stored, journal| {
                let negotiation = agreement_in_force(journal, &consumer, &request.agreement_id)?;
                stored.process.agreement = negotiation.process.agreement;
                stored.eligibility = negotiation.eligibility;
                answer(stored, &settings, &view, &caller, request)
            })
        })
        .await
    }
}

fn agreement_in_force(
    journal: &mut Reader<'_>,
    consumer: &VerifiedIdentity,
    agreement_id: &str,
) -> Result<StoredProcess, ContractError> {
    let negotiations = StoredProcess::find(journal, ProcessQuery::Negotiation(agreement_id))?;
    let is_it = |stored: &StoredProcess| {
        stored.process.role == Role::Provider && stored.is_in_force() && stored.belongs_to(consumer)
    };
    let negotiation = negotiations.into_iter().find(is_it);
    negotiation.ok_or(ContractError::NoAgreement)
}

/// A request in a format that the dataset is not listed in is an error. Any other that cannot start is terminated.
fn answer(
    stored: &mut StoredProcess,
    settings: &Settings,
    view: &View,
    caller: &Caller,
    request: TransferRequest,
) -> Result<(), ContractError> {
    let agreement = stored.process.agreement.as_ref();
    let agreement = agreement.ok_or(ContractError::NoAgreement)?;
    let dataset = access::check(
        &settings.trust,
        view,
        caller,
        agreement,
        &stored.eligibility,
    );
    let lacks_push = dataset
        .as_ref()
        .is_ok_and(|entry| access::data_url(entry, PUSH).is_err());
    let format = match request.format.as_str() {
        PULL => PULL,
        PUSH if !lacks_push => {
            let destination = push::check_destination(request.data_address, &settings.outbound)?;
            stored.transfer.destination = Some(destination);
            PUSH
        }
        _ if lacks_push => return Err(ContractError::UnsupportedFormat(PULL)),
        _ => {
            return Err(ContractError::UnsupportedFormat(
                "HttpData-PULL or HttpData-PUSH",
            ));
        }
    };
    stored.transfer.format = Some(format.into());
    let located: Result<_, Rejection> = dataset.and_then(|entry| access::data_url(entry, format));
    match located {
        Ok(_) => stored.act(Instruction::new(Action::Start), Actor::Automatic)?,
        Err(rejection) => stored.refuse(&rejection),
    }
    Ok(())
}
