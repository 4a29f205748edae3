//! The server's settings.

use std::sync::Arc;

use anyhow::{Context, Result};
use catbridge_harvest::Harvester;
use catbridge_hypercat::signature::Signer;
use catbridge_hypercat::{Relation, rel};
use catbridge_model::Site;
use catbridge_outbound::Outbound;
use catbridge_server::{Settings, Tls};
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
        let file::File { catalog, limits, tls, .. } = &self.file;
        let own_key = match &self.file.participant.key {
            Some(path) => read_pem(&self.resolve(path), OwnKey::from_pem)?,
            None => OwnKey::from_pkcs8(stored_key).context("the signing key in the journal is damaged")?,
        };
        let mut settings = Settings::new(site, harvester, outbound, own_key);
        self.fill_trust(&mut settings.trust)?;
        settings.own_scope = self.own_scope();
        self.each(&self.file.consumer, |Consumer { id, callback, credentials }, _| {
            settings.consumers.push((id.0.clone(), callback.0.clone(), self.credentials(credentials)?));
            Ok(())
        })?;
        settings.tls =
            tls.as_ref().map(|tls| Tls::load(&self.resolve(&tls.cert), &self.resolve(&tls.key))).transpose()?;
        settings.page_size = catalog.page_size.map_or(settings.page_size, |size| size.get().into());
        settings.limits.client_timeout = limits.client_timeout.map_or(settings.limits.client_timeout, |time| time.0);
        settings.limits.connections =
            limits.connections.map_or(settings.limits.connections, |most| most.get() as usize);
        settings.limits.sparql_timeout = limits.sparql_timeout.map_or(settings.limits.sparql_timeout, |time| time.0);
        settings.limits.dcip_per_minute = limits.dcip_per_minute.map(Into::into);
        settings.signer =
            catalog.signing_key.as_ref().map(|path| read_pem(&self.resolve(path), Signer::from_pem)).transpose()?;
        if let Some(path) = &catalog.robots {
            settings.robots = read_text(&self.resolve(path))?;
        }
        settings.map_tiles = catalog.map_tiles.clone();
        let links = [
            (rel::LICENSE, &catalog.license),
            (rel::ACCESS_HINT, &catalog.access_hint),
            (rel::ACQUIRE_CREDENTIAL, &catalog.acquire_credential),
        ];
        settings.catalogue_metadata =
            links.into_iter().filter_map(|(rel, iri)| Some(Relation::new(rel, &iri.as_ref()?.0))).collect();
        Ok(settings)
    }
}
