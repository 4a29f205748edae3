//! Whether a consumer may have a dataset: at agreement, at the start of a transfer, and at each pull.

use catbridge_dsp::Version;
use catbridge_dsp::provider::{Agreement, ContractRequest, Occasion, PULL};
use catbridge_model::expanded::members;
use catbridge_model::vocab::{cb, dcat};
use catbridge_model::{Audience, RecordKind, quoted};
use catbridge_store::{Entry, View};
use catbridge_trust::Caller;
use jiff::Timestamp;
use oxrdf::NamedNodeRef;
use serde_json::Value;
use url::Url;

/// The agreement to a request with the audience of its offer, or the reason that there is none.
pub(super) fn agreement(
    view: &View,
    caller: &Caller,
    mut request: ContractRequest,
    id: String,
) -> Result<(Agreement, Audience), String> {
    let (all, site) = (view.all(), view.site());
    let entry = all.find(&request.target).ok_or("there is no dataset with this id")?;
    let document = view.renderer(Version::V2025_1).zip(entry.dsp(Version::V2025_1));
    let document = document.map(|(renderer, json)| renderer.document(json, |claim| all.grants(entry, claim)));
    let dataset: Value = serde_json::from_slice(&document.unwrap_or_default()).unwrap_or_default();
    if entry.kind == RecordKind::Dsp {
        let graph = entry.dataset.graph.view();
        let provider =
            graph.text(entry.dataset.id.iri().as_ref().into(), cb::ORIGIN_PARTICIPANT).unwrap_or("its provider");
        let endpoint = dataset.pointer("/distribution/0/accessService/endpointURL").and_then(Value::as_str);
        return Err(format!(
            "this dataset is brokered; negotiate it with {provider} at {}",
            endpoint.unwrap_or("its own service")
        ));
    } else if let Some(connector) = &site.connector_url {
        return Err(format!("this catalogue's datasets are negotiated with its connector at {connector}"));
    }
    let offers = dataset.get("hasPolicy").map_or(&[][..], members);
    let offer = offers.iter().find(|offer| offer.get("@id").is_some_and(|id| *id == *request.offer_id));
    let offer =
        offer.ok_or_else(|| format!("the dataset has no offer {}; fetch it again", quoted(&request.offer_id)))?;
    request.target = entry.dataset.id.to_string();
    let audience = view.audience_of(entry, NamedNodeRef::new_unchecked(&request.offer_id).into());
    let agreement =
        request.agree(offer, id, [&site.participant_id, caller.id().unwrap_or_default()], Timestamp::now())?;
    allowed(view, caller, &agreement, &audience)?;
    Ok((agreement, audience))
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
    agreement.check(&Occasion { now: Timestamp::now(), claim: &|name| caller.claim(name) })?;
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
