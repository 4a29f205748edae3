//! The verifier's side of the Decentralized Claims Protocol 1.0.

mod credential;
mod did;
mod schema;
mod status;

use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::digest::{SHA256, digest};
use catbridge_outbound::{Call, OAuthClient, Outbound, OutboundError};
use http::header::AUTHORIZATION;
use jiff::Timestamp;
use serde_json::json;
use tokio::sync::Semaphore;
use url::Url;

use crate::cache::{Cache, FetchCache};
use crate::caller::{Means, Proof};
use crate::error::VerifyError;
use crate::jwt::{Jwt, SKEW};
use crate::{Ledger, PATIENCE, Refusal};
use did::Document;
pub(crate) use status::StatusEntry;

pub(crate) const CONTEXT: &str = "https://w3id.org/dspace-dcp/v1.0/dcp.jsonld";
pub(crate) const PROFILES: [&str; 2] = ["vc11-sl2021/jwt", "vc20-bssl/jwt"];
/// The longest that a token may still last, in seconds, since its id is kept until then.
const MAX_LIFE: i64 = 24 * 3600;
/// The most callers being verified at once. Each makes us call out.
const AT_ONCE: usize = 256;
/// The longest that one verification may take.
const DEADLINE: Duration = Duration::from_secs(30);

/// How DCP callers are verified.
#[derive(Debug)]
#[non_exhaustive]
pub struct Dcp {
    /// The token service of our wallet.
    pub wallet: OAuthClient,
    /// The first part of each scope that we ask for.
    pub scope_alias: String,
    /// The credential types that every caller is asked for, beside those that audiences name.
    pub credential_types: Vec<String>,
    /// How long DID documents, status lists and schemas are kept.
    pub cache_for: Duration,
    /// Whether DIDs resolve over plain HTTP, and wallets, status lists and schemas may be on it.
    pub uses_http: bool,
    documents: Cache<String, Arc<Document>>,
    /// By URL and issuer.
    lists: FetchCache<(String, String), Arc<status::StatusList>>,
    schemas: FetchCache<Url, Arc<schema::Schema>>,
    turns: Semaphore,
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
            documents: Cache::new(1024),
            lists: FetchCache::new(64),
            schemas: FetchCache::new(64),
            turns: Semaphore::new(AT_ONCE),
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

pub(crate) struct Verifier<'a> {
    pub(crate) dcp: &'a Dcp,
    pub(crate) outbound: &'a Outbound,
    pub(crate) own_id: &'a str,
    /// The trusted issuers of credentials.
    pub(crate) issuers: &'a [String],
    /// The credential types that a caller is asked for.
    pub(crate) types: Vec<String>,
}

impl Verifier<'_> {
    /// What a self-issued token proves, and when it expires.
    pub(crate) async fn verify(
        &self,
        jwt: &Jwt<'_>,
        ledger: &impl Ledger,
    ) -> Result<(Proof, i64), Refusal> {
        let _turn = self
            .dcp
            .turns
            .try_acquire()
            .map_err(|_| Refusal::Unavailable("too many callers are being verified"))?;
        let (did, jti, expires) = self.check_token(jwt).await?;
        // After the signature, so that nobody can spend another's token id.
        let mark = digest(&SHA256, format!("{did}\n{jti}").as_bytes());
        if !ledger
            .is_first_use(mark.as_ref(), expires + SKEW)
            .await
            .ok_or(Refusal::Unavailable("the journal is not available"))?
        {
            return Err(Refusal::BadToken("it has been used before".into()));
        }
        let mut proof = Proof {
            id: did.into(),
            means: Means::Dcp,
            statements: Vec::new(),
        };
        if !self.types.is_empty() {
            let asking = async {
                self.statements(&self.query(did, jwt.text("token")).await?, did)
                    .await
            };
            let answer = tokio::time::timeout(DEADLINE, asking)
                .await
                .unwrap_or(Err("its credentials took too long to check".into()));
            proof.statements = answer?;
        }
        let expires = proof
            .statements
            .iter()
            .filter_map(|said| said.until)
            .fold(expires, i64::min);
        Ok((proof, expires))
    }

    async fn check_token<'t>(
        &self,
        jwt: &'t Jwt<'_>,
    ) -> Result<(&'t str, &'t str, i64), VerifyError> {
        let did = jwt
            .text("sub")
            .filter(|_| jwt.text("sub") == jwt.text("iss"))
            .ok_or("its iss and sub differ")?;
        jwt.check_audience(self.own_id)?;
        let (expires, jti) = (
            jwt.check_times()?.ok_or("it has no exp")?,
            jwt.text("jti").ok_or("it has no jti")?,
        );
        if expires > Timestamp::now().as_second() + MAX_LIFE + SKEW {
            return Err("it lasts more than a day".into());
        }
        self.resolve(did)
            .await?
            .verify(jwt, "capabilityInvocation")?;
        Ok((did, jti, expires))
    }

    async fn resolve(&self, did: &str) -> Result<Arc<Document>, VerifyError> {
        if let Some(document) = self.dcp.documents.get(&did.to_owned()) {
            return Ok(document);
        }
        let url = did::url(did, if self.dcp.uses_http { "http" } else { "https" })
            .ok_or("its signer is not a did:web")?;
        let mut call = Call::get(url);
        // Else any open redirect on a host would give away that host's identity.
        call.may_leave_origin = false;
        let json = self
            .outbound
            .read_json(call, PATIENCE)
            .await
            .map_err(|error| {
                if self.issuers.iter().any(|issuer| issuer == did) {
                    unavailable("an issuer's DID document cannot be had", &error)
                } else {
                    unreachable("its signer's DID document", &error)
                }
            })?;
        Ok(self.dcp.documents.put(
            did.into(),
            Arc::new(Document::read(did, &json)?),
            self.dcp.cache_for,
        ))
    }

    /// Asks the caller's wallet for presentations.
    async fn query(
        &self,
        did: &str,
        access: Option<&str>,
    ) -> Result<serde_json::Value, VerifyError> {
        let service = self.resolve(did).await?.credential_service.clone();
        let mut url = self
            .check_scheme(service.ok_or("the caller's DID document has no CredentialService")?)?;
        url.set_path(&format!(
            "{}/presentations/query",
            url.path().trim_end_matches('/')
        ));
        if access.is_none() && self.dcp.wallet.needs_access_token() {
            return Err("it has no token claim, with which to ask for its credentials".into());
        }
        let own = self
            .dcp
            .wallet
            .presentation_query_token(self.outbound, did, access)
            .await;
        let own =
            own.map_err(|error| unavailable("this catalogue's own wallet cannot be had", &error))?;
        let message = json!({"@context": [CONTEXT], "type": "PresentationQueryMessage", "scope": self.dcp.scopes(&self.types)});
        let mut call = Call::post(url.clone(), &message).with_secret(
            &url,
            AUTHORIZATION,
            &format!("Bearer {}", own.expose()),
        );
        call.may_leave_origin = false;
        self.outbound
            .read_json(call, PATIENCE)
            .await
            .map_err(|error| unreachable("the caller's wallet", &error))
    }

    fn check_scheme(&self, url: Url) -> Result<Url, String> {
        if url.scheme() == "https" || self.dcp.uses_http {
            Ok(url)
        } else {
            Err("a wallet, status list or schema is not on HTTPS".into())
        }
    }
}

/// For a server of the caller's. The cause goes to the log alone, or a caller could learn from it what answers at an
/// address of its choosing.
fn unreachable(what: &str, error: &OutboundError) -> VerifyError {
    tracing::warn!("a DCP caller is refused: {error}");
    VerifyError::Invalid(format!("{what} cannot be had"))
}

/// For a server of ours or of a trusted issuer's, whose failure is not the caller's fault.
fn unavailable(cause: &'static str, error: &OutboundError) -> VerifyError {
    tracing::warn!("a DCP caller cannot be checked: {error}");
    VerifyError::Unavailable(cause)
}
