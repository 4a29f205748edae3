//! What the merged catalogue does with another provider's offer.
//!
//! One offer that fails the schema, or that EDC cannot read, costs a crawler the whole page. Every other listing has
//! the offer as it was sent.

use catbridge_model::vocab::{cb, odrl, rdf, sent};
use catbridge_model::{Diagnostic, GraphView};
use oxrdf::TermRef;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Merging {
    AsSent,
    /// It has nothing but obligations. To EDC that permits any use, and the schema needs it said.
    GainsUse,
    /// It has no permission or prohibition, and has terms such as `inheritFrom` that a permission could loosen.
    HasNoRules,
    /// EDC's crawler rejects a page that has an `andSequence`.
    HasAndSequence,
}

impl Merging {
    pub(crate) fn of(graph: &GraphView<'_>, offer: TermRef<'_>) -> Self {
        let mut properties = graph.about(offer).iter().map(|triple| triple.predicate);
        let is_harmless = |property| {
            matches!(
                property,
                rdf::TYPE | odrl::OBLIGATION | odrl::ASSIGNER | odrl::ASSIGNEE
            ) || matches!(
                property,
                cb::ORIGIN_ID | cb::OFFER_NAME | cb::CONTEXT | sent::WITH | sent::WITHOUT
            )
        };
        if has_and_sequence(graph, offer) {
            Self::HasAndSequence
        } else if properties
            .clone()
            .any(|property| matches!(property, odrl::PERMISSION | odrl::PROHIBITION))
        {
            Self::AsSent
        } else if properties.all(is_harmless) {
            Self::GainsUse
        } else {
            Self::HasNoRules
        }
    }

    pub(crate) fn is_left_out(self) -> bool {
        matches!(self, Self::HasNoRules | Self::HasAndSequence)
    }

    /// What the operator is told.
    pub(crate) fn diagnostic(self) -> Option<Diagnostic> {
        let left_out = |cause: &str| {
            let message = format!(
                "an offer {cause}, so the merged DSP catalogue leaves it out, and the dataset too if it has no other; \
                 the source's own route and the federated query have it"
            );
            Diagnostic::warning("offer-not-merged", message)
        };
        match self {
            Self::AsSent => None,
            Self::GainsUse => Some(Diagnostic::repaired(
                "empty-offer",
                "an offer has no permission, which to EDC means any use; the merged DSP catalogue serves it with `use`",
            )),
            Self::HasNoRules => Some(left_out("has terms but no permission or prohibition")),
            Self::HasAndSequence => Some(left_out("has an andSequence, which EDC cannot read")),
        }
    }
}

/// The rules of an offer are a tree of blank nodes.
fn has_and_sequence(graph: &GraphView<'_>, offer: TermRef<'_>) -> bool {
    let mut nodes = vec![offer];
    while let Some(node) = nodes.pop() {
        for triple in graph.about(node) {
            if triple.predicate == odrl::AND_SEQUENCE {
                return true;
            } else if triple.object.is_blank_node() {
                nodes.push(triple.object);
            }
        }
    }
    false
}
