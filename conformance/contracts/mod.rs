//! Contract negotiations, transfers, and the data that they open.

mod catena_x;
mod data;
pub(crate) mod edc;
mod evidence;
pub(crate) mod fixtures;
mod flow;
mod refusals;
mod schemas;
mod states;
