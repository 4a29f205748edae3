//! Contract negotiations, transfers, and the data that they open.

mod data;
pub(crate) mod flow;
