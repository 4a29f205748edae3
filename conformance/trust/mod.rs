//! Who callers are, and what each may see.

mod audiences;
mod clients;
mod dcp;
mod issuers;
mod profiles;
mod proofs;
mod schemas;
mod services;
pub(crate) mod tokens;
mod viewers;
