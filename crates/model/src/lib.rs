//! The dataset model that every reader maps into and every face renders from.
//!
//! ```
//! use catbridge_model::vocab::{dct, odrl};
//! use catbridge_model::{DatasetId, Description, Statement};
//!
//! let mut description = Description::new(DatasetId::new("city", "air"), None);
//! description.state(Statement::new(dct::TITLE, "Air quality"));
//! description.state(Statement::new(dct::LICENSE, "CC-BY-4.0"));
//! description.distribute_by_media_type(None);
//! let dataset = description.finish("air".into(), "air", &[]).dataset;
//!
//! let graph = dataset.graph.view();
//! let root = graph.root_node();
//! assert_eq!(root.text(dct::TITLE), Some("Air quality"));
//!
//! // The licence has become an ODRL offer with a duty to attribute.
//! let permission = root.first(odrl::HAS_POLICY).and_then(|offer| offer.first(odrl::PERMISSION));
//! let duty = permission.and_then(|rule| rule.first(odrl::DUTY));
//! assert_eq!(duty.and_then(|duty| duty.text(odrl::ACTION)), Some(odrl::ATTRIBUTE.as_str()));
//! ```
//!
//! A dataset is a small RDF [`Graph`] in [DCAT 3] and [ODRL 2.2]. A [`Description`] builds it, and
//! a [`Node`] reads it. A [`Viewer`] says who is asking. This crate knows no protocol and does no
//! I/O.
//!
//! [DCAT 3]: https://www.w3.org/TR/vocab-dcat-3/
//! [ODRL 2.2]: https://www.w3.org/TR/odrl-model/

mod compat;
pub mod date;
mod description;
mod diagnostic;
pub mod expanded;
mod graph;
mod id;
pub mod iri;
mod language;
mod lat_lon;
pub mod licence;
pub mod media_type;
pub mod original;
pub mod policy;
pub mod property;
mod record;
mod site;
mod viewer;
pub mod vocab;
pub mod wkt;

pub use compat::*;
pub use description::{Description, Distribution, Object, PropertyList, Service, Statement};
pub use diagnostic::{Diagnostic, Finding, Report, Severity, quoted};
pub use graph::{DamagedGraph, Graph, GraphBuilder, GraphView, Node, Values, text_of};
pub use id::DatasetId;
pub use language::language_tag;
pub use lat_lon::LatLon;
pub use record::*;
pub use site::{InvalidSite, PolicySpelling, Site};
pub use viewer::{Audience, Viewer};
