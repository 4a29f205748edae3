//! Whether a consumer may have a dataset: at agreement, at the start of a transfer, and at each pull.

use catbridge_dsp::Version;
use catbridge_dsp::federated::Provider;
use catbridge_dsp::provider::{Agreement, ConsumerAttributes, ContractRequest, PULL, PublishedOffer};
use catbridge_model::vocab::{cb, dcat};
use catbridge_model::{Audience, RecordKind, quoted};
use catbridge_store::{Entry, View};
use catbridge_trust::Caller;
use jiff::Timestamp;
use oxrdf::NamedNodeRef;
use serde_json::Value;
use url::Url;

use super::Verdict;
use crate::failure::Failure;

/// The verdict on a first contract request. DSP has one for an offer that is not there refused at once.
pub(super) fn agreement(view: &View, caller: &Caller, mut request: ContractRequest, id: String) -> Verdict {
    let all = view.all();
    let site = view.site();
    let unknown = |reason: String| Failure::bad_request("unknown-offer", reason);
    let entry = all.find(&request.target).ok_or_else(|| unknown("there is no dataset with this id".into()))?;
    if let Some(Provider { participant_id, originator, .. }) = Provider::of(&entry.dataset) {
        return Ok(Err(format!("this dataset is brokered; negotiate it with {participant_id} at {originator}")));
    } else if let Some(connector) = &site.connector_url {
        return Ok(Err(format!("this catalogue's datasets are negotiated with its connector at {connector}")));
    }
    let renderer = view.renderer(Version::V2025_1);
    let offer = renderer.and_then(|renderer| PublishedOffer::find(renderer, &entry.dataset, &request.offer_id));
    let offer = offer
        .ok_or_else(|| unknown(format!("the dataset has no offer {}; fetch it again", quoted(&request.offer_id))))?;
    request.target = entry.dataset.id.to_string();
    let audience = view.audience_of(entry, NamedNodeRef::new_unchecked(&request.offer_id).into());
    let parties = [&site.participant_id, caller.id().unwrap_or_default()];
    Ok(match request.agree_to(&offer, &[], id, parties, Timestamp::now()) {
        Ok(agreement) => allowed(view, caller, &agreement, &audience).map(|_| (agreement, audience)),
        Err(mismatch) => Err(mismatch.to_string()),
    })
}

struct Attributes<'a>(&'a Caller);

impl ConsumerAttributes for Attributes<'_> {
    fn claim(&self, name: &str) -> Vec<String> {
        self.0.claim(name)
    }

    fn credential_subjects(&self, _: &str) -> Vec<&Value> {
        Vec::new()
    }
}

/// The dataset, if `agreement` gives it to the caller now. `audience` is that of the offer as it was agreed.
pub(super) fn allowed<'a>(
    view: &'a View,
    caller: &Caller,
    agreement: &Agreement,
    audience: &Audience,
) -> Result<&'a Entry, String> {
    let entry = catbridge_model::DatasetId::parse(&agreement.target).and_then(|id| view.get(id));
    let entry = entry.ok_or("the dataset is no longer offered")?;
    if !caller.qualifies(&entry.audience.and(audience)) {
        return Err("you are not in the audience of this offer; see /.well-known/dspace-trust".into());
    }
    agreement.evaluate(Timestamp::now(), &Attributes(caller)).map_err(|denial| denial.to_string())?;
    Ok(entry)
}

/// Where a dataset's data is: an item's href, or the link of the first distribution that can be pulled.
pub(super) fn location(entry: &Entry) -> Result<Url, String> {
    let graph = entry.dataset.graph.view();
    let mut pulled =
        graph.root_values(dcat::HAS_DISTRIBUTION).filter(|one| graph.text(*one, cb::TRANSFER_FORMAT) == Some(PULL));
    let link = pulled.find_map(|one| match entry.kind {
        RecordKind::Hypercat => Some(entry.dataset.href.as_str()),
        _ => graph.text(one, dcat::DOWNLOAD_URL).or(graph.text(one, dcat::ACCESS_URL)),
    });
    link.and_then(|link| link.parse().ok())
        .ok_or_else(|| format!("the dataset has no distribution in the format {PULL}"))
}
