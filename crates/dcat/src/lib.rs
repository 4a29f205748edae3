//! DCAT for harvesters: [DCAT-AP 3] in five RDF syntaxes, `data.json`, and the entities of DCIP.
//!
//! ```
//! use catbridge_dcat::{Feed, Syntax, canonical, read};
//! use catbridge_model::vocab::dct;
//! use catbridge_model::{DatasetId, Description, Site, Statement};
//!
//! let site = Site::new(&"https://catalog.example.org".parse()?, "did:web:example.org".into())?;
//! let mut description = Description::new(DatasetId::new("city", "air"), None);
//! description.state(Statement::new(dct::TITLE, "Air quality"));
//! description.distribute_by_media_type(None);
//! let dataset = description.finish("air".into(), "air", &[]).dataset;
//!
//! let mut turtle = String::new();
//! let mut feed = Feed::start(Syntax::Turtle, &site, &mut turtle);
//! feed.dataset(&dataset, None, &mut turtle);
//! feed.finish(&mut turtle);
//!
//! let page = read::parse_rdf(&turtle, Syntax::Turtle, None, &[])?;
//! assert_eq!(page.records[0].key, dataset.id.to_string());
//!
//! let nquads = canonical::dataset(&dataset, None, &site)?.to_string();
//! assert!(nquads.contains("_:c14n0"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Feed`], [`canonical`], [`data_json`] and [`dcip`] write, and [`read`] reads. Nothing here does
//! I/O.
//!
//! [DCAT-AP 3]: https://semiceu.github.io/DCAT-AP/releases/3.0.0/

pub mod canonical;
mod compat;
mod data_json;
pub mod dcip;
mod profile;
pub mod read;
mod summary;
mod syntax;
#[cfg(test)]
mod testing;
mod times;

pub use data_json::data_json;
pub use profile::{Feed, Paging};
pub use syntax::{Syntax, write_triples, xml_text};
pub use times::Times;
