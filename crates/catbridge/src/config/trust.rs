//! Who callers are, and the secrets in a config.

use std::path::Path;

use anyhow::{Context, Result, bail};
use catbridge_harvest::Location;
use catbridge_model::{Audience, Secret};
use catbridge_outbound::OAuthClient;
use catbridge_trust::{Dcp, Issuer, Key, KeySet, Membership, Trust};
use toml::Spanned;
use url::Url;

use super::values::Name;
use super::{Config, callers, read_text};

impl Config {
    pub(super) fn fill_trust(&self, trust: &mut Trust) -> Result<()> {
        self.each(&self.file.key, |entry, number| Ok(trust.add_key(self.key(entry, number)?)?))?;
        self.each(&self.file.issuer, |entry, _| self.add_issuer(entry, trust))?;
        self.each(&self.file.audience, |entry, _| self.add_audience(entry, trust))?;
        self.each(self.file.dcp.as_slice(), |entry, _| self.dcp(entry).map(|dcp| trust.dcp = Some(dcp)))?;
        trust.open_to =
            self.file.catalog.audience.as_ref().map(|name| Audience::new(&name.get_ref().0)).unwrap_or_default();
        self.warn_of_undefined_audiences();
        Ok(())
    }

    /// Takes each table with its number, and gives a failure that table's line.
    pub(super) fn each<T>(&self, tables: &[Spanned<T>], mut take: impl FnMut(&T, usize) -> Result<()>) -> Result<()> {
        for (table, number) in tables.iter().zip(1..) {
            take(table.get_ref(), number).map_err(|error| self.error(table.span(), format!("{error:#}")))?;
        }
        Ok(())
    }

    fn key(&self, entry: &callers::Key, number: usize) -> Result<Key> {
        let secret = self.secret(entry.secret.as_ref(), entry.secret_env.as_deref(), entry.secret_file.as_deref())?;
        let mut key = Key::new(entry.name.clone().map_or_else(|| format!("key-{number}"), |name| name.0), &secret);
        (key.can_write, key.claims) = (entry.write, entry.claims.clone());
        key.audiences = entry.audiences.iter().map(|name| Audience::new(&name.0)).collect();
        Ok(key)
    }

    fn add_issuer(&self, entry: &callers::Issuer, trust: &mut Trust) -> Result<()> {
        let keys = match &entry.jwks {
            Some(Location::File(path)) => KeySet::File(self.resolve(path)),
            Some(Location::Url(url)) => KeySet::Url(url.clone()),
            None if entry.id.starts_with("did:web:") && self.file.dcp.is_some() => {
                trust.credential_issuers.push(entry.id.clone());
                return Ok(());
            }
            _ => bail!("an issuer of tokens needs `jwks`; one of credentials needs a did:web `id`, and a [dcp] table"),
        };
        if trust.issuers.iter().any(|other| other.id == entry.id) {
            bail!("an earlier issuer has the same `id`");
        }
        let mut issuer = Issuer::new(entry.id.clone(), keys).map_err(anyhow::Error::msg)?;
        entry.id_claim.iter().for_each(|claim| issuer.id_claim.clone_from(claim));
        trust.issuers.push(issuer);
        Ok(())
    }

    fn add_audience(&self, entry: &callers::Audience, trust: &mut Trust) -> Result<()> {
        let mut way = Membership::new(Audience::new(&entry.name.0));
        let trusted: Vec<&String> = self.file.issuer.iter().map(|issuer| &issuer.get_ref().id).collect();
        let rests_on_issuers = !entry.claims.is_empty() || !entry.credentials.is_empty();
        if way.audience.is_public() || trust.audiences.iter().any(|other| other.audience == way.audience) {
            bail!("the name {:?} is taken", entry.name.0);
        } else if let Some(unknown) = entry.issuers.iter().find(|id| !trusted.contains(id)) {
            bail!("no [[issuer]] has the id {unknown:?}");
        } else if rests_on_issuers && entry.issuers.is_empty() && trusted.len() > 1 {
            bail!("more than one issuer is trusted, so say in `issuers` whose word counts for this audience");
        } else if let Some(odd) =
            entry.credentials.iter().find(|kind| kind.is_empty() || kind.contains(char::is_whitespace))
        {
            bail!("{odd:?} is not the type of a credential");
        } else if !entry.credentials.is_empty() && trust.credential_issuers.is_empty() {
            let needed = "a [dcp] table and an [[issuer]] with a did:web and no `jwks`";
            tracing::warn!("the `credentials` of {:?} admit nobody until there are {needed}", entry.name.0);
        }
        (way.claims, way.credentials, way.issuers) =
            (entry.claims.clone(), entry.credentials.clone(), entry.issuers.clone());
        way.is_listed = entry.mode == callers::Mode::Listed;
        trust.audiences.push(way);
        Ok(())
    }

    /// It is no error, so that taking an audience away always closes what it guarded.
    fn warn_of_undefined_audiences(&self) {
        let file = &self.file;
        let named = (file.source.iter().map(|table| (table.span(), table.get_ref().audience.as_ref())))
            .chain(file.offer.iter().map(|table| (table.span(), table.get_ref().audience.as_ref())))
            .chain(file.restrict.iter().map(|table| (table.span(), Some(&table.get_ref().audience))))
            .chain(file.catalog.audience.iter().map(|name| (name.span(), Some(name.get_ref()))))
            .chain(
                file.key
                    .iter()
                    .flat_map(|table| table.get_ref().audiences.iter().map(|name| (table.span(), Some(name)))),
            );
        let is_defined = |name: &Name| {
            Audience::new(&name.0).is_public() || file.audience.iter().any(|one| one.get_ref().name.0 == name.0)
        };
        for (span, Name(name)) in named.filter_map(|(span, name)| Some((span, name.filter(|name| !is_defined(name))?)))
        {
            tracing::warn!(
                "{}",
                self.error(span, format!("no [[audience]] is named {name:?}, so nobody belongs to it"))
            );
        }
    }

    fn dcp(&self, entry: &callers::Dcp) -> Result<Dcp> {
        let mut dcp = Dcp::new(self.wallet()?.context("there is no wallet")?);
        entry.scope_alias.iter().for_each(|alias| dcp.scope_alias.clone_from(alias));
        dcp.cache_for = entry.cache.map_or(dcp.cache_for, |time| time.0);
        dcp.uses_http = entry.insecure_http;
        Ok(dcp)
    }

    pub(super) fn wallet(&self) -> Result<Option<OAuthClient>> {
        let Some(dcp) = self.file.dcp.as_ref().map(Spanned::get_ref) else { return Ok(None) };
        let did = self.file.participant.id.as_ref().map(Spanned::get_ref).filter(|id| id.starts_with("did:"));
        let did = did.context("under DCP, `participant.id` must be the DID that your wallet speaks for")?;
        let secret = self.secret(dcp.secret.as_ref(), dcp.secret_env.as_deref(), dcp.secret_file.as_deref())?;
        Ok(Some(OAuthClient::new(dcp.token_url.0.clone(), dcp.client_id.as_ref().unwrap_or(did).clone(), secret)))
    }

    /// The scopes of our own credentials that others may read. A dataspace asks the same of all its members.
    pub(super) fn own_scope(&self) -> String {
        let Some(entry) = self.file.dcp.as_ref().map(Spanned::get_ref) else { return String::new() };
        let types: std::collections::BTreeSet<String> =
            self.file.audience.iter().flat_map(|one| one.get_ref().credentials.clone()).collect();
        let asked = || self.dcp(entry).map(|dcp| dcp.scopes(&Vec::from_iter(types)).join(" ")).unwrap_or_default();
        entry.scope.clone().unwrap_or_else(asked)
    }

    /// The URLs of key sets, the wallet and consumers.
    pub(super) fn trusted_urls(&self) -> impl Iterator<Item = &Url> {
        let key_sets = self.file.issuer.iter().filter_map(|issuer| match &issuer.get_ref().jwks {
            Some(Location::Url(url)) => Some(url),
            _ => None,
        });
        let consumers = self.file.consumer.iter().map(Spanned::get_ref);
        let consumers =
            consumers.flat_map(|consumer| consumer.credentials.token_url.iter().chain([&consumer.callback]));
        key_sets.chain(consumers.chain(self.file.dcp.iter().map(|dcp| &dcp.get_ref().token_url)).map(|url| &url.0))
    }

    /// A secret that is given in exactly one of the three ways.
    pub(super) fn secret(
        &self,
        inline: Option<&Secret>,
        variable: Option<&str>,
        file: Option<&Path>,
    ) -> Result<Secret> {
        let text = match (inline, variable, file) {
            (Some(secret), None, None) => secret.expose().to_owned(),
            (None, Some(name), None) => {
                std::env::var(name).ok().with_context(|| format!("the variable {name} is not set"))?
            }
            (None, None, Some(path)) => read_text(&self.resolve(path))?,
            _ => bail!("give one of `secret`, `secret_env` and `secret_file`"),
        };
        if text.trim().is_empty() || text.trim().contains(char::is_control) {
            bail!("the secret is empty, or has more than one line");
        }
        Ok(Secret::new(text.trim()))
    }
}
