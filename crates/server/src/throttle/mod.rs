//! Keeps one client from delaying the others.

pub(crate) mod client;
pub(crate) mod rate;
pub(crate) mod work_queue;
