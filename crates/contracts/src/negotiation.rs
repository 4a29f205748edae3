//! Negotiations that the other party opens, with an
//! [initial request](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiations-request-post) or an
//! [initial offer](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiations-offers-post).

use catbridge_dsp::Version;
use catbridge_dsp::provider::{
    ContractOffer, ContractRequest, OfferMismatch, ProcessMessage, Proposal, PublishedOffer,
};
use catbridge_model::policy::Offer;
use catbridge_node::Settings;
use catbridge_store::{Entry, View};
use catbridge_trust::{Caller, VerifiedIdentity};
use oxrdf::NamedNodeRef;

use crate::access::{self, Rejection};
use crate::action::Approval;
use crate::connector::Connector;
use crate::error::ContractError;
use crate::id::new_id;
use crate::stored::{Eligibility, StoredProcess};

/// A negotiation that has been opened and answered, and has yet to be stored.
pub struct NegotiationOpening {
    stored: StoredProcess,
    /// Even a refusal waits for the transaction, where a repeated message gets its first answer instead.
    refusal: Result<(), ContractError>,
}

impl Connector {
    /// Compares a consumer's request with our offer. This expands JSON-LD, so call it on a thread that may block.
    pub fn read_request(
        &self,
        caller: &Caller,
        consumer: VerifiedIdentity,
        request: ContractRequest,
    ) -> Result<NegotiationOpening, ContractError> {
        let view = self.node.view(caller.viewer())?;
        self.check_address("callbackAddress", &request.opening.callback_address)?;
        let process = request.opening.clone().process(new_id()?);
        let mut stored = StoredProcess::opened_by(consumer, process);
        let refusal = answer(&mut stored, &self.node.settings(), &view, caller, request);
        Ok(NegotiationOpening { stored, refusal })
    }

    /// Reads an offer that we did not ask for, which is left to the operator. This expands JSON-LD too.
    pub fn read_offer(
        &self,
        provider: VerifiedIdentity,
        offer: &ContractOffer,
    ) -> Result<NegotiationOpening, ContractError> {
        self.check_address("callbackAddress", &offer.callback_address)?;
        let settings = self.node.settings();
        let contexts = settings.harvester.local().contexts();
        let mut stored = StoredProcess::opened_by(provider, offer.process(new_id()?));
        stored.negotiation.own_id = Some(settings.site.participant_id.clone());
        stored.note_their_terms(Proposal::from_json(&offer.offer, &offer.context, contexts)?);
        Ok(NegotiationOpening {
            stored,
            refusal: Ok(()),
        })
    }

    /// Stores the negotiation with our answer, and returns the acknowledgement.
    pub async fn open_negotiation(
        &self,
        opening: NegotiationOpening,
    ) -> Result<ProcessMessage, ContractError> {
        let NegotiationOpening { stored, refusal } = opening;
        self.write(move |tx| stored.open(tx, |_, _| refusal)).await
    }
}

/// A request for an offer that does not exist is an error. Any other that cannot be agreed is terminated.
fn answer(
    stored: &mut StoredProcess,
    settings: &Settings,
    view: &View,
    caller: &Caller,
    mut request: ContractRequest,
) -> Result<(), ContractError> {
    let datasets = view.all();
    let entry = datasets
        .find(&request.target)
        .ok_or(ContractError::UnknownDataset)?;
    if let Err(rejection) = access::check_negotiated_here(entry, view.site()) {
        stored.refuse(&rejection);
        return Ok(());
    }
    let renderer = view.renderer(Version::V2025_1);
    let offer = renderer
        .and_then(|renderer| PublishedOffer::find(renderer, &entry.dataset, &request.offer_id));
    let offer = offer.ok_or_else(|| ContractError::UnknownOffer(request.offer_id.clone()))?;
    request.target = entry.dataset.id.to_string();

    apply_config(stored, settings, view, entry, &request.offer_id);
    stored.negotiation.own_id = Some(view.site().participant_id.clone());
    stored.negotiation.ours = Some(offer.proposal().clone());
    let mut check = || -> Result<(), Rejection> {
        let requested = request.proposal(&offer, settings.harvester.local().contexts())?;
        requested.check_parties(stored.parties())?;
        stored.note_their_terms(requested);
        if let (Approval::Automatic, Some(name)) =
            (stored.negotiation.approval, stored.difference())
        {
            return Err(OfferMismatch::OtherTerms(name.into()).into());
        }
        stored.screen(&settings.trust, view, caller)
    };
    if let Err(rejection) = check() {
        stored.refuse(&rejection);
    }
    stored.advance()
}

/// Gives a negotiation what the config says of its offer, beyond the terms.
fn apply_config(
    stored: &mut StoredProcess,
    settings: &Settings,
    view: &View,
    entry: &Entry,
    offer_id: &str,
) {
    let is_it = |offer: &Offer| entry.dataset.id.part(&offer.fingerprint()).as_str() == offer_id;
    let with_issuers = settings
        .offer_issuers
        .iter()
        .find(|(offer, _)| is_it(offer));
    stored.eligibility = Eligibility {
        audience: view.audience_of(entry, NamedNodeRef::new_unchecked(offer_id).into()),
        issuers: with_issuers
            .map(|(_, issuers)| issuers.clone())
            .unwrap_or_default(),
    };
    if settings.manual_offers.iter().any(is_it) {
        stored.negotiation.approval = Approval::Manual;
    }
}
