//! Negotiations that the other party opens, with an
//! [initial request](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiations-request-post) or an
//! [initial offer](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiations-offers-post).

use catbridge_dsp::Version;
use catbridge_dsp::provider::{
    ContractOffer, ContractRequest, OfferMismatch, ProcessMessage, Proposal, PublishedOffer,
};
use catbridge_node::{OfferSettings, Settings};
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
    let has_the_id =
        |one: &&OfferSettings| entry.dataset.id.part(&one.offer.fingerprint()).as_str() == offer_id;
    let with_these_terms = settings.offers.iter().filter(has_the_id);
    // An unnamed offer shares its id with any other on the same terms, a dataset's default offer among them.
    let matching: Vec<_> = with_these_terms
        .clone()
        .filter(|one| one.offer.name().is_some() || one.is_for(entry))
        .collect();
    // A dataset keeps an offer until it is mapped again after a reload, and no more issuers may count meanwhile.
    let with_issuers = matching
        .first()
        .copied()
        .or_else(|| with_these_terms.clone().find(|one| !one.issuers.is_empty()));
    stored.eligibility = Eligibility {
        audience: view.audience_of(entry, NamedNodeRef::new_unchecked(offer_id).into()),
        issuers: with_issuers
            .map(|one| one.issuers.clone())
            .unwrap_or_default(),
    };
    if matching.iter().any(|one| one.is_manual) {
        stored.negotiation.approval = Approval::Manual;
    }
}
