//! Request in, viewer out: who is calling, and what they may see and do.

mod caller;
mod key;

use http::HeaderMap;
use http::header::AUTHORIZATION;

pub use caller::{Caller, Refusal};
pub use key::{Key, RepeatedKey};

/// The header that carries a key (PAS 212, 7.1).
pub const API_KEY: &str = "x-api-key";

/// Everything by which a caller can be known.
#[derive(Debug, Default)]
pub struct Trust {
    keys: key::Keys,
}

impl Trust {
    /// Accepts one more key.
    pub fn add_key(&mut self, key: Key) -> Result<(), RepeatedKey> {
        self.keys.add(key)
    }

    /// The caller that a request's headers show.
    pub async fn identify(&self, headers: &HeaderMap) -> Result<Caller, Refusal> {
        if let Some(given) = headers.get(API_KEY).filter(|_| !self.keys.is_empty()) {
            return self.keys.find(&[given.as_bytes()]).ok_or(Refusal::UnknownKey);
        }
        // EDC always sends an Authorization header, so one that means nothing here is no reason to refuse.
        Ok(headers
            .get(AUTHORIZATION)
            .and_then(|given| self.keys.find_in_authorization(given.as_bytes()))
            .unwrap_or_default())
    }

    /// Fails unless `caller` may write.
    pub fn check_writer(&self, caller: &Caller) -> Result<(), Refusal> {
        match (caller.can_write, self.keys.any_can_write()) {
            (true, _) => Ok(()),
            (false, true) => Err(Refusal::NotAWriter),
            (false, false) => Err(Refusal::WritesDisabled),
        }
    }
}
