//! One item of a catalogue.

use std::borrow::Cow;
use std::sync::Arc;

use catbridge_model::json::push_string;
use catbridge_model::vocab::{cb, dct};
use catbridge_model::{Dataset, Diagnostic, Position, Record, RecordKind, quoted, text_of};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::plain::{self, Pair};
use crate::{MEDIA_TYPE, rel};

/// The most relations in one item.
const MAX_RELATIONS: usize = 10_000;
/// The most bytes in an href.
const MAX_HREF: usize = 8 * 1024;
const METADATA_KEYS: [&str; 2] = ["item-metadata", "i-object-metadata"];
/// The code of flaws that reading a file repairs, but that a writer is told to mend.
pub(crate) const MALFORMED: &str = "malformed-relation";

/// A `rel` and its `val`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Relation {
    /// What is said.
    pub rel: Arc<str>,
    /// Its value.
    pub val: Arc<str>,
}

impl Relation {
    /// A relation with this rel and val.
    pub fn new(rel: &str, val: &str) -> Self {
        Self {
            rel: rel.into(),
            val: val.into(),
        }
    }
}

/// An item in the spelling of version 3.0, with its relations in the order written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// The resource.
    pub href: Arc<str>,
    /// Its metadata.
    pub relations: Vec<Relation>,
}

/// Why some JSON is no item.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct MalformedItem(pub(crate) String);

impl Item {
    /// Reads an item of any version, noting each repair.
    pub(crate) fn parse(
        json: &str,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Self, MalformedItem> {
        match plain::read(json).filter(|(href, pairs)| is_usable(href, pairs)) {
            Some((href, pairs)) => {
                let relation =
                    |(written, val): &Pair<'_>| respelt(&canonical(written, diagnostics), val);
                Ok(Self {
                    href: href.into(),
                    relations: pairs.iter().map(relation).collect(),
                })
            }
            None => Self::parse_leniently(json, diagnostics),
        }
    }

    fn parse_leniently(
        json: &str,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Self, MalformedItem> {
        let fields = Fields::parse(json)?;
        let href = fields.href()?.into();
        let relations = match METADATA_KEYS.iter().find_map(|key| fields.get(key)) {
            Some(list) => relations(list, diagnostics)?,
            None => {
                diagnostics.push(Diagnostic::repaired(
                    MALFORMED,
                    "it has no \"item-metadata\"",
                ));
                Vec::new()
            }
        };
        Ok(Self { href, relations })
    }

    /// The item under which a dataset is listed: its record, repaired only as far as a valid 3.0 item needs.
    pub fn of(record: &Record, dataset: &Dataset) -> Self {
        if record.kind != RecordKind::Hypercat {
            return Self::from_graph(dataset);
        }
        let mut repairs = Vec::new();
        let written = Self::parse(&record.body, &mut repairs);
        let mut item = written.unwrap_or_else(|_| Self {
            href: "".into(),
            relations: Vec::new(),
        });
        let mut changed = *item.href != *dataset.href || !repairs.is_empty();
        item.href = dataset.href.as_str().into();
        if !item
            .descriptions()
            .any(|(language, _)| !language.is_empty())
        {
            let graph = dataset.graph.view();
            let title = graph.root_values(dct::TITLE).next().map_or("", text_of);
            item.relations
                .push(Relation::new(rel::DESCRIPTION_EN, title));
            changed = true;
        }
        if let Some(upstream) = record
            .upstream
            .as_ref()
            .filter(|id| item.vals(cb::VIA.as_str()).all(|known| known != *id))
        {
            item.relations
                .push(Relation::new(cb::VIA.as_str(), upstream));
            changed = true;
        }
        if changed {
            // The signature covered the item as it was written, and would no longer verify.
            item.relations
                .retain(|relation| !rel::is_signature(&relation.rel));
        }
        item
    }

    /// Whether a record says that its resource is a catalogue.
    pub fn is_catalogue(record: &Record) -> bool {
        let is_one = |item: Self| {
            item.vals(rel::CONTENT_TYPE)
                .any(|val| val.trim().to_ascii_lowercase().starts_with(MEDIA_TYPE))
        };
        record.body.contains("catalogue")
            && Self::parse(&record.body, &mut Vec::new()).is_ok_and(is_one)
    }

    /// The vals of one rel.
    pub fn vals<'a>(&'a self, rel: &'a str) -> impl Iterator<Item = &'a str> {
        self.relations
            .iter()
            .filter(move |relation| *relation.rel == *rel)
            .map(|relation| &*relation.val)
    }

    /// Where the item is, by the WGS 84 rels or else by `hasLatitude` and `hasLongitude`.
    pub fn position(&self) -> Option<Position> {
        let first = |standard: &'static str, vendor: &str| {
            let by_vendor = || {
                self.relations
                    .iter()
                    .find(|r| rel::local_name(&r.rel).eq_ignore_ascii_case(vendor))
            };
            self.vals(standard)
                .next()
                .or_else(|| by_vendor().map(|relation| &*relation.val))
        };
        Position::parse(
            first(rel::LAT, "hasLatitude")?,
            first(rel::LONG, "hasLongitude")?,
        )
    }

    /// Appends the item as compact JSON with its keys in ascending order.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(br#"{"href":"#);
        push_string(out, &self.href);
        out.extend_from_slice(br#","item-metadata":"#);
        write_relations(out, &self.relations);
        out.push(b'}');
    }

    /// Each description, after the language in its rel.
    pub(crate) fn descriptions(&self) -> impl Iterator<Item = (&str, &str)> {
        self.relations.iter().filter_map(|relation| {
            let rest = relation.rel.strip_prefix(rel::DESCRIPTION)?;
            Some((
                if rest.is_empty() {
                    rest
                } else {
                    rest.strip_prefix(':')?
                },
                &*relation.val,
            ))
        })
    }
}

/// An href as it is listed when there is nothing to resolve it against.
pub fn listed_href(written: &str) -> String {
    catbridge_model::iri::absolute(written)
        .map_or_else(|| written.trim().into(), |iri| iri.into_string())
}

pub(crate) fn write_relations(out: &mut Vec<u8>, relations: &[Relation]) {
    out.push(b'[');
    for (number, relation) in relations.iter().enumerate() {
        out.extend_from_slice(if number == 0 {
            br#"{"rel":"#
        } else {
            br#",{"rel":"#
        });
        push_string(out, &relation.rel);
        out.extend_from_slice(br#","val":"#);
        push_string(out, &relation.val);
        out.push(b'}');
    }
    out.push(b']');
}

/// Reads an array of relations.
pub(crate) fn relations(
    list: &RawValue,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Vec<Relation>, MalformedItem> {
    // Metadata that cannot be read might have held a licence, so the item is not served without it.
    let list: Vec<&RawValue> = serde_json::from_str(list.get())
        .map_err(|_| MalformedItem("its metadata is not an array".into()))?;
    if list.len() > MAX_RELATIONS {
        return Err(MalformedItem(format!(
            "it has {} relations; the limit is {MAX_RELATIONS}",
            list.len()
        )));
    }
    let mut relations = Vec::with_capacity(list.len());
    for (raw, number) in list.into_iter().zip(1..) {
        match relation(raw, diagnostics) {
            Some(relation) => relations.push(relation),
            None => diagnostics.push(Diagnostic::repaired(
                MALFORMED,
                format!("relation {number} has no \"rel\" string"),
            )),
        }
    }
    Ok(relations)
}

fn relation(raw: &RawValue, diagnostics: &mut Vec<Diagnostic>) -> Option<Relation> {
    let fields = Fields::parse(raw.get()).ok()?;
    let written = string(fields.get("rel")?)?;
    let rel = Some(canonical(&written, diagnostics)).filter(|rel| !rel.is_empty())?;
    let raw_val = fields.get("val").filter(|val| val.get() != "null");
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
    Some(respelt(&rel, &val))
}

/// Whether an item in the plain form is within the limits, and has no rel that could turn out empty.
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

fn canonical<'a>(written: &'a str, diagnostics: &mut Vec<Diagnostic>) -> Cow<'a, str> {
    let rel = rel::canonical(written);
    if !rel.is_empty() && rel::is_misspelt(written, &rel) {
        let cause = format!("rel {} is read as {}", quoted(written), quoted(&rel));
        diagnostics.push(Diagnostic::repaired("rel-spelling", cause));
    }
    rel
}

/// The relation, with a val of version 1.1 in its 3.0 spelling.
fn respelt(rel: &str, val: &str) -> Relation {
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

fn string(raw: &RawValue) -> Option<Cow<'_, str>> {
    serde_json::from_str::<Text<'_>>(raw.get())
        .ok()
        .map(|text| text.0)
}

#[derive(serde::Deserialize)]
pub(crate) struct Text<'a>(#[serde(borrow)] pub(crate) Cow<'a, str>);

/// The members of a JSON object, in order and unparsed.
pub(crate) struct Fields<'a>(pub(crate) Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> Fields<'a> {
    pub(crate) fn parse(json: &'a str) -> Result<Self, MalformedItem> {
        serde_json::from_str(json).map_err(|_| MalformedItem("it is not a JSON object".into()))
    }

    pub(crate) fn get(&self, key: &str) -> Option<&'a RawValue> {
        self.0
            .iter()
            .find(|(name, _)| name.trim().eq_ignore_ascii_case(key))
            .map(|(_, value)| *value)
    }

    pub(crate) fn href(&self) -> Result<Cow<'a, str>, MalformedItem> {
        match self
            .get("href")
            .and_then(string)
            .filter(|href| !href.trim().is_empty())
        {
            Some(href) if href.len() > MAX_HREF => {
                Err(MalformedItem(format!("its href is over {MAX_HREF} bytes")))
            }
            Some(href) => Ok(href),
            None => Err(MalformedItem("it has no \"href\" string".into())),
        }
    }

    pub(crate) fn has_metadata(&self) -> bool {
        METADATA_KEYS.iter().any(|key| self.get(key).is_some())
    }

    /// The object as compact JSON, without the member `left_out`.
    pub(crate) fn to_json(&self, left_out: &str) -> String {
        let mut out = Vec::new();
        for (name, value) in self
            .0
            .iter()
            .filter(|(name, _)| !name.trim().eq_ignore_ascii_case(left_out))
        {
            out.push(if out.is_empty() { b'{' } else { b',' });
            push_string(&mut out, name);
            out.push(b':');
            out.extend_from_slice(catbridge_model::json::minify(value.get()).as_bytes());
        }
        out.extend_from_slice(if out.is_empty() { b"{}" } else { b"}" });
        String::from_utf8(out).unwrap_or_default()
    }
}

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Fields<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Text(name), value)) = map.next_entry()? {
            self.0.push((name, value));
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(catbridge_testing::seeded(256))]
        #[test]
        fn the_plain_form_is_read_as_any_other_is(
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
            assert_eq!(plain::read(json).is_some(), cut < 2);

            let [quickly, leniently] = [Item::parse, Item::parse_leniently].map(|parse| {
                let mut diagnostics = Vec::new();
                (parse(json, &mut diagnostics).map_err(|error| error.0), diagnostics)
            });
            assert_eq!(quickly, leniently);
        }
    }
}
