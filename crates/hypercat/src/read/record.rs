//! The record of one item.

use catbridge_base::json;
use catbridge_model::{Record, RecordKind};
use serde_json::value::RawValue;

use crate::item::{MALFORMED, MAX_DEPTH, RawObject};
use crate::{Item, MalformedItem};

/// Reads the body of a write (PAS 212, 5.4 and 5.5). What [`read`](crate::read()) would repair by
/// dropping or inventing something is refused, since the client can correct it.
pub fn read_item(body: &str) -> Result<Record, MalformedItem> {
    let raw: &RawValue =
        serde_json::from_str(body).map_err(|error| MalformedItem::BrokenJson(error.to_string()))?;
    let object = parse_object(raw)?;
    if object.get("items").is_some() {
        return Err(MalformedItem::IsCatalogue);
    }
    let record = record_of(&object)?;
    let mut flaws = Vec::new();
    Item::parse(&record.body, &mut flaws)?;
    if let Some(flaw) = flaws.into_iter().find(|flaw| flaw.code == MALFORMED) {
        return Err(MalformedItem::FlawedMetadata(flaw.cause));
    }
    Ok(record)
}

pub(super) fn parse_object(item: &RawValue) -> Result<RawObject<'_>, MalformedItem> {
    if json::depth(item.get()) > MAX_DEPTH {
        return Err(MalformedItem::TooDeep);
    }
    RawObject::parse(item.get())
}

/// The item as received, without any items nested in it, and keyed by its href.
pub(super) fn record_of(item: &RawObject<'_>) -> Result<Record, MalformedItem> {
    let href = item.href()?.into_owned();
    let body = item.to_json("items");
    if body.len() > Record::MAX_BODY {
        return Err(MalformedItem::TooLarge);
    }
    Ok(Record::new(RecordKind::Hypercat, href, body))
}
