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
        let matters = |way: &&crate::Membership| {
            audience.is_none_or(|wanted| [wanted, &self.open_to].contains(&&way.audience))
        };
        let is_asked = |kind: &String| {
            self.always_requested().contains(kind)
                || self
                    .audiences
                    .iter()
                    .filter(matters)
                    .any(|way| way.credentials.contains(kind))
        };
        let supported = |kind: String| json!({"types": ["VerifiableCredential", kind], "bindingMethod": "did:web", "profiles": PROFILES});
        json!({
            "@context": [CONTEXT],
            "credentialsSupported": self.credential_types().into_iter().filter(is_asked).map(supported).collect::<Vec<_>>(),
            "auth": self.protocols(),
        })
    }

    fn protocols(&self) -> Vec<Value> {
        let mut protocols = Vec::new();
        if self.dcp.is_some() {
            protocols.push(json!({"protocol": "DCP", "version": "1.0", "profile": PROFILES, "audience": self.own_id, "issuers": self.credential_issuers}));
        }
        for (accepted, issuers) in self.issuers_by_aud() {
            let audience = if let [only] = accepted.as_slice() {
                json!(only)
            } else {
                json!(accepted)
            };
            protocols.push(json!({"protocol": "OAuth", "version": "2.0", "profile": ["jwt"], "audience": audience, "issuers": issuers}));
        }
        if !self.keys.is_empty() {
            protocols.push(
                json!({"protocol": "API key", "version": "PAS 212", "header": crate::API_KEY}),
            );
        }
        protocols
    }

    /// Each list of values that `aud` may have, with the ids of the issuers for which it holds, in the config's order.
    fn issuers_by_aud(&self) -> Vec<(Vec<&str>, Vec<&str>)> {
        let mut groups: Vec<(Vec<&str>, Vec<&str>)> = Vec::new();
        for issuer in &self.issuers {
            let accepted = issuer.accepted_aud(&self.own_id);
            match groups.iter_mut().find(|(aud, _)| *aud == accepted) {
                Some((_, ids)) => ids.push(&issuer.id),
                None => groups.push((accepted, vec![&issuer.id])),
            }
        }
        groups
    }
}
