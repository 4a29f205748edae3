//! EDC's federated catalogue query. The response has one catalogue for each provider, with the address
//! at which a consumer negotiates.

mod catalog;
mod provider;
mod query;

pub use provider::Provider;
pub(crate) use provider::UNKNOWN_PARTICIPANT;
pub use query::FederatedQuery;
