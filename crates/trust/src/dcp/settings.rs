//! The verifier's settings, and the state that its verifications share.

use std::sync::Arc;
use std::time::Duration;

use catbridge_outbound::OAuthClient;
use tokio::sync::Semaphore;
use url::Url;

use super::did::DidDocument;
use super::schema::Schema;
use crate::cache::{FetchCache, TtlCache};
use crate::status_list::StatusList;

pub(crate) const CONTEXT: &str = "https://w3id.org/dspace-dcp/v1.0/dcp.jsonld";
pub(crate) const PROFILES: [&str; 2] = ["vc11-sl2021/jwt", "vc20-bssl/jwt"];
/// Each verification makes outbound requests, so their number is bounded.
const MAX_CONCURRENT_VERIFICATIONS: usize = 256;

/// How DCP callers are verified.
#[derive(Debug)]
#[non_exhaustive]
pub struct Dcp {
    /// The secure token service of our wallet.
    pub wallet: OAuthClient,
    /// The alias that each requested scope starts with.
    pub scope_alias: String,
    /// The credential types that every caller is asked for, beside those that audiences name.
    pub credential_types: Vec<String>,
    /// How long DID documents, status lists and schemas are cached.
    pub cache_for: Duration,
    /// Whether DIDs resolve over plain HTTP, and wallets, status lists and schemas may be on it.
    pub uses_http: bool,
    pub(super) did_documents: TtlCache<String, Arc<DidDocument>>,
    /// By URL and issuer.
    pub(super) status_lists: FetchCache<(String, String), Arc<StatusList>>,
    pub(super) schemas: FetchCache<Url, Arc<Schema>>,
    pub(super) verifications: Semaphore,
}

impl Dcp {
    /// The defaults.
    pub fn new(wallet: OAuthClient) -> Self {
        Self {
            wallet,
            scope_alias: "org.eclipse.dspace.dcp.vc.type".into(),
            credential_types: Vec::new(),
            cache_for: Duration::from_secs(60),
            uses_http: false,
            did_documents: TtlCache::new(1024),
            status_lists: FetchCache::new(64),
            schemas: FetchCache::new(64),
            verifications: Semaphore::new(MAX_CONCURRENT_VERIFICATIONS),
        }
    }

    /// The scopes that ask for credentials of these types.
    pub fn scopes(&self, types: &[String]) -> Vec<String> {
        types
            .iter()
            .map(|kind| format!("{}:{kind}:read", self.scope_alias))
            .collect()
    }
}
