//! Request in, viewer out: who is calling, and what they may see and do.

mod access_token;
mod assertion;
mod cache;
mod caller;
mod dcp;
mod error;
mod identify;
mod issuer;
mod jwt;
mod key;
mod key_set;
mod membership;
mod metadata;
mod own;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use catbridge_model::Audience;
use catbridge_outbound::{Credentials, Outbound};

pub use assertion::{AssertionKey, CertificateError};
pub use caller::{Caller, Proof, Refusal};
pub use dcp::Dcp;
pub use issuer::Issuer;
pub use key::{Key, RepeatedKey};
pub use key_set::KeySet;
pub use membership::Membership;
pub use own::OwnKey;

use caller::Means;

/// The header that carries a key (PAS 212, 7.1).
pub const API_KEY: &str = "x-api-key";
/// How long one fetch of a key set, DID document, presentation, status list or schema may take.
const PATIENCE: Duration = Duration::from_secs(10);

/// Remembers the tokens that may be shown only once.
pub trait Ledger: Sync {
    /// Notes `mark` until `expires`, in seconds since 1970, and says whether it is new. `None` is a failure.
    fn is_first_use(&self, mark: &[u8], expires: i64) -> impl Future<Output = Option<bool>> + Send;
}

/// Everything by which a caller can be known.
#[derive(Debug)]
#[non_exhaustive]
pub struct Trust {
    /// The audiences. Nobody belongs to any other.
    pub audiences: Vec<Membership>,
    /// The issuers of tokens.
    pub issuers: Vec<Issuer>,
    /// The DIDs of the issuers of credentials.
    pub credential_issuers: Vec<String>,
    /// How DCP callers are verified, if they are.
    pub dcp: Option<Dcp>,
    /// The audience outside which the whole catalogue is closed.
    pub open_to: Audience,
    keys: key::Keys,
    own_id: String,
    outbound: Arc<Outbound>,
    /// Issuers' tokens that have passed, by digest.
    verified: cache::Cache<Vec<u8>, Caller>,
}

impl Trust {
    /// Knows nobody. Tokens must be meant for `own_id`.
    pub fn new(own_id: String, outbound: Arc<Outbound>) -> Self {
        let (audiences, issuers, credential_issuers, dcp, open_to, keys) = Default::default();
        Self {
            audiences,
            issuers,
            credential_issuers,
            dcp,
            open_to,
            keys,
            own_id,
            outbound,
            verified: cache::Cache::new(16_384),
        }
    }

    /// Accepts one more key.
    pub fn add_key(&mut self, key: Key) -> Result<(), RepeatedKey> {
        self.keys.add(key)
    }

    /// The issuers that an audience names, or that any part of a combined one does. Empty if it names none.
    pub fn issuers_of(&self, audience: &Audience) -> Vec<String> {
        let names: Vec<&str> = audience.as_str().split(['\n', '\t']).collect();
        let parts = self
            .audiences
            .iter()
            .filter(|way| names.contains(&way.audience.as_str()));
        let issuers: BTreeSet<&String> = parts.flat_map(|way| &way.issuers).collect();
        issuers.into_iter().cloned().collect()
    }

    /// What callbacks bear for a consumer who came with an issuer's token, if we are a client of that issuer too.
    pub fn callback_credentials(&self, consumer: &Proof) -> Option<&Credentials> {
        let Means::Token(id) = &consumer.means else {
            return None;
        };
        self.issuers
            .iter()
            .find(|issuer| issuer.id == *id)?
            .callback_credentials
            .as_ref()
    }

    /// The credential types that a DCP caller is asked for.
    pub(crate) fn credential_types(&self) -> Vec<String> {
        let mut types: BTreeSet<&String> = self
            .audiences
            .iter()
            .flat_map(|way| &way.credentials)
            .collect();
        types.extend(self.always_requested());
        types.into_iter().cloned().collect()
    }

    /// Those that it is asked for even if no audience names them.
    pub(crate) fn always_requested(&self) -> &[String] {
        self.dcp.as_ref().map_or(&[], |dcp| &dcp.credential_types)
    }

    /// Fails unless `caller` may write.
    pub fn check_writer(&self, caller: &Caller) -> Result<(), Refusal> {
        match (caller.0.can_write, self.keys.any_can_write()) {
            (true, _) => Ok(()),
            (false, true) => Err(Refusal::NotAWriter),
            (false, false) => Err(Refusal::WritesDisabled),
        }
    }
}
