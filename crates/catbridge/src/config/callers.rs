//! The keys of the config file that say who callers are.

use std::path::PathBuf;

use catbridge_harvest::Location;
use catbridge_model::Secret;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::credentials::Credentials;
use super::values::{Interval, Name, WebUrl};

/// A group of callers. One belongs by its key, by all of `claims`, or by all of `credentials`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Audience {
    pub(super) name: Name,
    #[serde(default)]
    pub(super) claims: Map<String, Value>,
    /// Types of verifiable credential.
    #[serde(default)]
    pub(super) credentials: Vec<String>,
    /// Whose word counts.
    #[serde(default)]
    pub(super) issuers: Vec<String>,
    #[serde(default)]
    pub(super) mode: Mode,
}

/// Whether what is restricted is hidden from others, or listed to all and refused at negotiation.
#[derive(Default, Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(super) enum Mode {
    #[default]
    Hidden,
    Listed,
}

/// A caller that is known by a secret.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Key {
    /// The caller's participant id.
    pub(super) name: Option<Name>,
    #[schemars(with = "Option<String>")]
    pub(super) secret: Option<Secret>,
    pub(super) secret_env: Option<String>,
    pub(super) secret_file: Option<PathBuf>,
    /// Whether it may write to `/cat`.
    #[serde(default)]
    pub(super) write: bool,
    #[serde(default)]
    pub(super) audiences: Vec<Name>,
    /// What an offer's constraints may ask about it.
    #[serde(default)]
    pub(super) claims: Map<String, Value>,
}

/// Whose word is trusted: in tokens if it has `jwks`, and else in credentials.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Issuer {
    /// The `iss` of its tokens, or its `did:web`.
    pub(super) id: String,
    /// A file or URL with its keys.
    #[schemars(with = "Option<String>")]
    pub(super) jwks: Option<Location>,
    /// The claim that holds the caller's participant id, if not `sub`.
    pub(super) id_claim: Option<String>,
}

/// Our wallet, with which the Decentralized Claims Protocol is turned on.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Dcp {
    /// The wallet's OAuth2 token service.
    pub(super) token_url: WebUrl,
    /// Our client id there, if not the participant's id.
    pub(super) client_id: Option<String>,
    #[schemars(with = "Option<String>")]
    pub(super) secret: Option<Secret>,
    pub(super) secret_env: Option<String>,
    pub(super) secret_file: Option<PathBuf>,
    /// The first part of each scope.
    pub(super) scope_alias: Option<String>,
    /// The scopes of our own credentials that others may read, if not those that we ask for.
    pub(super) scope: Option<String>,
    /// How long DID documents and status lists are kept.
    pub(super) cache: Option<Interval>,
    /// Whether DIDs resolve over plain HTTP, as in a test network.
    #[serde(default)]
    pub(super) insecure_http: bool,
}

/// What callbacks to one consumer bear.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Consumer {
    /// Its participant id.
    pub(super) id: Name,
    /// A URL on the one origin that is sent the credentials.
    pub(super) callback: WebUrl,
    pub(super) credentials: Credentials,
}
