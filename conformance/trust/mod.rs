//! Who callers are, and what each may see.

mod dcp;
pub(crate) mod tokens;
mod viewers;
