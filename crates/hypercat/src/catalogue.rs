//! The frame of a 3.0 catalogue, around items that are written one by one.

use crate::item::write_relations;
use crate::{Relation, rel};

/// The media type of a catalogue.
pub const MEDIA_TYPE: &str = "application/vnd.hypercat.catalogue+json";

/// What follows the last item.
pub const CATALOGUE_END: &[u8] = b"]}";

/// Makes a catalogue's metadata true of a rewritten copy: it gains the two relations that every catalogue has
/// (PAS 212, 4.5), and loses a signature that would no longer verify.
pub fn complete_metadata(mut metadata: Vec<Relation>) -> Vec<Relation> {
    metadata.retain(|relation| !rel::is_signature(&relation.rel));
    let content_type = Relation::new(rel::CONTENT_TYPE, MEDIA_TYPE);
    if !metadata.contains(&content_type) {
        metadata.insert(0, content_type);
    }
    if !metadata
        .iter()
        .any(|relation| relation.rel.starts_with(rel::DESCRIPTION))
    {
        metadata.push(Relation::new(rel::DESCRIPTION_EN, ""));
    }
    metadata
}

/// What precedes the first item. With [`crate::Item::write`] it gives the canonical form that signatures cover.
pub fn catalogue_start(metadata: &[Relation]) -> Vec<u8> {
    let mut out = br#"{"catalogue-metadata":"#.to_vec();
    write_relations(&mut out, metadata);
    out.extend_from_slice(br#","items":["#);
    out
}

/// The way to a catalogue's next page.
#[derive(Debug, PartialEq, Eq)]
pub enum NextPage {
    /// This link.
    Link(String),
    /// The same URL with these as `offset` and `limit`.
    Offset(usize, Option<usize>),
}

/// The val of the first relation whose rel ends in `name`, in any letter case.
pub fn val_named<'a>(metadata: &'a [Relation], name: &str) -> Option<&'a str> {
    let ends_so = |rel: &str| {
        rel.rsplit(':').next().is_some_and(|end| {
            end.to_ascii_lowercase()
                .ends_with(&name.to_ascii_lowercase())
        })
    };
    metadata
        .iter()
        .find(|relation| ends_so(&relation.rel))
        .map(|relation| relation.val.trim())
        .filter(|val| !val.is_empty())
}

/// Reads both paging conventions from the metadata of a page that had `items`.
pub fn next_page(metadata: &[Relation], items: usize) -> Option<NextPage> {
    let number = |name: &str| val_named(metadata, name)?.parse::<usize>().ok();
    val_named(metadata, "nextLink")
        .map(|link| NextPage::Link(link.into()))
        .or_else(|| {
            let end = number("pagingOffset").unwrap_or(0).saturating_add(items);
            (end < number("pagingNumFound")?)
                .then(|| NextPage::Offset(end, number("pagingItemLimit")))
        })
}
