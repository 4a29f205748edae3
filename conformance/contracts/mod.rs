//! Contract negotiations, transfers, and the data that they open.

mod data;
mod edc;
pub(crate) mod flow;
