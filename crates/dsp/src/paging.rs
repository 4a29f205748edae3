//! Paging through a catalogue.
//!
//! DSP pages by `Link` headers (Catalog HTTPS Binding 2024-1, 3.1), whose continuation tokens the
//! server seals. EDC also takes an offset and a limit in the request's filter.

use serde_json::{Value, json};

use crate::filter::Query;

/// A range of a catalogue's datasets, as EDC's `QuerySpec` asks for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// How many datasets to skip.
    pub offset: usize,
    /// The most datasets to return.
    pub limit: usize,
}

impl Window {
    pub(crate) fn to_query_spec(self) -> Value {
        json!({"@type": "QuerySpec", "offset": self.offset, "limit": self.limit})
    }
}

impl Query {
    /// Whether it selects and orders datasets as `other` does, so that it can continue from a page
    /// of `other`.
    pub fn selects_like(&self, other: &Self) -> bool {
        self.criteria == other.criteria
            && self.searches == other.searches
            && self.sort_by == other.sort_by
            && self.descending == other.descending
    }
}
