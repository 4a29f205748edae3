//! What the operator decided about a node, apart from how it speaks HTTP.

use std::sync::Arc;
use std::time::Duration;

use catbridge_harvest::Harvester;
use catbridge_model::Site;
use catbridge_model::policy::Offer;
use catbridge_outbound::{Credentials, Outbound};
use catbridge_trust::{SigningKey, Trust};
use url::Url;

/// A node's settings. A reload replaces them whole.
#[non_exhaustive]
pub struct Settings {
    /// The publisher and address.
    pub site: Site,
    /// The sources, and how their records are mapped.
    pub harvester: Arc<Harvester>,
    /// How callers are authenticated, and their audiences.
    pub trust: Trust,
    /// The client for callbacks and pulls.
    pub outbound: Arc<Outbound>,
    /// The key in our DID document. It signs callbacks for which there are no other credentials.
    pub own_key: SigningKey,
    /// The scopes of our own credentials that a DCP consumer may read when we call it back.
    pub own_scope: String,
    /// The credentials for callbacks to particular consumers.
    pub callback_credentials: Vec<CallbackCredentials>,
    /// The offers that name the issuers whose claims can meet their constraints, each with those issuers.
    pub offer_issuers: Vec<(Offer, Vec<String>)>,
    /// How long after its request a transfer gives access.
    pub transfer_lifetime: Option<Duration>,
}

impl Settings {
    /// The defaults.
    pub fn new(
        site: Site,
        harvester: Arc<Harvester>,
        outbound: Arc<Outbound>,
        own_key: SigningKey,
    ) -> Self {
        Self {
            trust: Trust::new(site.participant_id.clone(), Arc::clone(&outbound)),
            site,
            harvester,
            outbound,
            own_key,
            own_scope: String::new(),
            callback_credentials: Vec::new(),
            offer_issuers: Vec::new(),
            transfer_lifetime: None,
        }
    }
}

/// The credentials that callbacks bear for one consumer, at one origin.
#[derive(Debug)]
pub struct CallbackCredentials {
    consumer_id: String,
    origin: url::Origin,
    credentials: Credentials,
}

impl CallbackCredentials {
    /// `url` is any URL on the origin of the consumer's callbacks.
    pub fn new(consumer_id: String, url: &Url, credentials: Credentials) -> Self {
        Self {
            consumer_id,
            origin: url.origin(),
            credentials,
        }
    }

    /// The credentials, if they are for this consumer at this URL.
    pub fn matching(&self, consumer_id: &str, url: &Url) -> Option<&Credentials> {
        (self.consumer_id == consumer_id && self.origin == url.origin())
            .then_some(&self.credentials)
    }
}
