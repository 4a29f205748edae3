//! An identity provider's JWK set, kept through its outages for a bounded time.

use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use catbridge_model::expanded::members;
use catbridge_outbound::{Call, Outbound, OutboundError};
use serde_json::Value;
use tokio::sync::Mutex;
use url::Url;

use crate::jwt::{self, PublicKey};
use crate::{Issuer, PATIENCE};

/// The least time between two reads, however many unknown key ids come.
const PAUSE: Duration = Duration::from_secs(5);

/// Where a key set is.
#[derive(Clone, Debug)]
pub enum KeySet {
    /// In a file.
    File(PathBuf),
    /// At a URL.
    Url(Url),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error(transparent)]
    Fetch(#[from] OutboundError),
}

const NO_KEYS: &str = "it has no RSA, P-256, P-384 or Ed25519 key for signatures";

/// The keys of one reading, each with its `kid`.
#[derive(Debug)]
pub(crate) struct Keys {
    keys: Vec<(Option<String>, PublicKey)>,
    read_at: Instant,
}

impl Keys {
    /// `None` if `set` is neither a JWK set nor a key. An empty set is how an issuer withdraws all of its keys.
    fn parse(set: &Value) -> Option<Self> {
        let read = |jwk| {
            Some((
                jwt::text(jwk, "kid").map(Into::into),
                PublicKey::from_jwk(jwk)?,
            ))
        };
        let keys: Vec<_> = members(set.get("keys").unwrap_or(set))
            .iter()
            .filter_map(read)
            .collect();
        let is_set = set.get("keys").is_some_and(Value::is_array);
        (is_set || !keys.is_empty()).then(|| Self {
            keys,
            read_at: Instant::now(),
        })
    }

    /// The keys that may have signed a token with this `kid`.
    pub(crate) fn matching(&self, kid: Option<&str>) -> impl Iterator<Item = &PublicKey> {
        let fits = move |id: Option<&str>| kid.is_none() || id.is_none() || id == kid;
        self.keys
            .iter()
            .filter(move |(id, _)| fits(id.as_deref()))
            .map(|(_, key)| key)
    }
}

#[derive(Debug)]
pub(crate) struct KeyCache {
    location: KeySet,
    last_good: RwLock<Option<Arc<Keys>>>,
    /// Locked for as long as a read takes.
    last_attempt: Mutex<Option<Attempt>>,
}

#[derive(Clone, Copy, Debug)]
struct Attempt {
    ended_at: Instant,
    succeeded: bool,
}

impl KeyCache {
    pub(crate) fn new(location: KeySet) -> Result<Self, ReadError> {
        let mut last_good = None;
        if let KeySet::File(path) = &location {
            let keys = read_file(path)?;
            if keys.keys.is_empty() {
                return Err(ReadError::File {
                    path: path.clone(),
                    cause: NO_KEYS.into(),
                });
            }
            last_good = Some(Arc::new(keys));
        }
        Ok(Self {
            location,
            last_good: RwLock::new(last_good),
            last_attempt: Mutex::default(),
        })
    }

    /// The keys by which to judge a token with this `kid`, or `None` if it cannot be judged now.
    pub(crate) async fn get(
        &self,
        issuer: &Issuer,
        kid: Option<&str>,
        outbound: &Outbound,
    ) -> Option<Arc<Keys>> {
        let younger_than = |age: Duration| {
            self.last_good()
                .filter(|keys| keys.read_at.elapsed() < age && keys.matching(kid).next().is_some())
        };
        if let Some(fresh) = younger_than(issuer.cache_for) {
            return Some(fresh);
        }
        let stale = || younger_than(issuer.cache_for.saturating_add(issuer.max_stale));
        let mut last_attempt = match (self.last_attempt.try_lock(), stale()) {
            (Ok(lock), _) => lock,
            // Another caller is reading the set, which may hang.
            (Err(_), Some(keys)) => return Some(keys),
            (Err(_), None) => self.last_attempt.lock().await,
        };
        let attempt = match *last_attempt {
            Some(recent) if recent.ended_at.elapsed() < PAUSE.min(issuer.cache_for) => recent,
            _ => *last_attempt.insert(self.refresh(issuer, outbound).await),
        };
        if attempt.succeeded {
            self.last_good()
        } else {
            stale()
        }
    }

    fn last_good(&self) -> Option<Arc<Keys>> {
        self.last_good
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    async fn refresh(&self, issuer: &Issuer, outbound: &Outbound) -> Attempt {
        let read = match &self.location {
            KeySet::File(path) => read_file(path),
            KeySet::Url(url) => fetch(url, outbound).await,
        };
        let succeeded = read.is_ok();
        match read {
            Ok(keys) => {
                if keys.keys.is_empty() {
                    tracing::warn!("the key set of {} admits nobody: {NO_KEYS}", issuer.id);
                }
                *self
                    .last_good
                    .write()
                    .unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(keys));
            }
            Err(error) => tracing::warn!("cannot read the keys of {}: {error}", issuer.id),
        }
        Attempt {
            ended_at: Instant::now(),
            succeeded,
        }
    }
}

async fn fetch(url: &Url, outbound: &Outbound) -> Result<Keys, ReadError> {
    let set = outbound.read_json(Call::get(url.clone()), PATIENCE).await?;
    Ok(Keys::parse(&set).ok_or_else(|| OutboundError::new(url, NO_KEYS))?)
}

fn read_file(path: &Path) -> Result<Keys, ReadError> {
    let failed = |cause: String| ReadError::File {
        path: path.into(),
        cause,
    };
    let bytes = std::fs::read(path).map_err(|error| failed(error.to_string()))?;
    let text =
        catbridge_model::text::decode(&bytes, None).map_err(|error| failed(error.to_string()))?;
    let set =
        serde_json::from_str(&text).map_err(|error| failed(format!("it is not JSON: {error}")))?;
    Keys::parse(&set).ok_or_else(|| failed(NO_KEYS.into()))
}
