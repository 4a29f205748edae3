//! The five search mechanisms of PAS 212, clause 6, as one expression.

mod error;
mod geobound;
mod parameters;
mod parse;
mod text_match;

use crate::Item;
#[allow(deprecated)]
pub use crate::compat::search::*;
pub use error::InvalidSearch;
pub use geobound::BoundingBox;
pub use parameters::parameters;
pub use text_match::TextMatch;

/// The URNs that advertise each mechanism in `supportsSearch`.
pub const MECHANISMS: [&str; 5] = [
    "urn:X-hypercat:search:simple",
    "urn:X-hypercat:search:prefix",
    "urn:X-hypercat:search:lexrange",
    "urn:X-hypercat:search:geobound",
    "urn:X-hypercat:search:multi",
];

/// A condition on an item. It is read from a query string:
///
/// ```
/// use catbridge_hypercat::{Item, Relation, search::Search};
/// let search: Search = "?rel=urn:X-example:rels:kind&val=noise".parse()?;
/// let relations = vec![Relation::new("urn:X-example:rels:kind", "noise")];
/// assert!(search.matches(&Item { href: "/microphone".into(), relations }));
/// # Ok::<(), catbridge_hypercat::search::InvalidSearch>(())
/// ```
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(try_from = "String")]
pub enum Search {
    /// The href matches.
    Href(TextMatch),
    /// One relation matches in both its parts (annex C).
    Relation {
        /// The condition on the rel.
        rel: TextMatch,
        /// The condition on the val.
        val: TextMatch,
    },
    /// The item's position is in the box.
    Within(BoundingBox),
    /// Every one holds; with none, every item matches.
    All(Vec<Search>),
    /// At least one holds.
    Any(Vec<Search>),
}

impl Search {
    /// Whether `item` is a result.
    pub fn matches(&self, item: &Item) -> bool {
        match self {
            Self::Href(href) => href.matches(&item.href),
            Self::Relation { rel, val } => item
                .relations
                .iter()
                .any(|relation| rel.matches(&relation.rel) && val.matches(&relation.val)),
            Self::Within(bounds) => item
                .position()
                .is_some_and(|position| bounds.contains(position)),
            Self::All(parts) => parts.iter().all(|part| part.matches(item)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(item)),
        }
    }

    /// Whether this is the search with no conditions.
    pub fn is_everything(&self) -> bool {
        matches!(self, Self::All(parts) if parts.is_empty())
    }
}

impl Default for Search {
    fn default() -> Self {
        Self::All(Vec::new())
    }
}
