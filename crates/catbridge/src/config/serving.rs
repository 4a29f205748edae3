//! The server's settings.

use std::sync::Arc;

use anyhow::{Context, Result};
use catbridge_harvest::Harvester;
use catbridge_hypercat::signature::Signer;
use catbridge_hypercat::{Relation, rel};
use catbridge_model::Site;
use catbridge_outbound::Outbound;
use catbridge_server::{Limits, Settings, Tls};
use catbridge_trust::OwnKey;

use super::callers::Consumer;
use super::{Config, file, read_pem, read_text};

impl Config {
    /// `stored_key` stands in for `participant.key`.
    pub(crate) fn settings(
        &self,
        site: Site,
        harvester: Arc<Harvester>,
        outbound: Arc<Outbound>,
        stored_key: &[u8],
    ) -> Result<Settings> {
        let file::File { catalog, tls, .. } = &self.file;
        let own_key = match &self.file.participant.key {
            Some(path) => read_pem(&self.resolve(path), OwnKey::from_pem)?,
            None => OwnKey::from_pkcs8(stored_key)
                .context("the signing key in the journal is damaged")?,
        };
        let mut settings = Settings::new(site, harvester, outbound, own_key);
        self.fill_trust(&mut settings.trust)?;
        settings.own_scope = self.own_scope();
        self.each(
            &self.file.consumer,
            |Consumer {
                 id,
                 callback,
                 credentials,
             },
             _| {
                settings.consumers.push((
                    id.0.clone(),
                    callback.0.clone(),
                    self.credentials(credentials)?,
                ));
                Ok(())
            },
        )?;
        settings.tls = tls
            .as_ref()
            .map(|tls| Tls::load(&self.resolve(&tls.cert), &self.resolve(&tls.key)))
            .transpose()?;
        settings.page_size = catalog
            .page_size
            .map_or(settings.page_size, |size| size.get().into());
        settings.limits = self.limits();
        settings.proxy.addresses = self
            .file
            .proxy
            .addresses
            .iter()
            .map(|network| network.0)
            .collect();
        settings.proxy.strips_path = self.file.proxy.strips_path;
        catbridge_server::check_base_path(&settings)?;
        settings.offer_issuers = self.offer_issuers()?;
        self.review_offers(&settings.trust);
        settings.signer = catalog
            .signing_key
            .as_ref()
            .map(|path| read_pem(&self.resolve(path), Signer::from_pem))
            .transpose()?;
        if let Some(path) = &catalog.robots {
            settings.robots = read_text(&self.resolve(path))?;
        }
        settings.map_tiles = catalog.map_tiles.clone();
        let links = [
            (rel::LICENSE, &catalog.license),
            (rel::ACCESS_HINT, &catalog.access_hint),
            (rel::ACQUIRE_CREDENTIAL, &catalog.acquire_credential),
        ];
        settings.catalogue_metadata = links
            .into_iter()
            .filter_map(|(rel, iri)| Some(Relation::new(rel, &iri.as_ref()?.0)))
            .collect();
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
        limits.transfer_lifetime = given.transfer_lifetime.map(|time| time.0);
        limits.connections = given
            .connections
            .map_or(limits.connections, |most| most.get() as usize);
        limits.dcip_per_minute = given.dcip_per_minute.map(Into::into);
        limits.requests_per_minute = given.requests_per_minute.map(Into::into);
        limits
    }
}
