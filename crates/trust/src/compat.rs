//! Released names that have been replaced.
//!
//! An enum is re-exported, since `use` cannot reach a variant through a type alias. The compiler
//! gives no deprecation warning for a re-export.

#![allow(deprecated)]

use catbridge_model::{Audience, Site};
use serde_json::Value;

use crate::{
    ApiKey, Caller, DuplicateApiKey, InvalidSigningKey, Issuer, JwksLocation, ReplayCache,
    SigningKey, Trust, VerifiedIdentity,
};

#[deprecated(note = "use `AuthError`")]
#[doc(hidden)]
pub use crate::auth_error::AuthError as Refusal;
#[deprecated(note = "use `JwksLocation`")]
#[doc(hidden)]
pub use crate::jwks::JwksLocation as KeySet;

/// The old name of [`VerifiedIdentity`].
#[deprecated(note = "use `VerifiedIdentity`")]
pub type Proof = VerifiedIdentity;

/// The old name of [`ApiKey`].
#[deprecated(note = "use `ApiKey`")]
pub type Key = ApiKey;

/// The old name of [`DuplicateApiKey`].
#[deprecated(note = "use `DuplicateApiKey`")]
pub type RepeatedKey = DuplicateApiKey;

/// The old name of [`SigningKey`].
#[deprecated(note = "use `SigningKey`")]
pub type OwnKey = SigningKey;

/// The old name of [`ReplayCache`].
#[deprecated(note = "use `ReplayCache`")]
pub trait Ledger: Sync {
    /// See [`ReplayCache::is_first_use`].
    fn is_first_use(&self, mark: &[u8], expires: i64) -> impl Future<Output = Option<bool>> + Send;
}

impl<T: Ledger> ReplayCache for T {
    fn is_first_use(
        &self,
        digest: &[u8],
        expires: i64,
    ) -> impl Future<Output = Option<bool>> + Send {
        Ledger::is_first_use(self, digest, expires)
    }
}

impl Issuer {
    /// [`Issuer::with_jwks`], with its error as text.
    #[deprecated(note = "use `Issuer::with_jwks`")]
    pub fn new(id: String, location: JwksLocation) -> Result<Self, String> {
        Self::with_jwks(id, location).map_err(|error| error.to_string())
    }
}

impl SigningKey {
    /// [`SigningKey::parse_pem`], with its error as text.
    #[deprecated(note = "use `SigningKey::parse_pem`")]
    pub fn from_pem(text: &str) -> Result<Self, &'static str> {
        Self::parse_pem(text).map_err(|_| InvalidSigningKey::MESSAGE)
    }

    /// The old name of [`Self::self_issued_token`].
    #[deprecated(note = "use `self_issued_token`")]
    pub fn token(&self, site: &Site, audience: &str, jti: &str) -> Option<String> {
        self.self_issued_token(site, audience, jti)
    }

    /// The old name of [`Self::did_document`].
    #[deprecated(note = "use `did_document`")]
    pub fn document(&self, site: &Site) -> Value {
        self.did_document(site)
    }
}

impl Caller {
    /// The old name of [`Self::identity`].
    #[deprecated(note = "use `identity`")]
    pub fn proof(&self) -> Option<&VerifiedIdentity> {
        self.identity()
    }

    /// The old name of [`Self::is_member_of`].
    #[deprecated(note = "use `is_member_of`")]
    pub fn qualifies(&self, audience: &Audience) -> bool {
        self.is_member_of(audience)
    }

    /// The old name of [`Self::has_same_access`].
    #[deprecated(note = "use `has_same_access`")]
    pub fn stands_as(&self, other: &Self) -> bool {
        self.has_same_access(other)
    }
}

impl Trust {
    /// The old name of [`Self::caller_for`].
    #[deprecated(note = "use `caller_for`")]
    pub fn recall(&self, proof: &VerifiedIdentity) -> Option<Caller> {
        self.caller_for(proof)
    }

    /// The old name of [`Self::auth_metadata`].
    #[deprecated(note = "use `auth_metadata`")]
    pub fn auth(&self) -> Option<Value> {
        self.auth_metadata()
    }

    /// The old name of [`Self::proof_metadata`].
    #[deprecated(note = "use `proof_metadata`")]
    pub fn proofs(&self, audience: Option<&Audience>) -> Value {
        self.proof_metadata(audience)
    }
}
