//! Who made a request, and on what evidence.

use std::sync::Arc;

use catbridge_model::{Audience, Viewer};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::dcp::StatusEntry;

/// Whoever made a request. The default is one who has shown nothing.
#[derive(Clone, Debug, Default)]
pub struct Caller(pub(crate) Arc<Standing>);

#[derive(Debug, Default)]
pub(crate) struct Standing {
    pub(crate) proof: Option<Proof>,
    pub(crate) viewer: Viewer,
    /// The audiences that it belongs to. It also sees those that are listed to all.
    pub(crate) member_of: Viewer,
    pub(crate) can_write: bool,
    pub(crate) is_admitted: bool,
    pub(crate) expires: Option<Timestamp>,
}

/// What a caller has proved. It holds no secret, and is stored with a transfer so that each pull can be judged by
/// the config of its day.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Proof {
    pub(crate) id: String,
    pub(crate) means: Means,
    pub(crate) statements: Vec<Statement>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Means {
    Key,
    /// A token of this issuer.
    Token(String),
    Dcp,
}

/// What one issuer says of the caller, in a token or a credential.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Statement {
    pub(crate) issuer: String,
    /// A credential's types. A token has none.
    pub(crate) types: Vec<String>,
    pub(crate) claims: Value,
    /// When a credential expires, in seconds since 1970.
    pub(crate) until: Option<i64>,
    /// Where a credential's revocation would show. Proofs that 0.1.0 stored have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) status: Vec<StatusEntry>,
}

impl Statement {
    /// Whether one of `issuers` made it. An empty list stands for every trusted issuer.
    pub(crate) fn is_from(&self, issuers: &[String]) -> bool {
        issuers.is_empty() || issuers.contains(&self.issuer)
    }

    /// The values of a claim. Dots lead into objects, unless the claim has them in its name.
    pub(crate) fn values(&self, name: &str) -> Vec<String> {
        let found = self.claims.get(name).or_else(|| {
            name.split('.')
                .try_fold(&self.claims, |node, step| node.get(step))
        });
        let texts = found
            .into_iter()
            .flat_map(catbridge_model::expanded::members)
            .map(text);
        match name {
            "scope" | "scp" => texts
                .flat_map(|all| all.split(' ').map(String::from).collect::<Vec<_>>())
                .collect(),
            _ => texts.collect(),
        }
    }
}

pub(crate) fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

impl Proof {
    /// The participant id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// A name that no other caller can have. An issuer may give anyone any id, so the id alone is not one.
    pub fn principal(&self) -> String {
        serde_json::json!([self.means, self.id]).to_string()
    }

    /// Whether it came by the Decentralized Claims Protocol.
    pub fn is_dcp(&self) -> bool {
        self.means == Means::Dcp
    }
}

impl Caller {
    /// The caller's participant id, if it has proved one.
    pub fn id(&self) -> Option<&str> {
        self.proof().map(Proof::id)
    }

    /// What it proved.
    pub fn proof(&self) -> Option<&Proof> {
        self.0.proof.as_ref()
    }

    /// What the caller may see.
    pub fn viewer(&self) -> &Viewer {
        &self.0.viewer
    }

    /// Whether it belongs to `audience`, which is more than seeing what is listed to all.
    pub fn qualifies(&self, audience: &Audience) -> bool {
        self.0.is_admitted && self.0.member_of.sees(audience)
    }

    /// The values that its token, credentials or key give a claim.
    pub fn claim(&self, name: &str) -> Vec<String> {
        self.claim_from(name, &[])
    }

    /// The values that these issuers give a claim, or that any does if the list is empty. A key's claims are the
    /// operator's own word, and always count.
    pub fn claim_from(&self, name: &str, issuers: &[String]) -> Vec<String> {
        let Some(proof) = self.proof() else {
            return Vec::new();
        };
        let counted = proof
            .statements
            .iter()
            .filter(|statement| proof.means == Means::Key || statement.is_from(issuers));
        counted
            .flat_map(|statement| statement.values(name))
            .collect()
    }

    /// The subject of each of its verified credentials of this type from these issuers, or from any if the list is
    /// empty.
    pub fn credential_claims(&self, credential_type: &str, issuers: &[String]) -> Vec<&Value> {
        let Some(proof) = self.proof() else {
            return Vec::new();
        };
        let has_type =
            |statement: &&Statement| statement.types.iter().any(|kind| kind == credential_type);
        let counted = proof
            .statements
            .iter()
            .filter(has_type)
            .filter(|statement| statement.is_from(issuers));
        counted.map(|statement| &statement.claims).collect()
    }

    /// Whether it sees and belongs to the same as `other`.
    pub fn stands_as(&self, other: &Self) -> bool {
        self.0.viewer == other.0.viewer && self.0.member_of == other.0.member_of
    }

    /// When its token expires.
    pub fn expires(&self) -> Option<Timestamp> {
        self.0.expires
    }

    /// Fails if the catalogue is closed to it.
    pub fn check_admitted(&self) -> Result<(), Refusal> {
        match (self.0.is_admitted, self.proof()) {
            (true, _) => Ok(()),
            (false, None) => Err(Refusal::Closed),
            (false, Some(_)) => Err(Refusal::NotAMember),
        }
    }
}

/// Why a caller is turned away. The text is fit to be sent to it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The key is none of ours.
    #[error("the key is not known")]
    UnknownKey,
    /// A token, or what it leads to, does not hold.
    #[error("the token is refused: {0}")]
    BadToken(String),
    /// The catalogue is closed, and the caller has shown nothing.
    #[error(
        "this catalogue is closed to those who do not say who they are; see /.well-known/dspace-trust"
    )]
    Closed,
    /// The catalogue is closed, and the caller is known but does not belong.
    #[error("this catalogue is closed to you; see /.well-known/dspace-trust")]
    NotAMember,
    /// The token cannot be judged now, through no fault of the caller's.
    #[error("the token cannot be checked now, because {0}")]
    Unavailable(&'static str),
    /// The caller has no key that may write.
    #[error(
        "writing needs a key that may write, sent as x-api-key, as the Basic user name or as a Bearer token"
    )]
    NotAWriter,
    /// Nobody has.
    #[error(
        "this server takes no writes; to enable them, add a [[key]] with a `secret` and `write = true` to its config"
    )]
    WritesDisabled,
}
