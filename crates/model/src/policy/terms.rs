//! The names in the ODRL 2.2 vocabulary, so that a misspelt one is caught before it is offered.

use oxrdf::NamedNode;

use crate::vocab::odrl;
use crate::{iri, quoted};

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
pub(super) fn known(text: &str, names: &str) -> Option<NamedNode> {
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
pub(super) fn open(text: &str, names: &str, what: &str) -> Result<NamedNode, String> {
    // `cx-policy:Membership` has the form of an IRI, but is a name whose prefix no client could expand.
    let is_iri =
        |node: &NamedNode| node.as_str().contains("://") || node.as_str().starts_with("urn:");
    known(text, names)
        .or_else(|| {
            iri::absolute(text).filter(|node| is_iri(node) && !node.as_str().starts_with(odrl::NS))
        })
        .ok_or_else(|| {
            format!(
                "{} is not an ODRL {what}; write a full IRI, or one of: {names}",
                quoted(text)
            )
        })
}

/// The ODRL action that `text` names.
pub fn action(text: &str) -> Option<NamedNode> {
    known(text, ACTIONS)
}

/// The ODRL operator that `text` names.
pub fn operator(text: &str) -> Option<NamedNode> {
    known(text, OPERATORS)
}
