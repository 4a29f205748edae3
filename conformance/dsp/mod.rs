//! The Dataspace Protocol's catalogue.

mod binding;
mod federated;
mod filters;
mod paging;
mod protocol;
mod schemas;
