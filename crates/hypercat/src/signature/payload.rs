//! The bytes that a signature covers.

use std::borrow::Cow;

use aws_lc_rs::digest::{Digest, SHA256, digest};
use catbridge_base::json::push_string;
use serde_json::Value;

use crate::rel;

/// The two ways in which signatures are made. Both are verified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Keys ascending, base64url, and an `RSA PUBLIC KEY`.
    Pas212,
    /// As the reference tool does: keys descending, padded base64, and a `PUBLIC KEY`.
    Reference,
}

/// One way to serialise an object for signing.
pub(super) struct Payload {
    pub(super) style: Style,
    /// Whether a catalogue's signature covers those of its items.
    pub(super) covers_item_signatures: bool,
}

impl Payload {
    pub(super) fn digest(&self, object: &Value) -> Digest {
        let mut bytes = Vec::new();
        self.write(object, true, &mut bytes);
        digest(&SHA256, &bytes)
    }

    /// Writes as `json-stable-stringify` does. The depth is bounded by the JSON parser's.
    fn write(&self, value: &Value, is_root: bool, out: &mut Vec<u8>) {
        match value {
            Value::Object(members) => {
                // The metadata whose `jws:` relations are left out.
                let stripped_key =
                    metadata_key(value).filter(|_| is_root || !self.covers_item_signatures);
                let mut members: Vec<_> = members.iter().collect();
                members.sort_by(|(a, _), (b, _)| a.encode_utf16().cmp(b.encode_utf16()));
                if self.style == Style::Reference {
                    members.reverse();
                }
                join(*b"{}", members, out, |(key, value), out| {
                    push_string(out, key);
                    out.push(b':');
                    if stripped_key == Some(key)
                        && let Value::Array(relations) = value
                    {
                        let is_covered = |relation: &&Value| signature_rel(relation).is_none();
                        self.write_list(relations.iter().filter(is_covered), out);
                    } else {
                        self.write(value, false, out);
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
        if number > 0 {
            out.push(b',');
        }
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
    let members = relation
        .as_object()
        .filter(|members| members.keys().all(|key| key == "rel" || key == "val"))?;
    Some(rel::canonical(members.get("rel")?.as_str()?)).filter(|rel| rel::is_signature(rel))
}
