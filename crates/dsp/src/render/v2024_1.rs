//! The properties whose shape the 2024-1 JSON schemas fix.

use catbridge_model::date::Temporal;
use catbridge_model::text_of;
use catbridge_model::vocab::{dcat, dct, odrl, xsd};
use oxrdf::{LiteralRef, NamedNodeRef, TermRef, TripleRef};

use super::writer::{Role, Writer};

impl<'a> Writer<'a> {
    /// Writes the property and returns true, if the 2024-1 schema fixes its shape.
    pub(super) fn try_property_of_2024(
        &mut self,
        group: &'a [TripleRef<'a>],
        depth: usize,
    ) -> bool {
        let Some(first) = group.first() else {
            return false;
        };
        let property = first.predicate;
        let values = group.iter().map(|triple| triple.object);
        let is_text = |value: TermRef<'_>| match value {
            TermRef::Literal(text) => text.language().is_some() || text.datatype() == xsd::STRING,
            _ => false,
        };
        let is_one = group.len() == 1;
        let has_its_shape = match property {
            _ if self.role == Role::Other => !has_definition(property),
            dct::TITLE | dct::DESCRIPTION | dcat::KEYWORD => values.clone().all(is_text),
            dct::MODIFIED | dct::ISSUED => is_one && first.object.is_literal(),
            dct::IDENTIFIER | dcat::ENDPOINT_DESCRIPTION => {
                is_one && first.object == LiteralRef::from(text_of(first.object)).into()
            }
            dcat::THEME => values.clone().all(|theme| theme.is_named_node()),
            // The schema wants one string under the short keys.
            dct::CONFORMS_TO | dct::CREATOR => false,
            _ => !has_definition(property) || !values.clone().any(is_text),
        };
        match property {
            _ if !has_its_shape => self.under_full_iri(group, depth),
            _ if self.role == Role::Other => return false,
            dct::TITLE => {
                let title = self
                    .graph
                    .preferred(first.subject.into(), property)
                    .unwrap_or(first.object);
                self.key("dct:title");
                self.string(text_of(title));
                if group.len() > 1 {
                    // In full, so that it cannot repeat the key of the dataset's own alternative titles.
                    self.key(dct::ALTERNATIVE.as_str());
                    self.list(
                        values.filter(|other| *other != title),
                        false,
                        |writer, other| writer.value(property, other, depth),
                    );
                }
            }
            dct::DESCRIPTION => {
                self.term_key(property);
                self.list(values, true, |writer, value| match value {
                    TermRef::Literal(text) if text.language().is_some() => writer.literal(text),
                    _ => writer.literal(LiteralRef::new_language_tagged_literal_unchecked(
                        text_of(value),
                        "und",
                    )),
                });
            }
            dcat::KEYWORD => {
                self.term_key(property);
                self.list(values, true, |writer, keyword| {
                    writer.string(text_of(keyword))
                });
            }
            dct::MODIFIED | dct::ISSUED => {
                let text = text_of(first.object);
                self.term_key(property);
                match Temporal::parse(text) {
                    Ok(when) => self.string(&when.start().to_string()),
                    Err(_) => self.string(text),
                }
            }
            _ => return false,
        }
        true
    }
}

/// Whether the 2024-1 context gives a string under the property's short key a type or a language.
fn has_definition(property: NamedNodeRef<'_>) -> bool {
    let of_dct = matches!(
        property,
        dct::TITLE | dct::CREATOR | dct::ISSUED | dct::MODIFIED
    );
    let of_dcat = matches!(
        property,
        dcat::BYTE_SIZE | dcat::THEME | dcat::ENDPOINT_URL | dcat::ENDPOINT_DESCRIPTION
    );
    of_dct || of_dcat || property.as_str().starts_with(odrl::NS)
}
