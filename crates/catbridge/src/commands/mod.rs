//! One module for each subcommand.

pub(crate) mod check;
pub(crate) mod convert;
pub(crate) mod harvest;
mod input;
pub(crate) mod serve;
pub(crate) mod signing;
