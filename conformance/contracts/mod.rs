//! Contract negotiations and transfers in both roles, the operator's part in them, and the data that they open.

mod acknowledgement;
mod admin;
mod approval;
mod binding;
mod catena_x;
mod consumer;
mod data;
mod declaration;
pub(crate) mod edc;
mod evidence;
mod fetch;
pub(crate) mod fixtures;
mod flow;
mod pair;
mod parties;
mod push;
mod refusals;
mod schemas;
mod stage;
mod states;
