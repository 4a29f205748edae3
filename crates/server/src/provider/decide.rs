//! Whether a consumer may have a dataset: at agreement, at the start of a transfer, and at each pull.

use catbridge_dsp::Version;
use catbridge_dsp::federated::Provider;
use catbridge_dsp::provider::{
    Agreement, ConsumerAttributes, ContractRequest, PULL, PublishedOffer,
};
use catbridge_model::policy::Offer;
use catbridge_model::vocab::{cb, dcat};
use catbridge_model::{RecordKind, quoted};
use catbridge_store::{Entry, View};
use catbridge_trust::{Caller, Trust};
use jiff::Timestamp;
use oxrdf::NamedNodeRef;
use serde_json::Value;
use url::Url;

use super::Verdict;
use super::deal::Eligibility;
use crate::Settings;
use crate::failure::Failure;

/// The verdict on a first contract request. DSP has one for an offer that is not there refused at once.
pub(super) fn agreement(
    settings: &Settings,
    view: &View,
    caller: &Caller,
    mut request: ContractRequest,
    id: String,
) -> Verdict {
    let all = view.all();
    let site = view.site();
    let unknown = |reason: String| Failure::bad_request("unknown-offer", reason);
    let entry = all
        .find(&request.target)
        .ok_or_else(|| unknown("there is no dataset with this id".into()))?;
    if let Some(Provider {
        participant_id,
        originator,
        ..
    }) = Provider::of(&entry.dataset)
    {
        return Ok(Err(format!(
            "this dataset is brokered; negotiate it with {participant_id} at {originator}"
        )));
    } else if let Some(connector) = &site.connector_url {
        return Ok(Err(format!(
            "this catalogue's datasets are negotiated with its connector at {connector}"
        )));
    }
    let renderer = view.renderer(Version::V2025_1);
    let offer = renderer
        .and_then(|renderer| PublishedOffer::find(renderer, &entry.dataset, &request.offer_id));
    let offer = offer.ok_or_else(|| {
        unknown(format!(
            "the dataset has no offer {}; fetch it again",
            quoted(&request.offer_id)
        ))
    })?;
    request.target = entry.dataset.id.to_string();
    let is_this_offer =
        |offer: &Offer| entry.dataset.id.part(&offer.fingerprint()).as_str() == request.offer_id;
    let named = settings
        .offer_issuers
        .iter()
        .find(|(offer, _)| is_this_offer(offer));
    let eligibility = Eligibility {
        audience: view.audience_of(entry, NamedNodeRef::new_unchecked(&request.offer_id).into()),
        issuers: named
            .map(|(_, issuers)| issuers.clone())
            .unwrap_or_default(),
    };
    let parties = [&site.participant_id, caller.id().unwrap_or_default()];
    let contexts = settings.harvester.local().contexts();
    Ok(
        match request.agree_to(&offer, contexts, id, parties, Timestamp::now()) {
            Ok(agreement) => allowed(&settings.trust, view, caller, &agreement, &eligibility)
                .map(|_| (agreement, eligibility)),
            Err(mismatch) => Err(mismatch.to_string()),
        },
    )
}

/// What some issuers say of a caller. With none named, all that are trusted count.
struct Attributes<'a> {
    caller: &'a Caller,
    issuers: &'a [String],
}

impl ConsumerAttributes for Attributes<'_> {
    fn claim(&self, name: &str) -> Vec<String> {
        self.caller.claim_from(name, self.issuers)
    }

    fn credential_subjects(&self, credential_type: &str) -> Vec<&Value> {
        self.caller.credential_claims(credential_type, self.issuers)
    }
}

/// The dataset, if `agreement` gives it to the caller now.
pub(super) fn allowed<'a>(
    trust: &Trust,
    view: &'a View,
    caller: &Caller,
    agreement: &Agreement,
    offer: &Eligibility,
) -> Result<&'a Entry, String> {
    let entry = catbridge_model::DatasetId::parse(&agreement.target).and_then(|id| view.get(id));
    let entry = entry.ok_or("the dataset is no longer offered")?;
    if !caller.qualifies(&entry.audience.and(&offer.audience)) {
        return Err(
            "you are not in the audience of this offer; see /.well-known/dspace-trust".into(),
        );
    }
    let of_audiences = [&offer.audience, &entry.audience, &trust.open_to]
        .into_iter()
        .map(|one| trust.issuers_of(one));
    let issuers = std::iter::once(offer.issuers.clone())
        .chain(of_audiences)
        .find(|named| !named.is_empty());
    let attributes = Attributes {
        caller,
        issuers: &issuers.unwrap_or_default(),
    };
    agreement
        .evaluate(Timestamp::now(), &attributes)
        .map_err(|denial| denial.to_string())?;
    Ok(entry)
}

/// Where a dataset's data is: an item's href, or the link of the first distribution that can be pulled.
pub(super) fn location(entry: &Entry) -> Result<Url, String> {
    let graph = entry.dataset.graph.view();
    let mut pulled = graph
        .root_values(dcat::HAS_DISTRIBUTION)
        .filter(|one| graph.text(*one, cb::TRANSFER_FORMAT) == Some(PULL));
    let link = pulled.find_map(|one| match entry.kind {
        RecordKind::Hypercat => Some(entry.dataset.href.as_str()),
        _ => graph
            .text(one, dcat::DOWNLOAD_URL)
            .or(graph.text(one, dcat::ACCESS_URL)),
    });
    link.and_then(|link| link.parse().ok())
        .ok_or_else(|| format!("the dataset has no distribution in the format {PULL}"))
}
