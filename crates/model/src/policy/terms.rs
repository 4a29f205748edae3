//! The names in the [ODRL 2.2 vocabulary](https://www.w3.org/TR/odrl-vocab/), so that a misspelt
//! one is caught before it is offered.

use oxrdf::NamedNode;

use crate::iri;
use crate::vocab::odrl;

/// The twelve ODRL operators, by local name.
pub const OPERATORS: &str = "eq neq lt lteq gt gteq isA hasPart isPartOf isAllOf isAnyOf isNoneOf";

pub(super) const ACTIONS: &str = "use transfer acceptTracking aggregate annotate anonymize archive attribute \
    compensate concurrentUse delete derive digitize display distribute ensureExclusivity execute extract give \
    grantUse include index inform install modify move nextPolicy obtainConsent play present print read reproduce \
    reviewPolicy sell stream synchronize textToSpeech transform translate uninstall watermark";

pub(super) const LEFT_OPERANDS: &str = "absolutePosition absoluteSize absoluteSpatialPosition \
    absoluteTemporalPosition count dateTime delayPeriod deliveryChannel device elapsedTime event fileFormat \
    industry language media meteredTime payAmount percentage product purpose recipient relativePosition \
    relativeSize relativeSpatialPosition relativeTemporalPosition resolution spatial spatialCoordinates system \
    systemDevice timeInterval unitOfCount version virtualLocation";

/// Reads one of `names`, bare, prefixed or in full, in any letter case.
fn known(text: &str, names: &str) -> Option<NamedNode> {
    let local = text
        .strip_prefix(odrl::NS)
        .or_else(|| text.strip_prefix("odrl:"))
        .unwrap_or(text);
    let name = names
        .split(' ')
        .find(|name| name.eq_ignore_ascii_case(local))?;
    Some(NamedNode::new_unchecked(format!("{}{name}", odrl::NS)))
}

/// Reads one of `names`, or an IRI of another vocabulary.
pub(super) fn known_or_iri(text: &str, names: &str) -> Option<NamedNode> {
    if let Some(term) = known(text, names) {
        return Some(term);
    }
    let node = iri::absolute(text)?;
    // `cx-policy:Membership` parses as an IRI, but is a compact one whose prefix no client could
    // expand.
    let is_full = node.as_str().contains("://") || node.as_str().starts_with("urn:");
    (is_full && !node.as_str().starts_with(odrl::NS)).then_some(node)
}

/// The ODRL action that `text` names.
pub fn action(text: &str) -> Option<NamedNode> {
    known(text, ACTIONS)
}

/// The ODRL operator that `text` names.
pub fn operator(text: &str) -> Option<NamedNode> {
    known(text, OPERATORS)
}
