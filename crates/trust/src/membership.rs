//! Who belongs to an audience.

use catbridge_model::Audience;
use catbridge_model::expanded::members;
use serde_json::{Map, Value};

use crate::identity::ClaimSet;
use crate::json::to_text;

/// An audience, and the claims or credentials that make a caller a member. An API key lists its
/// own audiences.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Membership {
    /// The audience.
    pub audience: Audience,
    /// A caller belongs if one token or credential has all of these, with each value of a list.
    pub claims: Map<String, Value>,
    /// A caller belongs if it has a credential of each of these types.
    pub credentials: Vec<String>,
    /// The issuers whose claims count. If empty, every trusted issuer.
    pub issuers: Vec<String>,
    /// Whether its datasets and offers are shown to all, and refused only at negotiation.
    pub is_listed: bool,
}

impl Membership {
    /// An audience that only API keys belong to.
    pub fn new(audience: Audience) -> Self {
        Self {
            audience,
            claims: Map::new(),
            credentials: Vec::new(),
            issuers: Vec::new(),
            is_listed: false,
        }
    }

    pub(crate) fn admits(&self, claim_sets: &[ClaimSet]) -> bool {
        let accepted = || claim_sets.iter().filter(|set| set.is_from(&self.issuers));
        let has_credential = |kind: &String| accepted().any(|set| set.has_type(kind));
        let by_claims = !self.claims.is_empty() && accepted().any(|set| self.matches_claims(set));
        let by_credentials =
            !self.credentials.is_empty() && self.credentials.iter().all(has_credential);
        by_claims || by_credentials
    }

    fn matches_claims(&self, set: &ClaimSet) -> bool {
        self.claims.iter().all(|(name, required)| {
            let required = members(required);
            let given = set.values(name);
            !required.is_empty() && required.iter().all(|value| given.contains(&to_text(value)))
        })
    }
}
