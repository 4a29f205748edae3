//! The one model that every reader maps into and every face renders from.
//!
//! A dataset is a small RDF [`Graph`] in DCAT and ODRL, built by a [`Description`]. This crate knows no protocol
//! and does no I/O.

mod checked;
mod context;
pub mod date;
mod description;
mod diagnostic;
pub mod expanded;
mod graph;
mod id;
pub mod iri;
pub mod json;
pub mod licence;
pub mod media_type;
mod parallel;
pub mod pem;
pub mod policy;
mod position;
pub mod property;
mod record;
mod secret;
mod site;
pub mod text;
mod viewer;
pub mod vocab;
pub mod wkt;

pub use checked::checked;
pub use context::check_contexts;
pub use description::{Description, Distribution, Said, Service, Statement, Verbatim};
pub use diagnostic::{Diagnostic, Finding, Report, Severity, quoted};
pub use graph::{DamagedGraph, Graph, GraphBuilder, GraphView, Node, Values, text_of};
pub use id::DatasetId;
pub use parallel::in_parallel;
pub use position::Position;
pub use record::{Dataset, Found, Mapped, Reading, Record, RecordKind};
pub use secret::Secret;
pub use site::{InvalidSite, PolicySpelling, Site};
pub use viewer::{Audience, Viewer};
