//! The digests that the journal keeps of documents and settings: the first 128 bits of SHA-256, in
//! hex.

use aws_lc_rs::digest::{Digest, SHA256};

pub(crate) fn digest(bytes: &[u8]) -> String {
    truncated_hex(&aws_lc_rs::digest::digest(&SHA256, bytes))
}

pub(crate) fn truncated_hex(digest: &Digest) -> String {
    let bytes = digest.as_ref().iter().take(16);
    bytes.map(|byte| format!("{byte:02x}")).collect()
}
