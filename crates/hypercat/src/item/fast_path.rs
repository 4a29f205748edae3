//! Reads the canonical form, in which nearly every item is stored, in one pass. The lenient parser
//! takes four.

use std::borrow::Cow;

use super::raw_object::JsonString;

/// A rel and its val, as written.
pub(super) type Pair<'a> = (Cow<'a, str>, Cow<'a, str>);

/// The href and relations of compact JSON that has the standard's keys in the standard's order, and only strings.
pub(super) fn read(json: &str) -> Option<(Cow<'_, str>, Vec<Pair<'_>>)> {
    let mut rest = json;
    let href = string_after(r#"{"href":"#, &mut rest)?;
    rest = rest.strip_prefix(r#","item-metadata":["#)?;
    let mut pairs = Vec::with_capacity(16);
    while rest != "]}" {
        let opening = if pairs.is_empty() {
            r#"{"rel":"#
        } else {
            r#",{"rel":"#
        };
        let rel = string_after(opening, &mut rest)?;
        let val = string_after(r#","val":"#, &mut rest)?;
        pairs.push((rel, val));
        rest = rest.strip_prefix('}')?;
    }
    Some((href, pairs))
}

fn string_after<'a>(key: &str, rest: &mut &'a str) -> Option<Cow<'a, str>> {
    let value = rest.strip_prefix(key)?;
    let mut values = serde_json::Deserializer::from_str(value).into_iter::<JsonString<'_>>();
    let text = values.next()?.ok()?;
    *rest = value.get(values.byte_offset()..)?;
    Some(text.0)
}
