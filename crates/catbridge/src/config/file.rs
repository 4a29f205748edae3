//! The keys of the config file. `docs/configuration.md` describes each.

use std::collections::BTreeMap;
use std::num::{NonZeroU16, NonZeroU32, NonZeroU64};
use std::path::PathBuf;

use catbridge_harvest::{Follow, Kind, Location};
use catbridge_hypercat::search::Search;
use catbridge_model::policy::Rule;
use catbridge_model::text::Charset;
use catbridge_outbound::Allowed;
use serde::Deserialize;
use toml::Spanned;

use super::values::{Address, Interval, Iri, Name, WebUrl};
use catbridge_model::Secret;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct File {
    pub(crate) listen: Option<Address>,
    pub(crate) base_url: Option<WebUrl>,
    pub(crate) data: Option<PathBuf>,
    pub(crate) tls: Option<Tls>,
    pub(crate) participant: Participant,
    pub(crate) catalog: Catalog,
    pub(crate) limits: Limits,
    pub(crate) outbound: Outbound,
    pub(super) contexts: BTreeMap<String, PathBuf>,
    pub(super) source: Vec<Spanned<Source>>,
    pub(super) key: Vec<Spanned<Key>>,
    pub(super) offer: Vec<Spanned<Offer>>,
    pub(super) rule: Vec<Spanned<catbridge_hypercat::Rule>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tls {
    pub(crate) cert: PathBuf,
    pub(crate) key: PathBuf,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Participant {
    pub(crate) id: Option<Spanned<String>>,
    pub(crate) name: Option<String>,
    pub(crate) contact: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Catalog {
    pub(crate) title: Option<String>,
    pub(crate) description: Option<String>,
    pub(crate) page_size: Option<NonZeroU16>,
    pub(super) license: Option<Iri>,
    pub(super) access_hint: Option<Iri>,
    pub(super) acquire_credential: Option<Iri>,
    pub(super) signing_key: Option<PathBuf>,
    pub(super) robots: Option<PathBuf>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Limits {
    pub(crate) client_timeout: Option<Interval>,
    pub(crate) connections: Option<NonZeroU32>,
    pub(crate) sparql_timeout: Option<Interval>,
    pub(crate) dcip_per_minute: Option<NonZeroU32>,
    pub(super) crawls: Option<NonZeroU16>,
    pub(super) crawl_time: Option<Interval>,
    pub(super) crawl_bytes: Option<NonZeroU64>,
    pub(super) crawl_pages: Option<NonZeroU32>,
    pub(super) crawl_depth: Option<u8>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Outbound {
    pub(crate) allow: Vec<Allowed>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Source {
    pub(super) name: Option<Name>,
    pub(super) location: Location,
    pub(super) kind: Option<Kind>,
    pub(super) base: Option<WebUrl>,
    pub(super) encoding: Option<Charset>,
    pub(super) every: Option<Interval>,
    pub(super) audience: Option<Name>,
    pub(super) pinned_key: Option<PathBuf>,
    pub(super) follow: Option<Follow>,
    pub(super) expire: Option<Interval>,
    pub(super) credentials: Option<Credentials>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Credentials {
    pub(super) kind: CredentialKind,
    pub(super) secret: Option<Secret>,
    pub(super) secret_env: Option<String>,
    pub(super) secret_file: Option<PathBuf>,
    pub(super) header: Option<String>,
    pub(super) bearer: Option<bool>,
    pub(super) token_url: Option<WebUrl>,
    pub(super) client_id: Option<String>,
    pub(super) scope: Option<String>,
    pub(super) audience: Option<String>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum CredentialKind {
    ApiKey,
    Token,
    Oauth2,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Key {
    pub(super) name: Option<Name>,
    pub(super) secret: Option<Secret>,
    pub(super) secret_env: Option<String>,
    pub(super) secret_file: Option<PathBuf>,
    #[serde(default)]
    pub(super) write: bool,
    #[serde(default)]
    pub(super) audiences: Vec<Name>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Offer {
    pub(super) name: Option<Name>,
    #[serde(default)]
    pub(super) when: When,
    #[serde(default)]
    pub(super) permission: Vec<Rule>,
    #[serde(default)]
    pub(super) prohibition: Vec<Rule>,
    #[serde(default)]
    pub(super) obligation: Vec<Rule>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct When {
    pub(super) source: Option<String>,
    pub(super) search: Search,
}
