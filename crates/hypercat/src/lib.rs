//! Hypercat (PAS 212:2016) without I/O: its format in versions 1.1, 2.0 and 3.0, its search language,
//! its signatures, and its mapping to DCAT.
//!
//! ```
//! use catbridge_hypercat::search::Search;
//! use catbridge_hypercat::{Item, Mapping, read_item};
//! use catbridge_model::vocab::dct;
//!
//! let record = read_item(
//!     r#"{"href": "https://sensors.example.org/noise", "item-metadata": [
//!         {"rel": "urn:X-hypercat:rels:hasDescription:en", "val": "Noise at night"}
//!     ]}"#,
//! )?;
//! let dataset = Mapping::new("city").map(&record)?.dataset;
//! let graph = dataset.graph.view();
//! assert_eq!(graph.root_node().text(dct::DESCRIPTION), Some("Noise at night"));
//!
//! let search: Search = "?prefix-val=Noise".parse()?;
//! assert!(search.matches(&Item::of(&record, &dataset)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use | PAS 212 |
//! |---|---|---|
//! | Read a catalogue or an item | [`read`], [`read_item`], [`next_page`] | 4 |
//! | Write one | [`catalogue_start`], [`Item::write`] | 4 |
//! | Map an item to DCAT and ODRL | [`Mapping`], [`Rule`] | |
//! | Search | [`search`] | 6 |
//! | Sign and verify | [`signature`] | 7.2 |

mod catalogue;
mod compat;
mod item;
mod mapping;
mod paging;
mod read;
pub mod rel;
mod relation;
pub mod search;
pub mod signature;

pub use catalogue::{CATALOGUE_END, MEDIA_TYPE, catalogue_start, complete_metadata};
#[allow(deprecated)]
pub use compat::path_of;
pub use item::{Item, MalformedItem, listed_href};
pub use mapping::{Mapping, Rule, property_path};
pub use paging::{NextPage, next_page};
pub use read::{ReadError, read, read_item};
pub use relation::{Relation, val_named};
