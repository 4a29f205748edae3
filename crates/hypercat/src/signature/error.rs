//! Why signing or verifying fails.

use catbridge_model::quoted;

/// The one JWS algorithm that is made and accepted.
pub(super) const ALGORITHM: &str = "RS256";

/// Why something could not be signed, or does not verify. A `subject` is a phrase such as
/// "the catalogue".
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SignatureError {
    /// A public key cannot be read.
    #[error("the key is not an RSA public key in PEM form")]
    InvalidPublicKey,
    /// A public key has only this many bits.
    #[error("the key has {0} bits, and at least 2048 are needed")]
    ShortKey(usize),
    /// A private key cannot be read.
    #[error("the key is not an unencrypted RSA private key of 2048 bits or more, in PEM form")]
    InvalidPrivateKey,
    /// The RSA operation failed.
    #[error("the key cannot sign")]
    CannotSign,
    /// There is no array of relations to put a signature in.
    #[error("a catalogue or item has no metadata to sign")]
    NoMetadata,
    /// A catalogue has no signature, and its items' signatures cannot stand in for one.
    #[error("the catalogue is not signed")]
    UnsignedCatalogue,
    /// No signature covers an item.
    #[error("{subject} is not signed, by itself or with a catalogue")]
    UnsignedItem {
        /// The item.
        subject: String,
    },
    /// `jws:alg` is not RS256.
    #[error("the signature of {subject} uses {}, and only {ALGORITHM} is known", quoted(.algorithm))]
    UnknownAlgorithm {
        /// What is signed.
        subject: String,
        /// The val of `jws:alg`.
        algorithm: String,
    },
    /// There is no `jws:key`, and no key is pinned.
    #[error("the signature of {subject} has no key beside it")]
    NoKey {
        /// What is signed.
        subject: String,
    },
    /// `jws:signature` does not decode.
    #[error("the signature of {subject} is not base64")]
    NotBase64 {
        /// What is signed.
        subject: String,
    },
    /// The signature does not verify with the key beside it.
    #[error("the signature of {subject} does not match its content")]
    Mismatch {
        /// What is signed.
        subject: String,
    },
    /// The signature does not verify with the pinned key.
    #[error("the signature of {subject} does not match its content and the pinned key")]
    PinnedKeyMismatch {
        /// What is signed.
        subject: String,
    },
}
