//! What the well-known documents say of the proofs that are accepted.

use catbridge_model::Audience;
use serde_json::{Value, json};

use crate::Trust;
use crate::dcp::{CONTEXT, PROFILES};

impl Trust {
    /// The `auth` of a version in `dspace-version`, which has room for one protocol.
    pub fn auth(&self) -> Option<Value> {
        self.protocols().into_iter().next()
    }

    /// The body of `dspace-trust`, for the whole catalogue or for the part that `audience` guards.
    pub fn proofs(&self, audience: Option<&Audience>) -> Value {
        let matters =
            |way: &&crate::Membership| audience.is_none_or(|wanted| [wanted, &self.open_to].contains(&&way.audience));
        let is_asked = |kind: &String| self.audiences.iter().filter(matters).any(|way| way.credentials.contains(kind));
        let supported = |kind: String| json!({"types": ["VerifiableCredential", kind], "bindingMethod": "did:web", "profiles": PROFILES});
        json!({
            "@context": [CONTEXT],
            "credentialsSupported": self.credential_types().into_iter().filter(is_asked).map(supported).collect::<Vec<_>>(),
            "auth": self.protocols(),
        })
    }

    fn protocols(&self) -> Vec<Value> {
        let (audience, issuers) = (&self.own_id, self.issuers.iter().map(|issuer| &issuer.id).collect::<Vec<_>>());
        let dcp = || json!({"protocol": "DCP", "version": "1.0", "profile": PROFILES, "audience": audience, "issuers": self.credential_issuers});
        let jwt = || json!({"protocol": "OAuth", "version": "2.0", "profile": ["jwt"], "audience": audience, "issuers": issuers});
        let key = || json!({"protocol": "API key", "version": "PAS 212", "header": crate::API_KEY});
        [self.dcp.is_some().then(dcp), (!issuers.is_empty()).then(jwt), (!self.keys.is_empty()).then(key)]
            .into_iter()
            .flatten()
            .collect()
    }
}
