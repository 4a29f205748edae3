//! Who belongs to an audience.

use catbridge_model::Audience;
use catbridge_model::expanded::members;
use serde_json::{Map, Value};

use crate::caller::{Statement, text};

/// An audience, and the ways into it other than a key.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Membership {
    /// The audience.
    pub audience: Audience,
    /// A caller belongs if one token or credential has all of these. Each value of a list is needed.
    pub claims: Map<String, Value>,
    /// A caller belongs if it has a credential of each of these types.
    pub credentials: Vec<String>,
    /// Whose word counts. If empty, that of every trusted issuer.
    pub issuers: Vec<String>,
    /// Whether its datasets and offers are shown to all, and refused only at negotiation.
    pub is_listed: bool,
}

impl Membership {
    /// An audience that only keys belong to.
    pub fn new(audience: Audience) -> Self {
        Self {
            audience,
            claims: Map::new(),
            credentials: Vec::new(),
            issuers: Vec::new(),
            is_listed: false,
        }
    }

    pub(crate) fn admits(&self, statements: &[Statement]) -> bool {
        let counted = || statements.iter().filter(|said| said.is_from(&self.issuers));
        let has_claims = |said: &Statement| {
            self.claims.iter().all(|(name, wanted)| {
                let (given, wanted) = (said.values(name), members(wanted));
                !wanted.is_empty() && wanted.iter().all(|value| given.contains(&text(value)))
            })
        };
        let has_credential = |kind: &String| counted().any(|said| said.types.contains(kind));
        (!self.claims.is_empty() && counted().any(has_claims))
            || (!self.credentials.is_empty() && self.credentials.iter().all(has_credential))
    }
}
