//! The HTTPS bindings of the Dataspace Protocol.

pub(crate) mod catalog;
mod contract_error;
pub(crate) mod discovery;
pub(crate) mod federated;
mod paging;
pub(crate) mod processes;
pub(crate) mod pull;

pub(crate) use catalog::not_found;
