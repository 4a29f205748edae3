//! An identity provider, and what its tokens must say.

use std::time::Duration;

use catbridge_outbound::{Credentials, Outbound};

use crate::error::VerifyError;
use crate::jwt::Jwt;
use crate::key_set::{KeyCache, KeySet};

/// Whose tokens are accepted.
#[derive(Debug)]
#[non_exhaustive]
pub struct Issuer {
    /// The `iss` of its tokens.
    pub id: String,
    /// The claim that holds the caller's participant id.
    pub id_claim: String,
    /// A token's `aud` must have one of these. If empty, it must have our participant id.
    pub aud: Vec<String>,
    /// How long its key set is used before it is read again.
    pub cache_for: Duration,
    /// How much longer the last good keys are used while the key set cannot be read.
    pub max_stale: Duration,
    /// What callbacks bear for the consumers who came with its tokens.
    pub callback_credentials: Option<Credentials>,
    keys: KeyCache,
}

impl Issuer {
    /// An issuer. A key set in a file is read now, so that a mistake in it is found at the start.
    pub fn new(id: String, location: KeySet) -> Result<Self, String> {
        Ok(Self {
            id,
            id_claim: "sub".into(),
            aud: Vec::new(),
            cache_for: Duration::from_secs(300),
            max_stale: Duration::from_secs(3600),
            callback_credentials: None,
            keys: KeyCache::new(location).map_err(|error| error.to_string())?,
        })
    }

    /// The values of `aud` that are accepted.
    pub(crate) fn accepted_aud<'a>(&'a self, own_id: &'a str) -> Vec<&'a str> {
        if self.aud.is_empty() {
            vec![own_id]
        } else {
            self.aud.iter().map(String::as_str).collect()
        }
    }

    pub(crate) fn check_audience(&self, jwt: &Jwt<'_>, own_id: &str) -> Result<(), VerifyError> {
        let accepted = self.accepted_aud(own_id);
        if accepted.iter().any(|audience| jwt.is_for(audience)) {
            Ok(())
        } else {
            Err(format!("its aud is not {}", accepted.join(" or ")).into())
        }
    }

    /// Checks the signature.
    pub(crate) async fn verify(
        &self,
        jwt: &Jwt<'_>,
        outbound: &Outbound,
    ) -> Result<(), VerifyError> {
        let keys = self.keys.get(self, jwt.kid(), outbound).await;
        let keys = keys.ok_or(VerifyError::Unavailable("its issuer's keys cannot be had"))?;
        let mut outcome = Err("its kid is not among its issuer's keys".into());
        for key in keys.matching(jwt.kid()) {
            outcome = outcome.or_else(|_| jwt.verify(key));
        }
        Ok(outcome?)
    }
}
