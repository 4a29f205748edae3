//! Reads other connectors' catalogues, in every form that they are known to send.
//!
//! A page is split into records by the local names of its keys, which needs no context. Each record keeps the context
//! that it came with, and is expanded when it is mapped, so that a context which the operator supplies later applies
//! to what is already stored.

mod aliases;
mod distribution;
mod document;
mod edc_properties;
mod envelope;
mod mapping;
mod names;
mod offer;
mod page;
mod policy;

#[allow(deprecated)]
pub use crate::compat::read::*;
pub use document::{is_catalog, version_of};
pub use envelope::{connector_of, provider_of};
pub use mapping::map;
pub use page::CatalogPage;

#[cfg(test)]
mod tests;
