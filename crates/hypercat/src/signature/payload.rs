//! The bytes that a signature covers.

use std::borrow::Cow;

use aws_lc_rs::digest::{Digest, SHA256, digest};
use catbridge_model::json::push_string;
use serde_json::Value;

use super::Style;
use crate::rel;

pub(super) struct Payload {
    pub(super) style: Style,
    /// Whether a catalogue's signature covers those of its items.
    pub(super) covers_inner: bool,
}

impl Payload {
    pub(super) fn digest(&self, object: &Value) -> Digest {
        let mut bytes = Vec::new();
        self.write(object, true, &mut bytes);
        digest(&SHA256, &bytes)
    }

    /// Writes as `json-stable-stringify` does. The depth is bounded by the JSON parser's.
    fn write(&self, value: &Value, is_signed: bool, out: &mut Vec<u8>) {
        match value {
            Value::Object(fields) => {
                let unsigned = metadata_key(value).filter(|_| is_signed || !self.covers_inner);
                let mut fields: Vec<_> = fields.iter().collect();
                fields.sort_by(|(a, _), (b, _)| a.encode_utf16().cmp(b.encode_utf16()));
                if self.style == Style::Reference {
                    fields.reverse();
                }
                join(*b"{}", fields, out, |(key, value), out| {
                    push_string(out, key);
                    out.push(b':');
                    match value.as_array().filter(|_| unsigned == Some(key)) {
                        Some(all) => self.write_list(
                            all.iter()
                                .filter(|relation| signature_rel(relation).is_none()),
                            out,
                        ),
                        None => self.write(value, false, out),
                    }
                });
            }
            Value::Array(values) => self.write_list(values, out),
            // JavaScript writes 1.0 as 1.
            Value::Number(number) if number.is_f64() => {
                out.extend(number.as_f64().unwrap_or_default().to_string().bytes())
            }
            scalar => out.extend(scalar.to_string().bytes()),
        }
    }

    fn write_list<'a>(&self, values: impl IntoIterator<Item = &'a Value>, out: &mut Vec<u8>) {
        join(*b"[]", values, out, |value, out| {
            self.write(value, false, out)
        });
    }
}

fn join<T>(
    [open, close]: [u8; 2],
    parts: impl IntoIterator<Item = T>,
    out: &mut Vec<u8>,
    write: impl Fn(T, &mut Vec<u8>),
) {
    out.push(open);
    for (number, part) in parts.into_iter().enumerate() {
        out.extend((number > 0).then_some(b','));
        write(part, out);
    }
    out.push(close);
}

/// The key of a catalogue's or an item's own relations.
pub(super) fn metadata_key(object: &Value) -> Option<&'static str> {
    ["catalogue-metadata", "item-metadata", "i-object-metadata"]
        .into_iter()
        .find(|key| object.get(key).is_some())
}

/// The rel of a relation that is part of a signature. One with any other key is covered like any relation, since a
/// lenient reader might take that key for its rel.
pub(super) fn signature_rel(relation: &Value) -> Option<Cow<'_, str>> {
    let fields = relation
        .as_object()
        .filter(|fields| fields.keys().all(|key| key == "rel" || key == "val"))?;
    Some(rel::canonical(fields.get("rel")?.as_str()?)).filter(|rel| rel::is_signature(rel))
}
