//! The key and the shape of each property.

use catbridge_model::text_of;
use catbridge_model::vocab::{cb, dcat, dct, odrl, rdf, sent};
use oxrdf::{NamedNodeRef, TripleRef};

use super::writer::{Role, Writer};
use crate::Version;

impl<'a> Writer<'a> {
    /// Writes one property. `group` is its triples, and `siblings` all those of their subject.
    pub(super) fn property(
        &mut self,
        group: &'a [TripleRef<'a>],
        siblings: &[TripleRef<'_>],
        depth: usize,
    ) {
        let Some((first, others)) = group.split_first() else {
            return;
        };
        let property = first.predicate;
        if property == rdf::TYPE {
            self.classes(group);
        } else if property.as_str().starts_with(sent::NS) {
            // Not written: it records how another property was spelt.
        } else if self.role.is_in_offer() {
            self.rule_property(group, siblings, depth);
        } else {
            let is_2025 = self.version == Version::V2025_1;
            match (self.role, property) {
                (Role::Dataset, odrl::HAS_POLICY) => self.offers(group),
                (Role::Distribution, odrl::HAS_POLICY) => self.distribution_offers(group),
                (Role::Dataset, dcat::HAS_DISTRIBUTION) => {
                    self.term_key(property);
                    self.values(group, true, depth);
                }
                (Role::Distribution, cb::TRANSFER_FORMAT) => {
                    self.transfer_format(text_of(first.object))
                }
                // The 2025-1 schema takes one service. A prefixed key means the same in JSON-LD.
                (Role::Distribution, dcat::ACCESS_SERVICE) if is_2025 && !others.is_empty() => {
                    self.term_key(property);
                    self.value(property, first.object, depth);
                    self.key("dcat:accessService");
                    self.values(others, false, depth);
                }
                (Role::Distribution, dcat::ACCESS_SERVICE) => {
                    self.term_key(property);
                    self.values(group, self.version == Version::V2024_1, depth);
                }
                (Role::Connector, dcat::ENDPOINT_URL) => self.endpoint(siblings),
                // Not written: it describes the stored endpoint, which may not be the one just written.
                (Role::Connector, cb::PROTOCOL_VERSION) => {}
                (Role::Connector, dcat::ENDPOINT_DESCRIPTION) if is_2025 => {
                    self.key("endpointDescription");
                    self.values(group, false, depth);
                }
                // In full, since the endpoint may have brought its version under the short key.
                (Role::Connector, dct::CONFORMS_TO) => self.under_full_iri(group, depth),
                _ if self.version == Version::V2024_1
                    && self.try_property_of_2024(group, depth) => {}
                _ => {
                    self.prefixed_key(property);
                    let is_list =
                        matches!(property, dcat::KEYWORD | dcat::THEME | dct::DESCRIPTION);
                    self.values(group, is_list && self.role != Role::Other, depth);
                }
            }
        }
    }

    /// Writes the values of one property.
    pub(super) fn values(&mut self, group: &'a [TripleRef<'a>], always_array: bool, depth: usize) {
        self.list(group, always_array, |writer, triple| {
            writer.value(triple.predicate, triple.object, depth)
        });
    }

    /// No context defines a full IRI and no schema constrains one, so any values keep their meaning.
    pub(super) fn under_full_iri(&mut self, group: &'a [TripleRef<'a>], depth: usize) {
        if let Some(first) = group.first() {
            self.key(first.predicate.as_str());
            self.values(group, false, depth);
        }
    }

    /// Clients expect one type, so further classes go under the property's own name.
    fn classes(&mut self, group: &[TripleRef<'_>]) {
        let own = match self.role {
            Role::Distribution => Some(dcat::DISTRIBUTION),
            Role::Connector => Some(dcat::DATA_SERVICE),
            _ => None,
        };
        let mut classes = group.iter().map(|triple| text_of(triple.object));
        let Some(main) = own.map(NamedNodeRef::as_str).or(classes.clone().next()) else {
            return;
        };
        self.key("@type");
        self.term(main);
        if group.len() > 1 {
            self.key(rdf::TYPE.as_str());
            self.list(
                classes.by_ref().filter(|class| *class != main),
                false,
                Self::reference,
            );
        }
    }

    fn transfer_format(&mut self, format: &str) {
        self.key(self.version.term("dct:format"));
        if self.version == Version::V2025_1 {
            self.string(format);
        } else {
            self.reference(format);
        }
    }

    /// A property of an offer, or of a rule or constraint in one.
    fn rule_property(
        &mut self,
        group: &'a [TripleRef<'a>],
        siblings: &[TripleRef<'_>],
        depth: usize,
    ) {
        let Some(&TripleRef {
            predicate: property,
            ..
        }) = group.first()
        else {
            return;
        };
        let values = group.iter().map(|triple| triple.object);
        let is_2024 = self.version == Version::V2024_1;
        if let Some(name) = self.action_type(group, siblings) {
            self.term_key(property);
            self.raw(r#"{"odrl:type":"#);
            self.string(name);
            return self.raw("}");
        }
        match property {
            odrl::RIGHT_OPERAND => self.right_operand(group, siblings, depth),
            odrl::PROFILE if is_2024 => {
                self.term_key(property);
                self.list(values, true, |writer, profile| {
                    writer.reference(text_of(profile))
                });
            }
            odrl::ASSIGNER | odrl::ASSIGNEE | odrl::PROFILE => {
                self.key(self.version.term(match property {
                    odrl::ASSIGNER => "odrl:assigner",
                    odrl::ASSIGNEE => "odrl:assignee",
                    _ => "odrl:profile",
                }));
                self.list(values, false, |writer, party| {
                    writer.coerced_reference(text_of(party))
                });
            }
            odrl::ACTION | odrl::LEFT_OPERAND | odrl::OPERATOR => {
                self.term_key(property);
                self.list(values, false, |writer, value| {
                    // An action with a refinement is a node.
                    if value.is_blank_node() {
                        writer.value(property, value, depth);
                    } else {
                        writer.vocabulary_term(text_of(value));
                    }
                });
            }
            // The 2024-1 schema takes one duty under the short key.
            odrl::DUTY if is_2024 && group.len() > 1 => self.under_full_iri(group, depth),
            _ => {
                self.term_key(property);
                let is_one_duty = is_2024 && property == odrl::DUTY;
                self.values(group, is_list_of_rules(property) && !is_one_duty, depth);
            }
        }
    }
}

fn is_list_of_rules(property: NamedNodeRef<'_>) -> bool {
    let name = property.as_str().strip_prefix(odrl::NS).unwrap_or_default();
    let is_rule = matches!(name, "permission" | "prohibition" | "obligation" | "duty");
    is_rule
        || matches!(
            name,
            "constraint" | "refinement" | "and" | "andSequence" | "or" | "xone"
        )
}
