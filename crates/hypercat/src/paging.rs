//! Finds a catalogue's next page. PAS 212 has no paging, so these are vendors' conventions.

use crate::{Relation, val_named};

/// How to request a catalogue's next page.
#[derive(Debug, PartialEq, Eq)]
pub enum NextPage {
    /// This link.
    Link(String),
    /// The same URL with these as `offset` and `limit`.
    Offset(usize, Option<usize>),
}

/// Reads `nextLink`, or else the `paging…` rels, from the metadata of a page that had `items`.
pub fn next_page(metadata: &[Relation], items: usize) -> Option<NextPage> {
    if let Some(link) = val_named(metadata, "nextLink") {
        return Some(NextPage::Link(link.into()));
    }
    let number = |name: &str| val_named(metadata, name)?.parse::<usize>().ok();
    let total = number("pagingNumFound")?;
    let end = number("pagingOffset").unwrap_or(0).saturating_add(items);
    (end < total).then(|| NextPage::Offset(end, number("pagingItemLimit")))
}
