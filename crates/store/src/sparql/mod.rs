//! SPARQL queries on the RDF store, as one viewer, within a budget of time and memory.

mod algebra_limits;
mod budget;
mod dataset;
mod evaluate;
mod request;
mod text_limits;

pub use request::{SparqlError, SparqlRequest};
