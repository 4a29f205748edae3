//! What the merged catalogue does with another provider's offer.
//!
//! One offer that fails the schema, or that EDC cannot read, makes a crawler reject the whole page.
//! Every other [`CatalogScope`](crate::CatalogScope) has the offer as it was sent.

use catbridge_model::vocab::{cb, odrl, rdf, sent};
use catbridge_model::{Diagnostic, Node};
use oxrdf::NamedNodeRef;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MergeOutcome {
    /// It is served unchanged.
    AsSent,
    /// It gains a permission to `use`. It has only obligations, which to EDC permits any use, and
    /// the schema requires a permission or a prohibition.
    GainsUse,
    /// It is left out. It has no permission or prohibition, and has terms such as `inheritFrom`
    /// that an added permission could loosen.
    HasNoRules,
    /// It is left out, since it has this, which the schema or EDC's crawler would reject a page for.
    Has(&'static str),
}

impl MergeOutcome {
    pub(crate) fn of(offer: Node<'_>) -> Self {
        let mut properties = offer.triples().iter().map(|triple| triple.predicate);
        let is_rule = |property| matches!(property, odrl::PERMISSION | odrl::PROHIBITION);
        if let Some(construct) = rejected_construct(offer) {
            Self::Has(construct)
        } else if properties.clone().any(is_rule) {
            Self::AsSent
        } else if properties.all(is_unaffected_by_use) {
            Self::GainsUse
        } else {
            Self::HasNoRules
        }
    }

    pub(crate) fn is_left_out(self) -> bool {
        matches!(self, Self::HasNoRules | Self::Has(_))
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
            Self::Has(construct) => Some(left_out(&format!("has {construct}"))),
        }
    }
}

/// Whether a property of an offer means the same once a permission to `use` is added.
fn is_unaffected_by_use(property: NamedNodeRef<'_>) -> bool {
    let is_odrl = matches!(
        property,
        rdf::TYPE | odrl::OBLIGATION | odrl::ASSIGNER | odrl::ASSIGNEE
    );
    let is_ours = matches!(
        property,
        cb::ORIGIN_ID | cb::OFFER_NAME | cb::CONTEXT | sent::WITH | sent::WITHOUT
    );
    is_odrl || is_ours
}

/// The rules of an offer are a tree of blank nodes, so the walk ends.
fn rejected_construct(offer: Node<'_>) -> Option<&'static str> {
    let mut nodes = vec![offer];
    while let Some(node) = nodes.pop() {
        let has = |property| node.first(property).is_some();
        if has(odrl::AND_SEQUENCE) {
            return Some("an andSequence, which EDC cannot read");
        }
        if node.values(odrl::ACTION).count() > 1 {
            return Some("several actions in a rule, which the schema forbids");
        }
        if node
            .values(odrl::ACTION)
            .any(|action| action.term().is_blank_node())
        {
            return Some("an action with a refinement, which the schema forbids");
        }
        if has(odrl::RIGHT_OPERAND_REFERENCE) && !has(odrl::RIGHT_OPERAND) {
            return Some("a rightOperandReference, which the schema forbids");
        }
        let values = node.statements().map(|(_, value)| value);
        nodes.extend(values.filter(|value| value.term().is_blank_node()));
    }
    None
}
