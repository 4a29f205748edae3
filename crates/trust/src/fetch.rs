//! What all fetches of keys and credentials have in common.

use std::time::Duration;

/// The limit for one fetch of a JWK set, DID document, presentation, status list or schema.
pub(crate) const FETCH_TIMEOUT: Duration = Duration::from_secs(10);
