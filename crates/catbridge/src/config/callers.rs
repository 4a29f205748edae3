//! The keys of the config file that say who callers are.

use std::path::PathBuf;

use catbridge_base::Secret;
use catbridge_harvest::Location;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::values::{Interval, Name, WebUrl};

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
    /// Whether it may use `/admin`.
    #[serde(default)]
    pub(super) admin: bool,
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
    /// The `aud` of its tokens, or a list of which one is enough, if not our participant id.
    pub(super) aud: Option<Aud>,
    /// How long its keys are used before they are read again.
    pub(super) cache: Option<Interval>,
    /// How much longer the last good keys are used while they cannot be read.
    pub(super) max_stale: Option<Interval>,
    /// What callbacks bear for the consumers who came with its tokens.
    pub(super) credentials: Option<Credentials>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "`aud` is a string or a list of strings")]
pub(super) enum Aud {
    One(String),
    Any(Vec<String>),
}

impl Aud {
    pub(super) fn values(&self) -> &[String] {
        match self {
            Self::One(value) => std::slice::from_ref(value),
            Self::Any(values) => values,
        }
    }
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
    /// A private key that signs client assertions, in place of a secret.
    pub(super) key: Option<PathBuf>,
    /// The `kid` under which the token service knows that key.
    pub(super) key_id: Option<String>,
    /// That key's certificate, if the token service knows it by its thumbprint.
    pub(super) certificate: Option<PathBuf>,
    /// The `aud` of client assertions, if not `token_url`.
    pub(super) assertion_aud: Option<String>,
    /// The URL of a DIV wallet, to which `token_url` is then the login.
    pub(super) div_url: Option<WebUrl>,
    /// Types of credential that every caller is asked for, beside those that audiences name.
    pub(super) credentials: Option<Vec<String>>,
    /// The first part of each scope.
    pub(super) scope_alias: Option<String>,
    /// The scopes of our own credentials that others may read, if not those that we ask for.
    pub(super) scope: Option<String>,
    /// How long DID documents, status lists and schemas are kept.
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

/// What our requests to one provider bear, when we are the consumer.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Provider {
    /// Its participant id.
    pub(super) id: Name,
    /// A URL on the one origin that is sent the credentials.
    pub(super) url: WebUrl,
    pub(super) credentials: Credentials,
}

/// Where the operator is told that a negotiation is waiting. Give one of `url`, `url_env` and `url_file`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Webhook {
    #[schemars(with = "Option<String>")]
    pub(super) url: Option<Secret>,
    pub(super) url_env: Option<String>,
    pub(super) url_file: Option<PathBuf>,
    pub(super) credentials: Option<Credentials>,
}

/// What we show another server.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Credentials {
    pub(super) kind: CredentialKind,
    #[schemars(with = "Option<String>")]
    pub(super) secret: Option<Secret>,
    pub(super) secret_env: Option<String>,
    pub(super) secret_file: Option<PathBuf>,
    /// The header of an API key.
    pub(super) header: Option<String>,
    /// Whether a token has the word `Bearer` before it.
    pub(super) bearer: Option<bool>,
    pub(super) token_url: Option<WebUrl>,
    pub(super) client_id: Option<String>,
    /// A private key that signs OAuth2 client assertions, in place of a secret.
    pub(super) key: Option<PathBuf>,
    /// The `kid` under which the token service knows that key.
    pub(super) key_id: Option<String>,
    /// That key's certificate, if the token service knows it by its thumbprint.
    pub(super) certificate: Option<PathBuf>,
    /// The `aud` of client assertions, if not `token_url`.
    pub(super) assertion_aud: Option<String>,
    pub(super) scope: Option<String>,
    /// Whom the token is for. Under DCP it is the other participant's DID.
    pub(super) audience: Option<String>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum CredentialKind {
    ApiKey,
    Token,
    Oauth2,
    Dcp,
}
