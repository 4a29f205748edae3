//! What the well-known documents of DSP say about authentication.

use catbridge_model::Audience;
use serde_json::{Value, json};

use crate::api_key::API_KEY;
use crate::dcp::{CONTEXT, PROFILES};
use crate::trust::Trust;

impl Trust {
    /// The `auth` of a version in `/.well-known/dspace-version`, which has room for one protocol.
    pub fn auth_metadata(&self) -> Option<Value> {
        self.auth_protocols().into_iter().next()
    }

    /// The body of `/.well-known/dspace-trust`, for the whole catalogue or for the part of it that
    /// is restricted to `audience`.
    pub fn proof_metadata(&self, audience: Option<&Audience>) -> Value {
        let mut supported = Vec::new();
        for credential_type in self.requested_types() {
            if self.is_needed(&credential_type, audience) {
                supported.push(json!({
                    "types": ["VerifiableCredential", credential_type],
                    "bindingMethod": "did:web",
                    "profiles": PROFILES,
                }));
            }
        }
        json!({
            "@context": [CONTEXT],
            "credentialsSupported": supported,
            "auth": self.auth_protocols(),
        })
    }

    /// Whether a credential of this type bears on access to `audience`, or to any if it is `None`.
    fn is_needed(&self, credential_type: &String, audience: Option<&Audience>) -> bool {
        if self.always_requested_types().contains(credential_type) {
            return true;
        }
        let is_relevant =
            |other: &Audience| audience.is_none_or(|own| own == other) || *other == self.open_to;
        self.audiences.iter().any(|membership| {
            is_relevant(&membership.audience) && membership.credentials.contains(credential_type)
        })
    }

    fn auth_protocols(&self) -> Vec<Value> {
        let mut protocols = Vec::new();
        if self.dcp.is_some() {
            protocols.push(json!({
                "protocol": "DCP",
                "version": "1.0",
                "profile": PROFILES,
                "audience": self.own_id,
                "issuers": self.credential_issuers,
            }));
        }
        for (accepted, issuers) in self.issuers_by_aud() {
            let audience = match accepted.as_slice() {
                [only] => json!(only),
                several => json!(several),
            };
            protocols.push(json!({
                "protocol": "OAuth",
                "version": "2.0",
                "profile": ["jwt"],
                "audience": audience,
                "issuers": issuers,
            }));
        }
        if !self.api_keys.is_empty() {
            protocols.push(json!({"protocol": "API key", "version": "PAS 212", "header": API_KEY}));
        }
        protocols
    }

    /// The issuers' ids, grouped by the values of `aud` that they accept, in the config's order.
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
