//! An identity provider, and the key set that its tokens are checked with.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use catbridge_model::expanded::members;
use catbridge_outbound::{Call, Outbound};
use serde_json::Value;
use tokio::sync::Mutex;
use url::Url;

use crate::PATIENCE;
use crate::cache::Cache;
use crate::jwt::{self, Jwt, PublicKey};

/// How long a key set is used before it is read again.
const FRESH: Duration = Duration::from_secs(300);
/// The least time between two reads, however many unknown key ids come.
const PAUSE: Duration = Duration::from_secs(5);

type Keys = Arc<[(Option<String>, PublicKey)]>;

/// Where a key set is.
#[derive(Clone, Debug)]
pub enum KeySet {
    /// In a file.
    File(PathBuf),
    /// At a URL.
    Url(Url),
}

/// Whose tokens are accepted.
#[derive(Debug)]
#[non_exhaustive]
pub struct Issuer {
    /// The `iss` of its tokens.
    pub id: String,
    /// The claim that holds the caller's participant id.
    pub id_claim: String,
    location: KeySet,
    keys: Cache<(), Keys>,
    last_read: Mutex<Option<Instant>>,
}

impl Issuer {
    /// An issuer. A key set in a file is read now, so that a mistake in it is found at the start.
    pub fn new(id: String, location: KeySet) -> Result<Self, String> {
        let keys = Cache::new(1);
        if let KeySet::File(path) = &location {
            keys.put((), read_file(path)?, FRESH);
        }
        Ok(Self { id, id_claim: "sub".into(), location, keys, last_read: Mutex::default() })
    }

    pub(crate) async fn verify(&self, jwt: &Jwt<'_>, outbound: &Outbound) -> Result<(), String> {
        let fits =
            |(id, _): &&(Option<String>, PublicKey)| jwt.kid().is_none() || id.is_none() || id.as_deref() == jwt.kid();
        let keys = match self.keys.get(&()).filter(|keys| keys.iter().any(|key| fits(&key))) {
            Some(keys) => keys,
            None => self.refresh(outbound).await.ok_or("its issuer's keys cannot be had")?,
        };
        let unknown = Err("its kid is not among its issuer's keys".into());
        keys.iter().filter(fits).fold(unknown, |outcome, (_, key)| outcome.or_else(|_| jwt.verify(key)))
    }

    async fn refresh(&self, outbound: &Outbound) -> Option<Keys> {
        let mut last_read = self.last_read.lock().await;
        if last_read.is_none_or(|at| at.elapsed() >= PAUSE) {
            *last_read = Some(Instant::now());
            let read = match &self.location {
                KeySet::File(path) => read_file(path),
                KeySet::Url(url) => outbound
                    .read_json(Call::get(url.clone()), PATIENCE)
                    .await
                    .map_err(|e| e.to_string())
                    .and_then(|set| parse(&set)),
            };
            *last_read = Some(Instant::now());
            match read {
                Ok(keys) => return Some(self.keys.put((), keys, FRESH)),
                Err(cause) => tracing::warn!("cannot read the keys of {}: {cause}", self.id),
            }
        }
        self.keys.get(&())
    }
}

fn read_file(path: &std::path::Path) -> Result<Keys, String> {
    let read = || {
        let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
        let text = catbridge_model::text::decode(&bytes, None).map_err(|error| error.to_string())?;
        parse(&serde_json::from_str(&text).map_err(|error| format!("it is not JSON: {error}"))?)
    };
    read().map_err(|cause: String| format!("{}: {cause}", path.display()))
}

fn parse(set: &Value) -> Result<Keys, String> {
    let read = |jwk| Some((jwt::text(jwk, "kid").map(Into::into), PublicKey::from_jwk(jwk)?));
    let keys: Keys = members(set.get("keys").unwrap_or(set)).iter().filter_map(read).collect();
    if keys.is_empty() { Err("it has no RSA, P-256, P-384 or Ed25519 key for signatures".into()) } else { Ok(keys) }
}
