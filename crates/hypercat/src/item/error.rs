//! Why an item is refused, and the limits on one.

use catbridge_model::Record;

/// The most relations in one item.
pub(super) const MAX_RELATIONS: usize = 10_000;
/// The most bytes in an href.
pub(super) const MAX_HREF: usize = 8 * 1024;
/// The deepest nesting of JSON in an item.
pub(crate) const MAX_DEPTH: usize = 64;

/// Why some JSON is not an item.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MalformedItem {
    /// It is not JSON. This holds the parser's message.
    #[error("its JSON is broken: {0}")]
    BrokenJson(String),
    /// It is some other JSON value.
    #[error("it is not a JSON object")]
    NotAnObject,
    /// It has `items`.
    #[error("it is a catalogue; send one item at a time")]
    IsCatalogue,
    /// Its `href` is missing, blank or not a string.
    #[error("it has no \"href\" string")]
    NoHref,
    /// Its `href` is over the limit.
    #[error("its href is over {MAX_HREF} bytes")]
    HrefTooLong,
    /// Its `item-metadata` is not an array.
    #[error("its metadata is not an array")]
    MetadataNotAnArray,
    /// It has this many relations, which is over the limit.
    #[error("it has {0} relations; the limit is {MAX_RELATIONS}")]
    TooManyRelations(usize),
    /// Its JSON nests too deeply.
    #[error("it nests deeper than {MAX_DEPTH} levels")]
    TooDeep,
    /// It is too large to store.
    #[error("it is over {} bytes", Record::MAX_BODY)]
    TooLarge,
    /// Its metadata has this flaw, which is repaired in a file and refused in a write.
    #[error("{0}")]
    FlawedMetadata(String),
}
