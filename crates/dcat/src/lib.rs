//! DCAT for harvesters: DCAT-AP 3 in five RDF syntaxes, `data.json`, and the entities of DCIP. Nothing here does I/O.

pub mod dcip;
mod facts;
mod profile;
pub mod read;
mod syntax;

pub use facts::{Times, data_json};
pub use profile::{Feed, Paging};
pub use syntax::{Syntax, write_triples, xml_text};
