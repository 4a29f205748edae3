//! What a 3.0 catalogue has around its items (PAS 212, 4.2).

use crate::relation::write_relations;
use crate::{Relation, rel};

/// The media type of a catalogue.
pub const MEDIA_TYPE: &str = "application/vnd.hypercat.catalogue+json";

/// What follows the last item.
pub const CATALOGUE_END: &[u8] = b"]}";

/// The metadata for a rewritten copy of a catalogue: it gains the two relations that every catalogue has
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
