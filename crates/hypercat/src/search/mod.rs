//! The five kinds of search in PAS 212, clause 6, as one expression.

mod parse;

use catbridge_model::Position;

use crate::Item;
pub use parse::{InvalidSearch, parameters};

/// The URNs that advertise each kind.
pub const KINDS: [&str; 5] = [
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
    Href(Text),
    /// One relation matches in both its parts (annex C).
    Relation {
        /// The condition on the rel.
        rel: Text,
        /// The condition on the val.
        val: Text,
    },
    /// The item's position is in the box.
    Within(Bounds),
    /// Every one holds; with none, every item matches.
    All(Vec<Search>),
    /// At least one holds.
    Any(Vec<Search>),
}

/// A condition on a string.
#[derive(Clone, Debug, PartialEq)]
pub enum Text {
    /// It is this.
    Is(String),
    /// It starts with this.
    StartsWith(String),
    /// It is from the first up to, but not including, the second, by code point.
    Between(String, String),
}

/// A box whose edges belong to it. It crosses the antimeridian when `west` is above `east`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The least latitude.
    pub south: f64,
    /// The greatest latitude.
    pub north: f64,
    /// The longitude at which it starts.
    pub west: f64,
    /// The longitude at which it ends.
    pub east: f64,
}

impl Search {
    /// Whether `item` is a result.
    pub fn matches(&self, item: &Item) -> bool {
        match self {
            Self::Href(href) => href.matches(&item.href),
            Self::Relation { rel, val } => item
                .relations
                .iter()
                .any(|r| rel.matches(&r.rel) && val.matches(&r.val)),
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

impl Text {
    /// Whether `text` meets the condition.
    pub fn matches(&self, text: &str) -> bool {
        match self {
            Self::Is(expected) => text == expected,
            Self::StartsWith(start) => text.starts_with(start.as_str()),
            Self::Between(min, max) => (min.as_str()..max.as_str()).contains(&text),
        }
    }

    /// The least string that could match. In sorted order, the matches are one run that starts there.
    pub fn least(&self) -> &str {
        match self {
            Self::Is(least) | Self::StartsWith(least) | Self::Between(least, _) => least,
        }
    }
}

impl Bounds {
    /// Whether `position` is in the box.
    pub fn contains(&self, position: Position) -> bool {
        (self.south..=self.north).contains(&position.lat())
            && self
                .longitudes()
                .any(|(west, east)| (west..=east).contains(&position.long()))
    }

    /// The one or two spans of longitude that the box covers.
    pub fn longitudes(&self) -> impl Iterator<Item = (f64, f64)> {
        let crosses = self.west > self.east;
        [(self.west, if crosses { 180.0 } else { self.east })]
            .into_iter()
            .chain(crosses.then_some((-180.0, self.east)))
    }
}
