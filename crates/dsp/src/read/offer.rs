//! Carries another provider's offers as they were sent. One that DSP cannot state is left out.

use std::collections::{BTreeSet, HashMap};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use catbridge_model::expanded::{self, Expanded, members};
use catbridge_model::vocab::{cb, dct, odrl, sent};
use catbridge_model::{Description, Diagnostic, Object, PropertyList, original, quoted};
use serde_json::Value;

use super::names;
use super::policy::{
    DatasetIds, OfferError, has, iri_or_literal, literal, reduced_node, statements,
};
use crate::federated::UNKNOWN_PARTICIPANT;

/// Where an offer was found.
pub(super) struct OfferOrigin<'a> {
    pub(super) dataset: DatasetIds<'a>,
    pub(super) provider: Option<&'a str>,
    /// Contexts that might define its terms, and that we do not have.
    pub(super) unknown_contexts: &'a BTreeSet<String>,
}

/// An expanded offer.
pub(super) struct SentOffer {
    node: Value,
    /// Whether its licence came from the dataset's `cb:offerDetails`, and not from the offer itself.
    has_licence_from_details: bool,
}

/// Takes the offers out of an expanded dataset or distribution, each with the details that a catbridge upstream gave for it.
pub(super) fn take_offers(dataset: &mut Value) -> Vec<SentOffer> {
    let Some(fields) = dataset.as_object_mut() else {
        return Vec::new();
    };
    let details = fields
        .remove(cb::OFFER_DETAILS.as_str())
        .unwrap_or_default();
    let nodes = names::take(dataset, "hasPolicy").into_iter();
    nodes
        .map(|node| SentOffer::new(node, members(&details)))
        .collect()
}

impl SentOffer {
    fn new(mut node: Value, details: &[Value]) -> Self {
        let id = Expanded(&node).id();
        let own = details
            .iter()
            .find(|one| id.is_some() && Expanded(one).first(&["offer"]).as_deref() == id);
        let mut has_licence_from_details = false;
        if let (Some(details), Some(fields)) = (own, node.as_object_mut()) {
            for property in [cb::OFFER_NAME, cb::ORIGIN_ID, cb::CONTEXT, dct::LICENSE] {
                let key = property.as_str();
                if let Some(values) = details.get(key).filter(|_| !fields.contains_key(key)) {
                    fields.insert(key.into(), values.clone());
                    has_licence_from_details |= property == dct::LICENSE;
                }
            }
        }
        Self {
            node,
            has_licence_from_details,
        }
    }

    /// Its provider's id for it.
    fn id(&self) -> Option<String> {
        let node = Expanded(&self.node);
        names::stated(node, cb::ORIGIN_ID).or(node.id().map(Into::into))
    }

    fn read(&self, origin: &OfferOrigin<'_>) -> Result<PropertyList, OfferError> {
        let node = Expanded(&self.node);
        if node.statements().next().is_none() && node.types().next().is_none() {
            return Err(OfferError::OnlyAReference);
        }
        let mut offer = statements(node, origin.dataset)?;
        if has(&offer, odrl::TARGET) || has(&offer, odrl::ACTION) || has(&offer, odrl::CONSTRAINT) {
            return Err(OfferError::MisplacedTerm);
        }
        // Our graph always has an assigner and EDC sends none, so we note when one was sent.
        if has(&offer, odrl::ASSIGNER) {
            offer
                .0
                .push((sent::WITH.into(), Object::Term(odrl::ASSIGNER.into())));
        }
        if self.has_licence_from_details {
            offer
                .0
                .push((sent::WITHOUT.into(), Object::Term(dct::LICENSE.into())));
        }
        add_origin(&mut offer, origin);
        if let Some(id) = self.id() {
            offer.0.push((cb::ORIGIN_ID.into(), literal(&id)));
        }
        Ok(offer)
    }

    /// The text from which our id for it is derived, so its form must not change. It depends neither on
    /// the order of rules nor on ids that are generated for each response.
    fn identity(&self, origin: &OfferOrigin<'_>) -> Result<String, OfferError> {
        let mut sorted = self.node.clone();
        expanded::sort(&mut sorted);
        let mut offer = statements(Expanded(&sorted), origin.dataset)?;
        remove_spelling_notes(&mut offer);
        if !has(&offer, odrl::PERMISSION) && !has(&offer, odrl::PROHIBITION) {
            let any_use = PropertyList(vec![(odrl::ACTION.into(), Object::Term(odrl::USE.into()))]);
            offer
                .0
                .push((odrl::PERMISSION.into(), Object::Node(any_use)));
        }
        add_origin(&mut offer, origin);
        let id = self.id();
        let definition = id
            .as_deref()
            .and_then(contract_definition)
            .unwrap_or_default();
        Ok(format!("{definition}\n{}", offer.fingerprint()))
    }
}

/// An offer, and the name from which our id for it is made.
type NamedOffer = (String, PropertyList);

/// The offers that can be carried, and the others with the reason why not.
fn read_all<'o>(
    offers: &'o [SentOffer],
    origin: &OfferOrigin<'_>,
    description: &mut Description<'_>,
) -> (Vec<NamedOffer>, Vec<(&'o SentOffer, OfferError)>) {
    let mut carried = Vec::new();
    let mut errors = Vec::new();
    // Offers with the same terms are told apart by their order.
    let mut namesakes: HashMap<String, BTreeSet<Option<String>>> = HashMap::new();
    for sent in offers {
        let read = sent
            .read(origin)
            .and_then(|offer| Ok((sent.identity(origin)?, offer)));
        let (identity, offer) = match read {
            Ok(read) => read,
            Err(error) => {
                errors.push((sent, error));
                continue;
            }
        };
        if let Some(name) = reduced_node(Expanded(&sent.node)) {
            let cause = format!(
                "an offer says more of {} than its name, which alone is carried",
                quoted(&name)
            );
            description.add_diagnostic(Diagnostic::warning("left-out", cause));
        }
        let ids = namesakes.entry(identity.clone()).or_default();
        match (ids.insert(sent.id()), ids.len()) {
            (false, _) => {}
            (true, 1) => carried.push((identity, offer)),
            (true, count) => carried.push((format!("{identity}\n{count}"), offer)),
        }
    }
    (carried, errors)
}

pub(super) fn carry_offers(
    offers: &[SentOffer],
    origin: &OfferOrigin<'_>,
    description: &mut Description<'_>,
) -> Result<(), Diagnostic> {
    let (carried, mut errors) = read_all(offers, origin, description);
    if carried.is_empty() {
        let cause = errors.pop().map_or("it has no offer".into(), |(_, cause)| {
            format!("its offer cannot be carried: {cause}")
        });
        return Err(Diagnostic::set_aside("no-offer", cause));
    }
    for (name, offer) in &carried {
        description.add_upstream_offer(name, offer);
    }
    // Offers are alternatives, so leaving one out grants nothing.
    for (_, cause) in errors {
        description.add_diagnostic(Diagnostic::repaired(
            "offer-left-out",
            format!("an offer cannot be carried: {cause}"),
        ));
    }
    Ok(())
}

/// Takes a distribution's own offers out of it. One that DSP cannot state stays in it, under
/// `cb:given:`, since it may restrict what the dataset's offers permit.
pub(super) fn distribution_offers(
    distribution: &mut Value,
    origin: &OfferOrigin<'_>,
    description: &mut Description<'_>,
) -> Vec<NamedOffer> {
    let offers = take_offers(distribution);
    let (carried, errors) = read_all(&offers, origin, description);
    let given = original::given(odrl::HAS_POLICY);
    for (sent, cause) in errors {
        let cause = format!(
            "a distribution's offer is kept as {}: {cause}",
            given.as_str()
        );
        description.add_diagnostic(Diagnostic::repaired("offer-left-out", cause));
        names::set_aside(distribution, odrl::HAS_POLICY, vec![sent.node.clone()]);
    }
    carried
}

/// Adds the provider as assigner if there is none, and the contexts that were not known.
fn add_origin(offer: &mut PropertyList, origin: &OfferOrigin<'_>) {
    if !has(offer, odrl::ASSIGNER) {
        // We must never stand as the assigner of another's offer.
        offer.0.push((
            odrl::ASSIGNER.into(),
            iri_or_literal(origin.provider.unwrap_or(UNKNOWN_PARTICIPANT)),
        ));
    }
    for url in origin.unknown_contexts {
        offer.0.push((cb::CONTEXT.into(), literal(url)));
    }
}

fn remove_spelling_notes(statements: &mut PropertyList) {
    statements
        .0
        .retain(|(property, _)| !property.as_str().starts_with(sent::NS));
    for (_, value) in &mut statements.0 {
        if let Object::Node(inner) = value {
            remove_spelling_notes(inner);
        }
    }
}

/// The contract definition in an EDC offer id, whose last part is generated for each response.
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
