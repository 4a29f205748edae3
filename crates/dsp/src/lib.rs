//! The Dataspace Protocol: catalogues in versions 2025-1, 2024-1 and v0.8, and a provider's negotiations and
//! transfers in 2025-1. Nothing here does I/O.
//!
//! Responses are written directly as JSON; requests are read directly when they have a usual shape, and by JSON-LD
//! expansion when they do not.

mod contexts;
mod error;
mod expand;
pub mod federated;
mod merging;
pub mod provider;
pub mod query;
pub mod read;
mod render;
mod request;
mod version;

pub use error::CatalogError;
pub use render::{Claim, Claimed, Fragment, Listing, Renderer};
pub use request::{Message, Request};
pub use version::{Version, version_listing};
