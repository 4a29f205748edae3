//! Hypercat (PAS 212): its format in versions 1.1, 2.0 and 3.0, its search language, its signatures, and its
//! mapping to DCAT. Nothing here opens a file or a socket.

mod catalogue;
mod from_graph;
mod item;
mod mapping;
mod plain;
mod read;
pub mod rel;
pub mod search;
pub mod signature;

pub use catalogue::{
    CATALOGUE_END, MEDIA_TYPE, NextPage, catalogue_start, complete_metadata, next_page, val_named,
};
pub use item::{Item, MalformedItem, Relation, listed_href};
pub use mapping::{Mapping, Rule, path_of};
pub use read::{ReadError, read, read_item};
