//! A JSON object whose values are not yet parsed, and whose keys match in any letter case.

use std::borrow::Cow;

use catbridge_base::json::{minify, push_string};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::error::{MAX_HREF, MalformedItem};

/// The key of an item's relations in version 3.0, and in the earlier ones.
const METADATA_KEYS: [&str; 2] = ["item-metadata", "i-object-metadata"];

pub(super) fn string(raw: &RawValue) -> Option<Cow<'_, str>> {
    serde_json::from_str::<JsonString<'_>>(raw.get())
        .ok()
        .map(|text| text.0)
}

/// A JSON string, borrowed unless it has escapes.
#[derive(serde::Deserialize)]
pub(crate) struct JsonString<'a>(#[serde(borrow)] pub(crate) Cow<'a, str>);

/// The members of a JSON object, in order and unparsed.
pub(crate) struct RawObject<'a>(pub(crate) Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> RawObject<'a> {
    pub(crate) fn parse(json: &'a str) -> Result<Self, MalformedItem> {
        serde_json::from_str(json).map_err(|_| MalformedItem::NotAnObject)
    }

    pub(crate) fn get(&self, key: &str) -> Option<&'a RawValue> {
        self.0
            .iter()
            .find(|(name, _)| name.trim().eq_ignore_ascii_case(key))
            .map(|(_, value)| *value)
    }

    pub(crate) fn href(&self) -> Result<Cow<'a, str>, MalformedItem> {
        let href = self.get("href").and_then(string).unwrap_or_default();
        if href.trim().is_empty() {
            return Err(MalformedItem::NoHref);
        }
        if href.len() > MAX_HREF {
            return Err(MalformedItem::HrefTooLong);
        }
        Ok(href)
    }

    pub(crate) fn item_metadata(&self) -> Option<&'a RawValue> {
        METADATA_KEYS.iter().find_map(|key| self.get(key))
    }

    /// The object as compact JSON, without the member `left_out`.
    pub(crate) fn to_json(&self, left_out: &str) -> String {
        let mut out = vec![b'{'];
        for (name, value) in &self.0 {
            if name.trim().eq_ignore_ascii_case(left_out) {
                continue;
            }
            if out.len() > 1 {
                out.push(b',');
            }
            push_string(&mut out, name);
            out.push(b':');
            out.extend_from_slice(minify(value.get()).as_bytes());
        }
        out.push(b'}');
        String::from_utf8(out).unwrap_or_default()
    }
}

impl<'de> Deserialize<'de> for RawObject<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RawObject(Vec::new()))
    }
}

impl<'de> Visitor<'de> for RawObject<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((JsonString(name), value)) = map.next_entry()? {
            self.0.push((name, value));
        }
        Ok(self)
    }
}
