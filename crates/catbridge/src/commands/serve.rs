//! `catbridge serve`

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use catbridge_harvest::{Harvester, Location};
use catbridge_model::Site;
use catbridge_server::{App, Settings};
use catbridge_store::{Store, ViewSettings};
use catbridge_trust::OwnKey;
use tokio::net::TcpListener;
use tokio::runtime::Handle;
use url::Url;

use crate::cli::Serve;
use crate::config::Config;
use crate::process::{self, Reloads};

const DEFAULT_ADDRESS: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);

/// What stays the same through reloads.
struct Node {
    arguments: Serve,
    store: Store,
    local_url: Url,
    /// The id and the key of a participant that names none.
    own: (String, Vec<u8>),
    /// The keys of the config that are read at the start alone.
    fixed: String,
}

pub(crate) async fn run(arguments: Serve) -> Result<()> {
    let (stop, reloads) = (process::stop_signal()?, Reloads::listen()?);
    process::allow_many_connections();
    let config = Config::load(&arguments.data.file)?;
    // Before the data folder is made, so that a mistake leaves nothing behind.
    config.terms(&config.sources(arguments.sources.named()?)?)?;

    let _lock = config.journal(&arguments.data)?.lock()?;
    let address = arguments.listen.or(config.file.listen).map_or(DEFAULT_ADDRESS, |address| address.0);
    let listener = TcpListener::bind(address)
        .await
        .map_err(|error| anyhow!("cannot listen on {address}: {error}; choose another address with --listen"))?;
    let local_url = local_url(listener.local_addr()?, config.file.tls.is_some())?;
    if arguments.base_url.is_none() && config.file.base_url.is_none() && address.ip().is_unspecified() {
        tracing::warn!("links will name {local_url}, which only this machine can follow; set --base-url");
    }

    let (mut journal, own_id) = config.open_journal(&arguments.data)?;
    let own = (own_id, journal.secret("signing key", OwnKey::generate)?);
    let node = Node { arguments, store: Store::start(journal)?, local_url, own, fixed: config.fixed_keys() };
    let settings = node.settings(&config)?;
    let (harvester, site) = (Arc::clone(&settings.harvester), settings.site.clone());
    let app = App::new(node.store.clone(), settings);
    tracing::info!("listening on {}, as participant {}", listener.local_addr()?, site.participant_id);
    let server = tokio::spawn(catbridge_server::serve(listener, Arc::clone(&app)));

    let outcome = tokio::select! {
        failed = node.keep_fresh(&app, harvester, site, reloads) => failed,
        () = stop => Ok(()),
    };
    app.stop();
    server.await?;
    node.store.close().await;
    outcome.inspect(|()| tracing::info!("stopped"))
}

impl Node {
    fn settings(&self, config: &Config) -> Result<Settings> {
        let sources = config.sources(self.arguments.sources.named()?)?;
        let base_url = self.arguments.base_url.as_ref().or(config.file.base_url.as_ref());
        let site = config.site(base_url.map_or(&self.local_url, |url| &url.0), &self.own.0)?;
        let (mut terms, outbound) = (config.terms(&sources)?, config.outbound(&sources));
        terms.set_participant(site.participant_id.clone());
        let harvester = Harvester::new(
            self.store.branch(),
            config.crawler(Arc::clone(&outbound), &Handle::current()),
            sources,
            &terms,
        );
        config.settings(site, harvester, outbound, &self.own.1)
    }

    /// Loads the catalogue, says how to reach it, and goes on reading the sources. It returns only on failure.
    async fn keep_fresh(
        &self,
        app: &App,
        mut harvester: Arc<Harvester>,
        site: Site,
        mut reloads: Reloads,
    ) -> Result<()> {
        let mut shown = (site, names(&harvester));
        harvester.reconcile().await?;
        self.store.follow(ViewSettings::new(shown.0.clone(), shown.1.clone())).await?;
        let (mut progress, mut tasks) = (harvester.progress().subscribe(), harvester.run());
        let progress = progress.wait_for(|progress| progress.can_serve() || progress.fatal().is_some()).await?.clone();
        if let Some(error) = progress.fatal() {
            bail!("{error}");
        }
        self.announce();
        loop {
            reloads.next().await;
            let settings = match self.reread() {
                Ok(settings) => settings,
                Err(error) => {
                    tracing::error!("the config is not reloaded, and the old one stays: {error:#}");
                    continue;
                }
            };
            harvester.store().retire();
            tasks.shutdown().await;
            harvester = Arc::clone(&settings.harvester);
            let next = (settings.site.clone(), names(&harvester));
            app.reload(settings);
            while let Err(error) = self.apply(&harvester, (next != shown).then_some(&next)).await {
                tracing::error!("the new config is not yet applied to the stored datasets: {error}");
                tokio::time::sleep(Duration::from_secs(5)).await;
            }
            app.settle();
            (shown, tasks) = (next, harvester.run());
            tracing::info!("the config is reloaded");
        }
    }

    fn reread(&self) -> Result<Settings> {
        let config = Config::load(&self.arguments.data.file)?;
        if config.fixed_keys() != self.fixed {
            bail!(
                "a change to `listen`, `data`, `database`, `limits.connections` or whether there is `tls` needs a restart"
            );
        }
        let settings = self.settings(&config)?;
        for source in settings.harvester.sources() {
            if let Location::File(path) = &source.location {
                std::fs::File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
            }
        }
        Ok(settings)
    }

    async fn apply(&self, harvester: &Harvester, views: Option<&(Site, Vec<String>)>) -> Result<()> {
        harvester.reconcile().await?;
        if let Some((site, sources)) = views {
            self.store.follow(ViewSettings::new(site.clone(), sources.clone())).await?;
        }
        Ok(())
    }

    fn announce(&self) {
        let url = &self.local_url;
        // The certificate is for the public name, and this line is for the local address.
        let curl = if url.scheme() == "https" { "curl -sk" } else { "curl -s" };
        let message =
            r#"{"@context":["https://w3id.org/dspace/2025/1/context.jsonld"],"@type":"CatalogRequestMessage"}"#;
        let line = format!("{curl} {url}2025-1/catalog/request -H 'Content-Type: application/json' -d '{message}'");
        let _ = writeln!(io::stdout(), "catbridge is serving at {url} Try:\n{line}");
    }
}

fn names(harvester: &Harvester) -> Vec<String> {
    harvester.sources().map(|source| source.name.clone()).collect()
}

/// The URL at which this machine reaches the server.
fn local_url(mut address: SocketAddr, is_tls: bool) -> Result<Url> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            std::net::Ipv6Addr::LOCALHOST.into()
        });
    }
    Ok(format!("{}://{address}", if is_tls { "https" } else { "http" }).parse()?)
}
