//! The provider's answer to an [initial contract request](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiations-request-post).

use catbridge_dsp::provider::{
    Agreement, ContractRequest, Opening, ProcessMessage, PublishedOffer,
};
use catbridge_dsp::{Version, federated};
use catbridge_model::Site;
use catbridge_node::Settings;
use catbridge_store::{Entry, View};
use catbridge_trust::{Caller, VerifiedIdentity};
use jiff::Timestamp;
use oxrdf::NamedNodeRef;

use crate::access::{self, Rejection};
use crate::error::ContractError;
use crate::process::Decision;
use crate::provider::{Provider, new_id};
use crate::stored::Eligibility;

/// A decision on a contract request that has yet to be stored.
pub struct NegotiationDecision {
    opening: Opening,
    /// Even a refusal waits for the transaction, where a repeated request gets its first answer instead.
    decision: Result<Decision, ContractError>,
}

impl Provider {
    /// Compares a request with our offer. This expands JSON-LD, so call it on a thread that may block.
    pub fn decide_negotiation(
        &self,
        caller: &Caller,
        request: ContractRequest,
    ) -> Result<NegotiationDecision, ContractError> {
        let view = self.node.view(caller.viewer())?;
        Ok(NegotiationDecision {
            opening: request.opening.clone(),
            decision: decide(&self.node.settings(), &view, caller, request),
        })
    }

    /// Opens the negotiation, queues its agreement or termination, and returns the acknowledgement.
    pub async fn open_negotiation(
        &self,
        consumer: VerifiedIdentity,
        decision: NegotiationDecision,
    ) -> Result<ProcessMessage, ContractError> {
        let NegotiationDecision { opening, decision } = decision;
        self.open(consumer, opening, move |_| decision).await
    }
}

/// A request for an offer that does not exist is an error. Any other that cannot be agreed is terminated.
fn decide(
    settings: &Settings,
    view: &View,
    caller: &Caller,
    mut request: ContractRequest,
) -> Result<Decision, ContractError> {
    let datasets = view.all();
    let entry = datasets
        .find(&request.target)
        .ok_or(ContractError::UnknownDataset)?;
    if let Err(rejection) = check_negotiated_here(entry, view.site()) {
        return Ok(Decision::Terminate(rejection));
    }
    let renderer = view.renderer(Version::V2025_1);
    let offer = renderer
        .and_then(|renderer| PublishedOffer::find(renderer, &entry.dataset, &request.offer_id));
    let offer = offer.ok_or_else(|| ContractError::UnknownOffer(request.offer_id.clone()))?;
    request.target = entry.dataset.id.to_string();

    let eligibility = eligibility(settings, view, entry, &request.offer_id);
    let agreement_id = new_id()?;
    let agree = || -> Result<Agreement, Rejection> {
        let parties = [&view.site().participant_id, caller.id().unwrap_or_default()];
        let contexts = settings.harvester.local().contexts();
        let agreement =
            request.agree_to(&offer, contexts, agreement_id, parties, Timestamp::now())?;
        access::check(&settings.trust, view, caller, &agreement, &eligibility)?;
        Ok(agreement)
    };
    Ok(match agree() {
        Ok(agreement) => Decision::Grant(agreement, eligibility),
        Err(rejection) => Decision::Terminate(rejection),
    })
}

fn check_negotiated_here(entry: &Entry, site: &Site) -> Result<(), Rejection> {
    if let Some(upstream) = federated::Provider::of(&entry.dataset) {
        return Err(Rejection::Brokered {
            participant_id: upstream.participant_id,
            originator: upstream.originator,
        });
    }
    match &site.connector_url {
        Some(connector) => Err(Rejection::OtherConnector(connector.clone())),
        None => Ok(()),
    }
}

fn eligibility(settings: &Settings, view: &View, entry: &Entry, offer_id: &str) -> Eligibility {
    let mut offers = settings.offer_issuers.iter();
    let configured =
        offers.find(|(offer, _)| entry.dataset.id.part(&offer.fingerprint()).as_str() == offer_id);
    Eligibility {
        audience: view.audience_of(entry, NamedNodeRef::new_unchecked(offer_id).into()),
        issuers: configured
            .map(|(_, issuers)| issuers.clone())
            .unwrap_or_default(),
    }
}
