//! The provider's answer to a [transfer request](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#transfers-request-post).

use catbridge_dsp::provider::{Agreement, PULL, ProcessMessage, TransferRequest};
use catbridge_store::{ProcessQuery, Reader};
use catbridge_trust::{Caller, VerifiedIdentity};

use crate::access;
use crate::error::ContractError;
use crate::process::Decision;
use crate::provider::Provider;
use crate::stored::{Eligibility, StoredProcess};

impl Provider {
    /// Opens the transfer, queues its start or termination, and returns the acknowledgement.
    pub async fn open_transfer(
        &self,
        caller: Caller,
        consumer: VerifiedIdentity,
        request: TransferRequest,
    ) -> Result<ProcessMessage, ContractError> {
        let view = self.node.view(caller.viewer())?;
        let settings = self.node.settings();
        let opening = request.opening.clone();
        self.open(consumer.clone(), opening, move |journal| {
            let (agreement, eligibility) =
                agreement_in_force(journal, &consumer, &request.agreement_id)?;
            if request.format != PULL {
                return Err(ContractError::UnsupportedFormat);
            }
            let dataset = access::check(&settings.trust, &view, &caller, &agreement, &eligibility);
            Ok(match dataset.and_then(access::data_url) {
                Ok(_) => Decision::Grant(agreement, eligibility),
                Err(rejection) => Decision::Terminate(rejection),
            })
        })
        .await
    }
}

fn agreement_in_force(
    journal: &mut Reader<'_>,
    consumer: &VerifiedIdentity,
    agreement_id: &str,
) -> Result<(Agreement, Eligibility), ContractError> {
    let mut negotiations =
        StoredProcess::find(journal, ProcessQuery::Negotiation(agreement_id))?.into_iter();
    let negotiation =
        negotiations.find(|stored| stored.is_in_force() && stored.belongs_to(consumer));
    let negotiation = negotiation.ok_or(ContractError::NoAgreement)?;
    let agreement = negotiation
        .process
        .agreement
        .ok_or(ContractError::NoAgreement)?;
    Ok((agreement, negotiation.eligibility))
}
