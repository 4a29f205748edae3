//! The Dataspace Protocol's catalogue.

mod binding;
mod filters;
mod paging;
mod protocol;
