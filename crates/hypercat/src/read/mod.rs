//! Reads a catalogue as a stream: one item is in memory at a time.

use std::cell::Cell;
use std::collections::HashSet;
use std::io::{self, BufReader, Read};

use catbridge_model::vocab::cb;
use catbridge_model::{DatasetId, Diagnostic, Found, Record, RecordKind, json, quoted};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::item::{self, Fields, MALFORMED};
use crate::{Item, MalformedItem, Relation, rel};

/// The most bytes held at once, for an item with others nested in it; past it the catalogue is refused.
const MAX_HELD: usize = 64 << 20;
/// The deepest nesting of JSON in an item.
const MAX_DEPTH: usize = 64;
/// The most items in one catalogue.
const MAX_ITEMS: usize = 5_000_000;

/// Why a document was not read to its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The input, or the receiver of its records, failed.
    #[error(transparent)]
    Io(io::Error),
    /// It is not a catalogue.
    #[error("not a Hypercat catalogue: {0}")]
    Invalid(String),
}

/// Reads a UTF-8 catalogue of any version, or a lone item, and returns the catalogue's own metadata.
pub fn read(
    input: impl Read,
    sink: &mut dyn FnMut(Found) -> io::Result<()>,
) -> Result<Vec<Relation>, ReadError> {
    let held = Cell::new(0);
    let mut reader = Reader {
        sink,
        held: &held,
        seen: HashSet::new(),
        count: 0,
        metadata: None,
        upstream: None,
        failure: None,
    };
    let mut json =
        serde_json::Deserializer::from_reader(BufReader::new(Limited { input, held: &held }));
    let outcome = Document {
        reader: &mut reader,
        wrapped: false,
    }
    .deserialize(&mut json)
    .and_then(|()| json.end());
    match (reader.failure, outcome) {
        (Some(failure), _) => Err(ReadError::Io(failure)),
        (None, Err(error)) if error.is_io() => Err(ReadError::Io(error.into())),
        (None, Err(error)) if error.is_eof() && error.column() == 0 && error.line() == 1 => {
            Err(ReadError::Invalid("it is empty".into()))
        }
        (None, Err(error)) if error.is_data() => Err(ReadError::Invalid(error.to_string())),
        (None, Err(error)) => Err(ReadError::Invalid(format!("its JSON is broken: {error}"))),
        (None, Ok(())) => Ok(reader.metadata.unwrap_or_default()),
    }
}

/// Reads the body of a write. What [`read`] would repair by dropping or inventing something is refused, since the
/// writer is there to be told.
pub fn read_item(body: &str) -> Result<Record, MalformedItem> {
    let raw: &RawValue = serde_json::from_str(body)
        .map_err(|e| MalformedItem(format!("its JSON is broken: {e}")))?;
    check_depth(raw)?;
    let fields = Fields::parse(raw.get())?;
    if fields.get("items").is_some() {
        return Err(MalformedItem(
            "it is a catalogue; send one item at a time".into(),
        ));
    }
    let record = record(&fields)?;
    let mut flaws = Vec::new();
    Item::parse(&record.body, &mut flaws)?;
    flaws
        .into_iter()
        .find(|flaw| flaw.code == MALFORMED)
        .map_or(Ok(record), |flaw| Err(MalformedItem(flaw.cause)))
}

fn check_depth(raw: &RawValue) -> Result<(), MalformedItem> {
    match json::depth(raw.get()) {
        ..=MAX_DEPTH => Ok(()),
        _ => Err(MalformedItem(format!(
            "it nests deeper than {MAX_DEPTH} levels"
        ))),
    }
}

fn record(fields: &Fields<'_>) -> Result<Record, MalformedItem> {
    let record = Record::new(
        RecordKind::Hypercat,
        fields.href()?.into_owned(),
        fields.to_json("items"),
    );
    match record.body.len() {
        ..=Record::MAX_BODY => Ok(record),
        _ => Err(MalformedItem(format!(
            "it is over {} bytes",
            Record::MAX_BODY
        ))),
    }
}

struct Limited<'a, R> {
    input: R,
    held: &'a Cell<usize>,
}

impl<R: Read> Read for Limited<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.held.set(self.held.get() + count);
        match self.held.get() {
            ..=MAX_HELD => Ok(count),
            _ => Err(io::Error::other(format!(
                "one JSON value in the catalogue is over {MAX_HELD} bytes"
            ))),
        }
    }
}

struct Reader<'a> {
    sink: &'a mut dyn FnMut(Found) -> io::Result<()>,
    held: &'a Cell<usize>,
    /// Hashes of the hrefs so far, so that memory does not depend on their length.
    seen: HashSet<DatasetId>,
    count: usize,
    metadata: Option<Vec<Relation>>,
    upstream: Option<String>,
    failure: Option<io::Error>,
}

impl Reader<'_> {
    /// Carries a failure of the sink through serde, which has no room for one.
    fn guard<E: de::Error>(
        &mut self,
        step: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> Result<(), E> {
        self.failure = step(self).err();
        self.failure
            .as_ref()
            .map_or(Ok(()), |_| Err(E::custom("stopped")))
    }

    fn flaw(&mut self, diagnostic: Diagnostic) -> io::Result<()> {
        (self.sink)(Found::Flaw(diagnostic))
    }

    fn item(&mut self, raw: &RawValue, parent: Option<&str>) -> io::Result<()> {
        self.count += 1;
        if self.count > MAX_ITEMS {
            return Err(io::Error::other(format!(
                "the catalogue has over {MAX_ITEMS} items"
            )));
        }
        let mut place = format!("item {}", self.count);
        let fields = match check_depth(raw).and_then(|()| Fields::parse(raw.get())) {
            Ok(fields) => fields,
            Err(error) => {
                return self.flaw(Diagnostic::set_aside("malformed-item", error.0).at(place));
            }
        };
        let href = fields.href().ok();
        place.extend(href.as_deref().map(|href| format!(" {}", quoted(href))));
        let mut key = format!(
            "{}{}",
            href.as_deref().unwrap_or_default(),
            Record::SET_ASIDE
        );
        match record(&fields) {
            Err(error) => self.flaw(Diagnostic::set_aside("malformed-item", error.0).at(&place))?,
            Ok(record) if !self.seen.insert(DatasetId::new("", &record.key)) => {
                self.flaw(
                    Diagnostic::set_aside("repeated-href", "an earlier item has this href")
                        .at(&place),
                )?;
            }
            Ok(mut record) => {
                key.clone_from(&record.key);
                (record.parent, record.upstream) =
                    (parent.map(str::to_owned), self.upstream.clone());
                (self.sink)(Found::Record(record, place.clone()))?;
            }
        }
        let nested: Vec<&RawValue> = fields
            .get("items")
            .and_then(|raw| serde_json::from_str(raw.get()).ok())
            .unwrap_or_default();
        if !nested.is_empty() {
            self.flaw(
                Diagnostic::repaired("nested-items", "the items inside it are listed beside it")
                    .at(place),
            )?;
        }
        nested
            .into_iter()
            .try_for_each(|raw| self.item(raw, Some(&key)))
    }

    /// Reads what stood beside `items`.
    fn head(&mut self, fields: &Fields<'_>) -> io::Result<()> {
        let mut flaws = Vec::new();
        let keys = ["catalogue-metadata", "item-metadata"];
        let found = keys
            .into_iter()
            .find_map(|key| Some((key, fields.get(key)?)));
        for (stray, _) in fields
            .0
            .iter()
            .filter(|(name, _)| found.is_none_or(|(key, _)| !name.eq_ignore_ascii_case(key)))
        {
            flaws.push(Diagnostic::warning(
                "stray-key",
                format!("the key {} is ignored", quoted(stray)),
            ));
        }
        if found.is_some_and(|(key, raw)| {
            key == "item-metadata" || raw.get().contains("urn:X-tsbiot:rels:isContentType")
        }) {
            flaws.push(Diagnostic::repaired(
                "old-version",
                "it is Hypercat 1.1 or 2.0, and is read as 3.0",
            ));
        }
        let metadata = found
            .and_then(|(_, raw)| item::relations(raw, &mut flaws).ok())
            .unwrap_or_default();
        let has = |start: &str| {
            metadata
                .iter()
                .any(|relation| relation.rel.starts_with(start))
        };
        if !has(rel::CONTENT_TYPE) || !has(rel::DESCRIPTION) {
            flaws.push(Diagnostic::warning(
                "catalogue-metadata",
                "its metadata lacks isContentType or hasDescription",
            ));
        }
        self.metadata.get_or_insert(metadata);
        flaws.into_iter().try_for_each(|flaw| self.flaw(flaw))
    }
}

/// A catalogue, a lone item, or an array of either.
struct Document<'r, 'a> {
    reader: &'r mut Reader<'a>,
    wrapped: bool,
}

impl<'de> DeserializeSeed<'de> for Document<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if self.wrapped {
            deserializer.deserialize_map(self)
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

impl<'de> Visitor<'de> for Document<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object with \"items\"")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<(), A::Error> {
        let mut any = false;
        while seq
            .next_element_seed(Document {
                reader: self.reader,
                wrapped: true,
            })?
            .is_some()
        {
            self.reader.held.set(0);
            any = true;
        }
        if !any {
            return Err(de::Error::custom("it is an empty array"));
        }
        self.reader.guard(|reader| {
            reader.flaw(Diagnostic::repaired("wrapped", "it is wrapped in an array"))
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (mut others, mut has_items) = (Vec::<(String, Box<RawValue>)>::new(), false);
        while let Some(key) = map.next_key::<String>()? {
            if key.trim().eq_ignore_ascii_case("items") {
                has_items = true;
                // A catbridge says who it is ahead of its items.
                let own = others
                    .iter()
                    .filter(|(key, _)| key == "catalogue-metadata")
                    .filter_map(|(_, raw)| item::relations(raw, &mut Vec::new()).ok());
                self.reader.upstream = own
                    .flatten()
                    .find(|relation| *relation.rel == *cb::PARTICIPANT.as_str())
                    .map(|relation| relation.val.to_string());
                map.next_value_seed(Items(self.reader))?;
            } else {
                others.push((key, map.next_value()?));
            }
        }
        let fields = Fields(
            others
                .iter()
                .map(|(key, value)| (key.as_str().into(), &**value))
                .collect(),
        );
        if has_items {
            return self.reader.guard(|reader| reader.head(&fields));
        }
        if fields.get("href").is_none() || !fields.has_metadata() {
            return Err(de::Error::custom(
                "there is no \"items\" array in the object that ends",
            ));
        }
        let item = RawValue::from_string(fields.to_json("items")).map_err(de::Error::custom)?;
        self.reader.guard(|reader| {
            reader.flaw(Diagnostic::repaired(
                "lone-item",
                "an item stands in place of a catalogue",
            ))?;
            reader.item(&item, None)
        })
    }
}

struct Items<'r, 'a>(&'r mut Reader<'a>);

impl<'de> DeserializeSeed<'de> for Items<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Items<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("\"items\" to be an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<(), A::Error> {
        let held_before = self.0.held.get();
        while let Some(raw) = seq.next_element::<Box<RawValue>>()? {
            self.0.guard(|reader| reader.item(&raw, None))?;
            self.0.held.set(held_before);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
