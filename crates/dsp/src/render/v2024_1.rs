//! The properties whose shape the 2024-1 JSON schemas fix.

use catbridge_model::date::Temporal;
use catbridge_model::text_of;
use catbridge_model::vocab::{dcat, dct, odrl};
use oxrdf::{LiteralRef, TermRef, TripleRef};

use super::writer::Writer;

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
        match property {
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
            odrl::DUTY if group.len() == 1 => {
                self.term_key(property);
                self.value(property, first.object, depth);
            }
            // The schema wants one string or one duty under the short keys; the full IRI means the same in JSON-LD.
            odrl::DUTY | dct::CONFORMS_TO | dct::CREATOR => {
                self.key(property.as_str());
                self.list(values, false, |writer, value| {
                    writer.value(property, value, depth)
                });
            }
            _ => return false,
        }
        true
    }
}
