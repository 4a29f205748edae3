//! Signatures of items and whole catalogues (PAS 212, 7.2): RSA PKCS #1 v1.5 and SHA-256 over compact JSON with
//! sorted keys, leaving out the signed object's own `jws:` relations.

mod error;
mod keys;
mod payload;
mod sign;
mod verify;

pub use error::SignatureError;
pub use keys::{PublicKey, Signer};
pub use payload::Style;
pub use verify::{Verified, verify};
