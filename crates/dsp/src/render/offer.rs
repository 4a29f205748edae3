//! Offers. A consumer copies one from the catalogue and later compares the agreement with its copy, member by member.
//! So an offer holds its terms and nothing else, and its metadata goes in the dataset's `cb:offerDetails`.

use catbridge_model::vocab::{cb, dct, odrl, sent};
use catbridge_model::{Dataset, PolicySpelling, original, text_of};
use oxrdf::{NamedNodeRef, TermRef, TripleRef};
use serde_json::Value;

use super::fragment::ScopedRange;
use super::writer::{Role, Writer, first_text};
use super::{CatalogScope, Renderer};
use crate::Version;
use crate::merge_outcome::MergeOutcome;

/// One of a dataset's offers, in a spelling that needs no context but the protocol's.
pub(crate) fn rules_of(renderer: &Renderer, dataset: &Dataset, offer: TermRef<'_>) -> Value {
    let graph = dataset.graph.view();
    let mut writer = Writer::new(renderer, dataset, &graph);
    writer.spelling = PolicySpelling::Standard;
    writer.node(graph.about(offer), Role::Offer, 1);
    serde_json::from_slice(&writer.out).unwrap_or_default()
}

impl<'a> Writer<'a> {
    /// Writes the dataset's `hasPolicy`, and then its `cb:offerDetails`.
    pub(super) fn offers(&mut self, policies: &'a [TripleRef<'a>]) {
        self.term_key(odrl::HAS_POLICY);
        self.raw("[");
        for policy in policies {
            let start = self.out.len();
            self.separate();
            self.value(odrl::HAS_POLICY, policy.object, 0);
            if self.is_brokered && MergeOutcome::of(self.graph.node(policy.object)).is_left_out() {
                self.restrict_from(start, &[CatalogScope::Source, CatalogScope::Provider]);
            }
        }
        self.raw("]");

        let offers = policies
            .iter()
            .map(|policy| self.graph.about(policy.object));
        let has_details =
            |offer: &&[TripleRef<'_>]| offer.iter().any(|one| self.is_detail(one.predicate, offer));
        let described: Vec<_> = offers.filter(has_details).collect();
        if !described.is_empty() {
            self.key(cb::OFFER_DETAILS.as_str());
            self.list(described, true, Self::details);
        }
    }

    /// Writes a distribution's own offers. They restrict it, so one that the merged catalogue cannot
    /// have as sent is not left out or widened there, but stands aside with the others.
    pub(super) fn distribution_offers(&mut self, policies: &'a [TripleRef<'a>]) {
        let start = self.out.len();
        self.offers(policies);
        let is_changed = |policy: &TripleRef<'a>| {
            MergeOutcome::of(self.graph.node(policy.object)) != MergeOutcome::AsSent
        };
        if policies.iter().any(is_changed) {
            self.restrict_from(start, &[CatalogScope::Source, CatalogScope::Provider]);
            let start = self.out.len();
            self.key(original::given(odrl::HAS_POLICY).as_str());
            self.values(policies, true, 0);
            self.restrict_from(start, &[CatalogScope::Merged]);
        }
    }

    /// Writes the members of an offer that follow its id.
    pub(super) fn offer(&mut self, offer: &'a [TripleRef<'a>], depth: usize) {
        let writes_assigner = self.spelling != PolicySpelling::CatenaX;
        for group in offer.chunk_by(|a, b| a.predicate == b.predicate) {
            let Some(&TripleRef { predicate, .. }) = group.first() else {
                continue;
            };
            let start = self.out.len();
            if predicate == odrl::ASSIGNER
                && self.is_brokered
                && !has_note(offer, sent::WITH, predicate)
            {
                // Under our participant id, an offer with no assigner would pass for ours.
                if writes_assigner {
                    self.property(group, offer, depth);
                    self.restrict_from(start, &[CatalogScope::Merged, CatalogScope::Source]);
                }
            } else if !self.is_detail(predicate, offer) {
                self.property(group, offer, depth);
            }
        }
        let node = offer.first().map(|triple| TermRef::from(triple.subject));
        let is_of_dataset = || {
            let mut offers = self.graph.root_node().values(odrl::HAS_POLICY);
            offers.any(|one| Some(one.term()) == node)
        };
        if self.is_brokered
            && is_of_dataset()
            && node.is_some_and(|node| {
                MergeOutcome::of(self.graph.node(node)) == MergeOutcome::GainsUse
            })
        {
            self.permission_to_use();
        } else if !self.is_brokered && writes_assigner {
            self.key(self.version.term("odrl:assigner"));
            self.coerced_reference(&self.renderer.site.participant_id);
        }
    }

    fn permission_to_use(&mut self) {
        let start = self.out.len();
        self.term_key(odrl::PERMISSION);
        self.raw("[{");
        self.term_key(odrl::ACTION);
        self.vocabulary_term(odrl::USE.as_str());
        self.raw("}]");
        self.restrict_from(start, &[CatalogScope::Merged]);
    }

    /// Whether a property of an offer is written in `cb:offerDetails`, and not in the offer.
    fn is_detail(&self, property: NamedNodeRef<'_>, offer: &[TripleRef<'_>]) -> bool {
        match property {
            cb::OFFER_NAME | cb::ORIGIN_ID | cb::CONTEXT => true,
            dct::LICENSE => !self.is_brokered || has_note(offer, sent::WITHOUT, property),
            _ => false,
        }
    }

    /// The offer's id is a plain value here, so that no JSON-LD processor merges the details back into the offer.
    fn details(&mut self, offer: &'a [TripleRef<'a>]) {
        let start = self.out.len();
        self.raw("{");
        let own_id = self.id(cb::OFFER.as_str(), offer);
        for group in offer.chunk_by(|a, b| a.predicate == b.predicate) {
            if group
                .first()
                .is_some_and(|first| self.is_detail(first.predicate, offer))
            {
                self.property(group, offer, 1);
            }
        }
        self.raw("}");
        self.add_slot(own_id, start, offer, Role::Offer);
    }

    /// EDC holds `5` and `"5"` as different operands, and the schema takes a number only inside a value object.
    pub(super) fn right_operand(
        &mut self,
        values: &'a [TripleRef<'a>],
        constraint: &[TripleRef<'_>],
        depth: usize,
    ) {
        let is_native = |value| {
            constraint
                .iter()
                .any(|triple| triple.predicate == sent::NATIVE_VALUE && triple.object == value)
        };
        // Connectors send a list of one as a bare value, and a brokered offer keeps that form.
        let is_list = !self.is_brokered && takes_list(constraint);
        self.term_key(odrl::RIGHT_OPERAND);
        self.list(
            values.iter().map(|triple| triple.object),
            is_list,
            |writer, value| {
                if is_native(value) {
                    writer.raw(r#"{"@value":"#);
                    writer.raw(text_of(value));
                    writer.raw("}");
                } else {
                    writer.value(odrl::RIGHT_OPERAND, value, depth);
                }
            },
        );
    }

    /// The `odrl:type` of an action that was sent with one, which is the only form that such connectors read.
    pub(super) fn action_type<'r>(
        &self,
        group: &[TripleRef<'_>],
        rule: &[TripleRef<'r>],
    ) -> Option<&'r str> {
        if let [action] = group
            && action.predicate == odrl::ACTION
            && !action.object.is_blank_node()
            && self.version == Version::V0_8
        {
            first_text(rule, sent::ACTION_TYPE)
        } else {
            None
        }
    }

    /// Limits what was written from `start` on to these scopes.
    fn restrict_from(&mut self, start: usize, scopes: &'static [CatalogScope]) {
        self.scoped_ranges.push(ScopedRange {
            range: start..self.out.len(),
            scopes,
        });
    }
}

/// Whether a `sent:` note says that the offer was sent with, or without, `property`.
fn has_note(offer: &[TripleRef<'_>], note: NamedNodeRef<'_>, property: NamedNodeRef<'_>) -> bool {
    offer
        .iter()
        .any(|triple| triple.predicate == note && triple.object == property.into())
}

fn takes_list(constraint: &[TripleRef<'_>]) -> bool {
    let operator =
        first_text(constraint, odrl::OPERATOR).and_then(|iri| iri.strip_prefix(odrl::NS));
    matches!(operator, Some("isAllOf" | "isAnyOf" | "isNoneOf"))
}
