//! One item of a catalogue (PAS 212, 4.3).

mod error;
mod fast_path;
mod from_graph;
mod from_record;
pub(crate) mod links;
mod parse;
mod raw_object;

use std::sync::Arc;

use catbridge_base::json::push_string;
use catbridge_model::LatLon;

use crate::relation::write_relations;
use crate::{Relation, rel};
pub(crate) use error::MAX_DEPTH;
pub use error::MalformedItem;
pub(crate) use parse::{MALFORMED, parse_relations};
pub(crate) use raw_object::RawObject;

/// An item in the spelling of version 3.0, with its relations in the order written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// The resource.
    pub href: Arc<str>,
    /// Its metadata.
    pub relations: Vec<Relation>,
}

impl Item {
    /// The vals of one rel.
    pub fn vals<'a>(&'a self, rel: &'a str) -> impl Iterator<Item = &'a str> {
        self.relations
            .iter()
            .filter(move |relation| *relation.rel == *rel)
            .map(|relation| &*relation.val)
    }

    /// Where the item is, by the WGS 84 rels or else by `hasLatitude` and `hasLongitude`.
    pub fn position(&self) -> Option<LatLon> {
        let lat = self.coordinate(rel::LAT, "hasLatitude")?;
        let long = self.coordinate(rel::LONG, "hasLongitude")?;
        LatLon::parse(lat, long)
    }

    fn coordinate(&self, standard_rel: &'static str, vendor_name: &str) -> Option<&str> {
        if let Some(val) = self.vals(standard_rel).next() {
            return Some(val);
        }
        let has_name =
            |relation: &&Relation| rel::local_name(&relation.rel).eq_ignore_ascii_case(vendor_name);
        self.relations
            .iter()
            .find(has_name)
            .map(|relation| &*relation.val)
    }

    /// Appends the item as compact JSON with its keys in ascending order.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(br#"{"href":"#);
        push_string(out, &self.href);
        out.extend_from_slice(br#","item-metadata":"#);
        write_relations(out, &self.relations);
        out.push(b'}');
    }

    /// The language and the text of each description. The language is empty if the rel has none.
    pub(crate) fn descriptions(&self) -> impl Iterator<Item = (&str, &str)> {
        self.relations.iter().filter_map(|relation| {
            let suffix = relation.rel.strip_prefix(rel::DESCRIPTION)?;
            let language = if suffix.is_empty() {
                ""
            } else {
                suffix.strip_prefix(':')?
            };
            Some((language, &*relation.val))
        })
    }
}

/// An href as it is listed when there is nothing to resolve it against.
pub fn listed_href(written: &str) -> String {
    catbridge_model::iri::absolute(written)
        .map_or_else(|| written.trim().into(), |iri| iri.into_string())
}
