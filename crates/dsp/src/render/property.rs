//! The key and the shape of each property.

use catbridge_model::text_of;
use catbridge_model::vocab::{cb, dcat, dct, odrl, rdf, sent};
use oxrdf::{NamedNodeRef, TripleRef};

use super::writer::Writer;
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
        let values = group.iter().map(|triple| triple.object);
        if property == rdf::TYPE {
            // Clients expect one type, so further classes go under the property's own name.
            self.key("@type");
            self.term(text_of(first.object));
            if !others.is_empty() {
                self.key(rdf::TYPE.as_str());
                self.list(values.skip(1), false, |writer, class| {
                    writer.reference(text_of(class))
                });
            }
        } else if property == odrl::HAS_POLICY && depth == 0 {
            self.offers(group);
        } else if property.as_str().starts_with(sent::NS) {
            // Not written: it records how another property was spelt.
        } else if property == odrl::RIGHT_OPERAND {
            self.right_operand(group, siblings, depth);
        } else if let Some(name) = self.action_type(property, siblings) {
            self.term_key(property);
            self.raw(r#"{"odrl:type":"#);
            self.string(name);
            self.raw("}");
        } else if property == cb::TRANSFER_FORMAT {
            self.key(self.version.term("dct:format"));
            if self.version == Version::V2025_1 {
                self.string(text_of(first.object));
            } else {
                self.reference(text_of(first.object));
            }
        } else if property == dcat::ENDPOINT_URL {
            self.endpoint(siblings);
        } else if property == cb::PROTOCOL_VERSION {
            // Not written: it describes the stored endpoint, which may not be the one just written.
        } else if property == odrl::PROFILE && self.version == Version::V2024_1 {
            self.term_key(property);
            self.list(values, true, |writer, profile| {
                writer.reference(text_of(profile))
            });
        } else if matches!(property, odrl::ASSIGNER | odrl::ASSIGNEE | odrl::PROFILE) {
            self.key(self.version.term(match property {
                odrl::ASSIGNER => "odrl:assigner",
                odrl::ASSIGNEE => "odrl:assignee",
                _ => "odrl:profile",
            }));
            self.list(values, false, |writer, party| {
                writer.coerced_reference(text_of(party))
            });
        } else if [odrl::ACTION, odrl::LEFT_OPERAND, odrl::OPERATOR].contains(&property) {
            self.term_key(property);
            self.list(values, false, |writer, value| {
                writer.vocabulary_term(text_of(value))
            });
        } else if self.version == Version::V2024_1 && self.try_property_of_2024(group, depth) {
            // Written in the shape that the 2024-1 schema requires.
        } else {
            self.term_key(property);
            let always_array = is_always_array(property)
                || (property == dcat::ACCESS_SERVICE && self.version == Version::V2024_1);
            self.list(values, always_array, |writer, value| {
                writer.value(property, value, depth)
            });
        }
    }
}

fn is_always_array(property: NamedNodeRef<'_>) -> bool {
    let is_rule = |name| {
        matches!(
            name,
            "hasPolicy" | "permission" | "prohibition" | "obligation" | "duty"
        )
    };
    let is_constraint = |name| matches!(name, "constraint" | "and" | "andSequence" | "or" | "xone");
    matches!(
        property,
        dcat::HAS_DISTRIBUTION | dcat::KEYWORD | dcat::THEME | dct::DESCRIPTION
    ) || property
        .as_str()
        .strip_prefix(odrl::NS)
        .is_some_and(|name| is_rule(name) || is_constraint(name))
}
