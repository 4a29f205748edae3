//! Parses an item of any version, repairing what it can.

use std::borrow::Cow;

use catbridge_model::{Diagnostic, quoted};
use serde_json::value::RawValue;

use super::Item;
use super::error::{MAX_HREF, MAX_RELATIONS, MalformedItem};
use super::fast_path::{self, Pair};
use super::raw_object::{RawObject, string};
use crate::{MEDIA_TYPE, Relation, rel};

/// The diagnostic code of flaws that are repaired in a file and refused in a write.
pub(crate) const MALFORMED: &str = "malformed-relation";

impl Item {
    /// Parses an item of any version, with a diagnostic for each repair.
    pub(crate) fn parse(
        json: &str,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Self, MalformedItem> {
        if let Some((href, pairs)) = fast_path::read(json)
            && is_usable(&href, &pairs)
        {
            let relation = |(rel, val): &Pair<'_>| upgraded(&canonical_rel(rel, diagnostics), val);
            return Ok(Self {
                href: href.into(),
                relations: pairs.iter().map(relation).collect(),
            });
        }
        Self::parse_leniently(json, diagnostics)
    }

    fn parse_leniently(
        json: &str,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Self, MalformedItem> {
        let object = RawObject::parse(json)?;
        let href = object.href()?.into();
        let relations = if let Some(metadata) = object.item_metadata() {
            parse_relations(metadata, diagnostics)?
        } else {
            diagnostics.push(Diagnostic::repaired(
                MALFORMED,
                "it has no \"item-metadata\"",
            ));
            Vec::new()
        };
        Ok(Self { href, relations })
    }
}

/// Parses an array of relations.
pub(crate) fn parse_relations(
    array: &RawValue,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Vec<Relation>, MalformedItem> {
    // Metadata that cannot be read might have held a licence, so the item is not served without it.
    let array: Vec<&RawValue> =
        serde_json::from_str(array.get()).map_err(|_| MalformedItem::MetadataNotAnArray)?;
    if array.len() > MAX_RELATIONS {
        return Err(MalformedItem::TooManyRelations(array.len()));
    }
    let mut relations = Vec::with_capacity(array.len());
    for (raw, number) in array.into_iter().zip(1..) {
        if let Some(relation) = parse_relation(raw, diagnostics) {
            relations.push(relation);
        } else {
            let cause = format!("relation {number} has no \"rel\" string");
            diagnostics.push(Diagnostic::repaired(MALFORMED, cause));
        }
    }
    Ok(relations)
}

fn parse_relation(raw: &RawValue, diagnostics: &mut Vec<Diagnostic>) -> Option<Relation> {
    let object = RawObject::parse(raw.get()).ok()?;
    let written = string(object.get("rel")?)?;
    let rel = canonical_rel(&written, diagnostics);
    if rel.is_empty() {
        return None;
    }
    let raw_val = object.get("val").filter(|val| val.get() != "null");
    let val = raw_val.and_then(string).unwrap_or_else(|| {
        let text = raw_val.map_or("", RawValue::get);
        let (code, flaw) = match text.bytes().next() {
            None => (MALFORMED, "is missing"),
            Some(b'{' | b'[' | b'"') => (MALFORMED, "is not a valid string"),
            Some(_) => ("val-type", "is not a string, and is read as its JSON text"),
        };
        diagnostics.push(Diagnostic::repaired(
            code,
            format!("the val of {} {flaw}", quoted(&rel)),
        ));
        text.into()
    });
    Some(upgraded(&rel, &val))
}

/// Whether an item from the fast path is within the limits, and has no rel that could turn out empty.
fn is_usable(href: &str, pairs: &[Pair<'_>]) -> bool {
    let is_named = |(rel, _): &Pair<'_>| {
        rel.bytes()
            .next()
            .is_some_and(|byte| byte.is_ascii_graphic())
    };
    !href.trim().is_empty()
        && href.len() <= MAX_HREF
        && pairs.len() <= MAX_RELATIONS
        && pairs.iter().all(is_named)
}

fn canonical_rel<'a>(written: &'a str, diagnostics: &mut Vec<Diagnostic>) -> Cow<'a, str> {
    let rel = rel::canonical(written);
    if !rel.is_empty() && rel::is_misspelt(written, &rel) {
        let cause = format!("rel {} is read as {}", quoted(written), quoted(&rel));
        diagnostics.push(Diagnostic::repaired("rel-spelling", cause));
    }
    rel
}

/// The relation, with a val of version 1.1 in its 3.0 spelling.
fn upgraded(rel: &str, val: &str) -> Relation {
    match rel {
        rel::CONTENT_TYPE | rel::CONTAINS_CONTENT_TYPE
            if val == "application/vnd.tsbiot.catalogue+json" =>
        {
            Relation::new(rel, MEDIA_TYPE)
        }
        rel::SUPPORTS_SEARCH => {
            Relation::new(rel, &val.replace("urn:X-tsbiot:", "urn:X-hypercat:"))
        }
        _ => Relation::new(rel, val),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(catbridge_testing::seeded(256))]
        #[test]
        fn the_fast_path_agrees_with_the_lenient_parser(
            href in "[ a\"é]{0,3}",
            pairs in prop::collection::vec(
                ("( |\u{200b}|urn:X-tsbiot:rels:)?(|hasLicence|supportsSearch|k\")", "urn:X-tsbiot:a|[\\\\\"\na]{0,3}"),
                0..4,
            ),
            cut in 0..3_usize,
        ) {
            let relations = pairs.iter().map(|(rel, val)| Relation::new(rel, val)).collect();
            let mut json = Vec::new();
            Item { href: href.into(), relations }.write(&mut json);
            let json = str::from_utf8(&json[..json.len() - cut / 2]).unwrap();
            assert_eq!(fast_path::read(json).is_some(), cut < 2);

            let [quickly, leniently] = [Item::parse, Item::parse_leniently].map(|parse| {
                let mut diagnostics = Vec::new();
                (parse(json, &mut diagnostics).map_err(|error| error.to_string()), diagnostics)
            });
            assert_eq!(quickly, leniently);
        }
    }
}
