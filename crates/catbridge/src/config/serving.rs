//! The settings of the node and of its HTTP server.

use std::sync::Arc;

use anyhow::{Context, Result};
use catbridge_harvest::Harvester;
use catbridge_hypercat::signature::Signer;
use catbridge_hypercat::{Relation, rel};
use catbridge_model::Site;
use catbridge_node::{CallbackCredentials, ProviderCredentials, Settings};
use catbridge_outbound::Outbound;
use catbridge_server::{HttpSettings, Limits, Tls};
use catbridge_trust::SigningKey;

use super::{Config, file, read_pem, read_text};

impl Config {
    /// `default_key` is used if there is no `participant.key`.
    pub(crate) fn node_settings(
        &self,
        site: Site,
        harvester: Arc<Harvester>,
        outbound: Arc<Outbound>,
        default_key: &[u8],
    ) -> Result<Settings> {
        let own_key = match &self.file.participant.key {
            Some(path) => read_pem(&self.resolve(path), SigningKey::parse_pem)?,
            None => SigningKey::from_pkcs8(default_key)
                .context("the signing key in the journal is damaged")?,
        };
        let mut settings = Settings::new(site, harvester, outbound, own_key);
        self.fill_trust(&mut settings.trust)?;
        settings.own_scope = self.own_scope();
        self.each(&self.file.consumer, |consumer, _| {
            let credentials = self.credentials(&consumer.credentials)?;
            let entry =
                CallbackCredentials::new(consumer.id.0.clone(), &consumer.callback.0, credentials);
            settings.callback_credentials.push(entry);
            Ok(())
        })?;
        self.each(&self.file.provider, |provider, _| {
            let credentials = self.credentials(&provider.credentials)?;
            let id = Some(provider.id.0.clone());
            let entry = ProviderCredentials::new(id, provider.url.0.clone(), credentials);
            settings.provider_credentials.push(entry);
            Ok(())
        })?;
        settings.webhook = self.webhook()?;
        settings.transfer_lifetime = self.file.limits.transfer_lifetime.map(|time| time.0);
        settings.offers = self.offer_settings()?;
        Ok(settings)
    }

    pub(crate) fn http_settings(&self, site: &Site) -> Result<HttpSettings> {
        let file::File {
            catalog,
            proxy,
            tls,
            ..
        } = &self.file;
        let mut settings = HttpSettings::default();
        settings.limits = self.limits();
        settings.proxy.addresses = proxy.addresses.iter().map(|network| network.0).collect();
        settings.proxy.strips_path = proxy.strips_path;
        catbridge_server::check_base_path(site, &settings.proxy)?;
        if let Some(tls) = tls {
            settings.tls = Some(Tls::load(
                &self.resolve(&tls.cert),
                &self.resolve(&tls.key),
            )?);
        }
        if let Some(size) = catalog.page_size {
            settings.page_size = size.get().into();
        }
        if let Some(path) = &catalog.signing_key {
            settings.signer = Some(read_pem(&self.resolve(path), Signer::from_pem)?);
        }
        if let Some(path) = &catalog.robots {
            settings.robots = read_text(&self.resolve(path))?;
        }
        settings.map_tiles = catalog.map_tiles.clone();
        for (rel, iri) in [
            (rel::LICENSE, &catalog.license),
            (rel::ACCESS_HINT, &catalog.access_hint),
            (rel::ACQUIRE_CREDENTIAL, &catalog.acquire_credential),
        ] {
            if let Some(iri) = iri {
                settings.catalogue_metadata.push(Relation::new(rel, &iri.0));
            }
        }
        Ok(settings)
    }

    fn limits(&self) -> Limits {
        let given = &self.file.limits;
        let mut limits = Limits::default();
        limits.client_timeout = given
            .client_timeout
            .map_or(limits.client_timeout, |time| time.0);
        // `client_timeout` covered idle connections before they had a key of their own.
        limits.idle_timeout = given
            .idle_timeout
            .or(given.client_timeout)
            .map_or(limits.idle_timeout, |time| time.0);
        limits.query_timeout = given
            .query_timeout
            .map_or(limits.query_timeout, |time| time.0);
        limits.sparql_timeout = given
            .sparql_timeout
            .map_or(limits.sparql_timeout, |time| time.0);
        limits.connections = given
            .connections
            .map_or(limits.connections, |most| most.get() as usize);
        limits.dcip_per_minute = given.dcip_per_minute.map(Into::into);
        limits.requests_per_minute = given.requests_per_minute.map(Into::into);
        limits
    }
}
