//! Who made a request, and what it is authorised for.

use std::sync::Arc;

use catbridge_model::{Audience, Viewer};
use jiff::Timestamp;
use serde_json::Value;

use crate::auth_error::AuthError;
use crate::identity::{AuthMethod, VerifiedIdentity};

/// Whoever made a request. The default is anonymous.
#[derive(Clone, Debug, Default)]
pub struct Caller(pub(crate) Arc<Access>);

#[derive(Debug, Default)]
pub(crate) struct Access {
    pub(crate) identity: Option<VerifiedIdentity>,
    /// Sees the audiences of `member_of`, and those that are listed to all.
    pub(crate) viewer: Viewer,
    pub(crate) member_of: Viewer,
    pub(crate) can_write: bool,
    pub(crate) is_admin: bool,
    /// Whether the catalogue as a whole is open to it.
    pub(crate) is_admitted: bool,
    pub(crate) expires: Option<Timestamp>,
}

impl Caller {
    /// Its participant id, unless it is anonymous.
    pub fn id(&self) -> Option<&str> {
        self.identity().map(VerifiedIdentity::id)
    }

    /// Its identity, unless it is anonymous.
    pub fn identity(&self) -> Option<&VerifiedIdentity> {
        self.0.identity.as_ref()
    }

    /// What it may see.
    pub fn viewer(&self) -> &Viewer {
        &self.0.viewer
    }

    /// Whether it belongs to `audience`. Seeing an audience that is listed to all is not enough.
    pub fn is_member_of(&self, audience: &Audience) -> bool {
        self.0.is_admitted && self.0.member_of.sees(audience)
    }

    /// The values of a claim in its token, credentials or API key.
    pub fn claim(&self, name: &str) -> Vec<String> {
        self.claim_from(name, &[])
    }

    /// The values of a claim from these issuers, or from any if the list is empty. An API key's
    /// claims come from the operator, and always count.
    pub fn claim_from(&self, name: &str, issuers: &[String]) -> Vec<String> {
        let Some(identity) = self.identity() else {
            return Vec::new();
        };
        let is_api_key = identity.method == AuthMethod::ApiKey;
        identity
            .claim_sets
            .iter()
            .filter(|set| is_api_key || set.is_from(issuers))
            .flat_map(|set| set.values(name))
            .collect()
    }

    /// The `credentialSubject` of each of its credentials of this type from these issuers, or from
    /// any if the list is empty.
    pub fn credential_claims(&self, credential_type: &str, issuers: &[String]) -> Vec<&Value> {
        let Some(identity) = self.identity() else {
            return Vec::new();
        };
        identity
            .claim_sets
            .iter()
            .filter(|set| set.has_type(credential_type) && set.is_from(issuers))
            .map(|set| &set.claims)
            .collect()
    }

    /// Whether it sees, and is a member of, the same audiences as `other`.
    pub fn has_same_access(&self, other: &Self) -> bool {
        self.0.viewer == other.0.viewer && self.0.member_of == other.0.member_of
    }

    /// When its token expires.
    pub fn expires(&self) -> Option<Timestamp> {
        self.0.expires
    }

    /// Its name, if it came with an API key that may use `/admin`. No token gives that right.
    pub fn admin_name(&self) -> Result<&str, AuthError> {
        match self.id() {
            Some(name) if self.0.is_admin => Ok(name),
            Some(_) => Err(AuthError::NotAnAdmin),
            None => Err(AuthError::NoAdminKey),
        }
    }

    /// Fails if the catalogue is closed to it.
    pub fn check_admitted(&self) -> Result<(), AuthError> {
        if self.0.is_admitted {
            Ok(())
        } else if self.identity().is_some() {
            Err(AuthError::NotAMember)
        } else {
            Err(AuthError::Closed)
        }
    }
}
