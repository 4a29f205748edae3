//! Carries another provider's offers as they were sent. One that DSP cannot state is left out.

use std::collections::{BTreeSet, HashSet};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use catbridge_model::expanded::{self, Expanded, local_name, members};
use catbridge_model::vocab::{cb, dct, odrl, sent};
use catbridge_model::{Description, Diagnostic, Said, Verbatim};
use serde_json::Value;

use super::policy::{has, name, statements, words};
use crate::federated::UNKNOWN_PARTICIPANT;

/// What surrounds an offer.
pub(super) struct Setting<'a> {
    pub(super) dataset: &'a str,
    pub(super) provider: Option<&'a str>,
    /// Contexts that might define its terms, and that we do not have.
    pub(super) contexts: &'a BTreeSet<String>,
}

/// An expanded offer.
pub(super) struct SentOffer {
    node: Value,
    /// Whether its licence came from the dataset's `cb:offerDetails`, and so is no member of it.
    has_licence_apart: bool,
}

/// Takes the offers out of an expanded dataset, each with the details that a catbridge upstream gave for it.
pub(super) fn take_offers(dataset: &mut Value) -> Vec<SentOffer> {
    let Some(fields) = dataset.as_object_mut() else {
        return Vec::new();
    };
    let details = fields
        .remove(cb::OFFER_DETAILS.as_str())
        .unwrap_or_default();
    let mut offers = Vec::new();
    fields.retain(|key, values| {
        let is_policy = local_name(key).eq_ignore_ascii_case("hasPolicy");
        if is_policy {
            let nodes = members(values)
                .iter()
                .flat_map(|value| members(value.get("@list").unwrap_or(value)));
            offers.extend(nodes.map(|node| SentOffer::new(node.clone(), members(&details))));
        }
        !is_policy
    });
    offers
}

impl SentOffer {
    fn new(mut node: Value, details: &[Value]) -> Self {
        let id = Expanded(&node).id();
        let own = details
            .iter()
            .find(|one| id.is_some() && Expanded(one).first(&["offer"]).as_deref() == id);
        let mut has_licence_apart = false;
        if let (Some(details), Some(fields)) = (own, node.as_object_mut()) {
            for property in [cb::OFFER_NAME, cb::ORIGIN_ID, cb::CONTEXT, dct::LICENSE] {
                let key = property.as_str();
                if let Some(values) = details.get(key).filter(|_| !fields.contains_key(key)) {
                    fields.insert(key.into(), values.clone());
                    has_licence_apart |= property == dct::LICENSE;
                }
            }
        }
        Self {
            node,
            has_licence_apart,
        }
    }

    /// Its provider's id for it.
    fn id(&self) -> Option<String> {
        let node = Expanded(&self.node);
        node.first(&["originId"]).or(node.id().map(Into::into))
    }

    fn read(&self, setting: &Setting<'_>) -> Result<Verbatim, String> {
        let node = Expanded(&self.node);
        if node.statements().next().is_none() && node.types().next().is_none() {
            return Err("it is only a reference".into());
        }
        let mut offer = statements(node, setting.dataset)?;
        if has(&offer, odrl::TARGET) || has(&offer, odrl::ACTION) || has(&offer, odrl::CONSTRAINT) {
            return Err(
                "it has another target than its dataset, or an action or constraint outside a rule"
                    .into(),
            );
        }
        // The graph always has an assigner, and EDC sends none, so the note is on the rarer case.
        if has(&offer, odrl::ASSIGNER) {
            offer
                .0
                .push((sent::WITH.into(), Said::Term(odrl::ASSIGNER.into())));
        }
        if self.has_licence_apart {
            offer
                .0
                .push((sent::WITHOUT.into(), Said::Term(dct::LICENSE.into())));
        }
        add_setting(&mut offer, setting);
        offer
            .0
            .extend(self.id().map(|id| (cb::ORIGIN_ID.into(), words(&id))));
        Ok(offer)
    }

    /// What our own id for it is made from, so its form must not change. Order and fresh ids are no part of it.
    fn identity(&self, setting: &Setting<'_>) -> Result<String, String> {
        let mut sorted = self.node.clone();
        expanded::sort(&mut sorted);
        let mut offer = statements(Expanded(&sorted), setting.dataset)?;
        remove_spelling_notes(&mut offer);
        if !has(&offer, odrl::PERMISSION) && !has(&offer, odrl::PROHIBITION) {
            let any_use = Verbatim(vec![(odrl::ACTION.into(), Said::Term(odrl::USE.into()))]);
            offer.0.push((odrl::PERMISSION.into(), Said::Node(any_use)));
        }
        add_setting(&mut offer, setting);
        let id = self.id();
        Ok(format!(
            "{}\n{}",
            id.as_deref()
                .and_then(contract_definition)
                .unwrap_or_default(),
            offer.fingerprint()
        ))
    }
}

pub(super) fn carry_offers(
    offers: &[SentOffer],
    setting: &Setting<'_>,
    description: &mut Description<'_>,
) -> Result<(), Diagnostic> {
    let mut carried = HashSet::new();
    let mut refusals = Vec::new();
    for sent in offers {
        match sent
            .read(setting)
            .and_then(|offer| Ok((sent.identity(setting)?, offer)))
        {
            Ok((identity, _)) if carried.contains(&identity) => {}
            Ok((identity, offer)) => {
                description.carry_offer(&identity, &offer);
                carried.insert(identity);
            }
            Err(cause) => refusals.push(cause),
        }
    }
    if carried.is_empty() {
        let cause = refusals.pop().map_or("it has no offer".into(), |cause| {
            format!("its offer cannot be carried: {cause}")
        });
        return Err(Diagnostic::set_aside("no-offer", cause));
    }
    // Offers are alternatives, so leaving one out grants nothing.
    for cause in refusals {
        description.note(Diagnostic::repaired(
            "offer-left-out",
            format!("an offer cannot be carried: {cause}"),
        ));
    }
    Ok(())
}

/// Adds what the offer's catalogue said of it.
fn add_setting(offer: &mut Verbatim, setting: &Setting<'_>) {
    if !has(offer, odrl::ASSIGNER) {
        // We must never stand as the assigner of another's offer.
        offer.0.push((
            odrl::ASSIGNER.into(),
            name(setting.provider.unwrap_or(UNKNOWN_PARTICIPANT)),
        ));
    }
    offer.0.extend(
        setting
            .contexts
            .iter()
            .map(|url| (cb::CONTEXT.into(), words(url))),
    );
}

fn remove_spelling_notes(statements: &mut Verbatim) {
    statements
        .0
        .retain(|(property, _)| !property.as_str().starts_with(sent::NS));
    for (_, value) in &mut statements.0 {
        if let Said::Node(inner) = value {
            remove_spelling_notes(inner);
        }
    }
}

/// The contract definition in an EDC offer id, whose last part is fresh in each answer.
fn contract_definition(id: &str) -> Option<&str> {
    let parts: Vec<&str> = id.split(':').collect();
    let &[definition, _, _] = parts.as_slice() else {
        return None;
    };
    BASE64_STANDARD
        .decode(definition)
        .is_ok()
        .then_some(definition)
}
