//! API keys.

use aws_lc_rs::constant_time::verify_slices_are_equal;
use aws_lc_rs::digest::{Digest, SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use catbridge_model::{Audience, Secret};
use serde_json::{Map, Value};

use crate::caller::{Means, Proof, Statement};

/// A secret that a caller is known by.
#[non_exhaustive]
pub struct Key {
    /// The caller's participant id.
    pub name: String,
    /// Whether the caller may write to `/cat`.
    pub can_write: bool,
    /// The audiences that the caller belongs to.
    pub audiences: Vec<Audience>,
    /// What an offer's constraints may ask about the caller.
    pub claims: Map<String, Value>,
    /// Digests have one length, so comparing them does not give away the secret's.
    digest: Digest,
}

/// A second key with the same secret.
#[derive(Debug, thiserror::Error)]
#[error("an earlier key has the same secret")]
#[non_exhaustive]
pub struct RepeatedKey;

impl Key {
    /// A key that can read what is public.
    pub fn new(name: String, secret: &Secret) -> Self {
        Self {
            name,
            can_write: false,
            audiences: Vec::new(),
            claims: Map::new(),
            digest: digest(&SHA256, secret.expose().as_bytes()),
        }
    }

    pub(crate) fn proof(&self) -> Proof {
        let said = Statement {
            claims: self.claims.clone().into(),
            ..Statement::default()
        };
        Proof {
            id: self.name.clone(),
            means: Means::Key,
            statements: vec![said],
        }
    }

    fn is(&self, other: &Digest) -> bool {
        verify_slices_are_equal(self.digest.as_ref(), other.as_ref()).is_ok()
    }
}

impl std::fmt::Debug for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Key")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Keys(Vec<Key>);

impl Keys {
    pub(crate) fn add(&mut self, key: Key) -> Result<(), RepeatedKey> {
        if self.0.iter().any(|other| other.is(&key.digest)) {
            return Err(RepeatedKey);
        }
        self.0.push(key);
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn any_can_write(&self) -> bool {
        self.0.iter().any(|key| key.can_write)
    }

    /// Looks for a key that is bare or a Basic user name, with or without the word `Bearer` or `Basic`.
    pub(crate) fn find_in_authorization(&self, header: &[u8]) -> Option<&Key> {
        if self.is_empty() {
            return None;
        }
        let value = without_scheme(without_scheme(header, "Bearer "), "Basic ");
        let unpadded = value.split(|byte| *byte == b'=').next().unwrap_or_default();
        let decoded = BASE64_STANDARD_NO_PAD.decode(unpadded).unwrap_or_default();
        // Keys are URIs and hold colons, so only the last one parts the name from the empty password.
        let name = decoded.trim_ascii_end();
        self.find(&[value, name.strip_suffix(b":").unwrap_or(name)])
    }

    /// Compares every candidate with every key, so that the time taken says nothing of which was near.
    pub(crate) fn find(&self, candidates: &[&[u8]]) -> Option<&Key> {
        let digests: Vec<Digest> = candidates
            .iter()
            .map(|candidate| digest(&SHA256, candidate))
            .collect();
        let pairs = self
            .0
            .iter()
            .flat_map(|key| digests.iter().map(move |digest| (key, digest)));
        pairs.fold(
            None,
            |found, (key, digest)| if key.is(digest) { Some(key) } else { found },
        )
    }

    /// One caller may have several keys, as while one replaces another.
    pub(crate) fn named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Key> {
        self.0.iter().filter(move |key| key.name == name)
    }
}

pub(crate) fn without_scheme<'a>(header: &'a [u8], scheme: &str) -> &'a [u8] {
    let parts = header
        .split_at_checked(scheme.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(scheme.as_bytes()));
    parts.map_or(header, |(_, rest)| rest).trim_ascii()
}
