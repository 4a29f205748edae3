//! `catbridge serve`

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use catbridge_harvest::{Adoption, Harvester, Location};
use catbridge_model::Audience;
use catbridge_server::{App, Settings};
use catbridge_store::{Store, ViewSettings};
use catbridge_trust::OwnKey;
use tokio::net::TcpListener;
use tokio::runtime::Handle;
use url::Url;

use crate::cli::Serve;
use crate::config::Config;
use crate::process::{self, Reloads};

const DEFAULT_ADDRESS: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);
/// How soon a reload that the journal could not take is tried again.
const ADOPTION_RETRY: Duration = Duration::from_secs(5);

/// The part of the settings in force that the journal and the views must obey.
struct Active {
    harvester: Arc<Harvester>,
    views: ViewSettings,
    catalog_audience: Audience,
}

impl Active {
    fn of(settings: &Settings) -> Self {
        let names = settings
            .harvester
            .sources()
            .map(|source| source.name.clone());
        Self {
            harvester: Arc::clone(&settings.harvester),
            views: ViewSettings::new(settings.site.clone(), names),
            catalog_audience: settings.trust.open_to.clone(),
        }
    }
}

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
    let address = arguments
        .listen
        .or(config.file.listen)
        .map_or(DEFAULT_ADDRESS, |address| address.0);
    let listener = TcpListener::bind(address).await.map_err(|error| {
        anyhow!("cannot listen on {address}: {error}; choose another address with --listen")
    })?;
    let local_url = local_url(listener.local_addr()?, config.file.tls.is_some())?;
    if arguments.base_url.is_none()
        && config.file.base_url.is_none()
        && address.ip().is_unspecified()
    {
        tracing::warn!(
            "links will name {local_url}, which only this machine can follow; set --base-url"
        );
    }

    let (mut journal, own_id) = config.open_journal(&arguments.data)?;
    let own = (own_id, journal.secret("signing key", OwnKey::generate)?);
    let node = Node {
        arguments,
        store: Store::start(journal)?,
        local_url,
        own,
        fixed: config.fixed_keys(),
    };
    let settings = node.settings(&config)?;
    let (active, site) = (Active::of(&settings), settings.site.clone());
    let app = App::new(node.store.clone(), settings);
    tracing::info!(
        "listening on {}, as participant {}",
        listener.local_addr()?,
        site.participant_id
    );
    let server = tokio::spawn(catbridge_server::serve(listener, Arc::clone(&app)));

    let outcome = tokio::select! {
        failed = node.keep_fresh(&app, active, reloads) => failed,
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
        let base_url = self
            .arguments
            .base_url
            .as_ref()
            .or(config.file.base_url.as_ref());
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
    async fn keep_fresh(&self, app: &App, mut active: Active, mut reloads: Reloads) -> Result<()> {
        // Whatever can fail comes before the adoption, which is one transaction, so a failed start changes nothing.
        self.store.follow(active.views.clone()).await?;
        let mut shown = active.views.clone();
        let adoption = self.prepare(&active).await?;
        active.harvester.adopt(&adoption).await?;
        drop(adoption);
        let mut progress = active.harvester.progress().subscribe();
        let mut tasks = active.harvester.run();
        let progress = progress
            .wait_for(|progress| progress.can_serve() || progress.fatal().is_some())
            .await?
            .clone();
        if let Some(error) = progress.fatal() {
            bail!("{error}");
        }
        self.announce();

        // The part of a reload that the journal has yet to take.
        let mut pending = None::<Adoption>;
        loop {
            let is_signalled = tokio::select! {
                () = reloads.next() => true,
                () = tokio::time::sleep(ADOPTION_RETRY), if pending.is_some() => false,
            };
            if is_signalled {
                match self.prepare_reload().await {
                    Ok((settings, adoption)) => {
                        active.harvester.store().retire();
                        tasks.shutdown().await;
                        active = Active::of(&settings);
                        app.reload(settings);
                        pending = Some(adoption);
                    }
                    Err(error) => tracing::error!(
                        "the config is not reloaded, and the old one stays: {error:#}"
                    ),
                }
            }
            let Some(adoption) = &pending else { continue };
            if let Err(error) = self.apply(&active, adoption, &mut shown).await {
                tracing::error!(
                    "the new config is not yet applied to the stored datasets: {error}"
                );
                continue;
            }
            pending = None;
            app.settle();
            tasks = active.harvester.run();
            tracing::info!("the config is reloaded");
        }
    }

    async fn prepare(&self, active: &Active) -> Result<Adoption> {
        let mut adoption = Adoption::new(active.catalog_audience.clone());
        if self.arguments.data.file.config.is_none() {
            active.harvester.check_unrestricted().await?;
            adoption.refuse_if_restricted();
        }
        active.harvester.read_new_files(&mut adoption).await?;
        Ok(adoption)
    }

    async fn prepare_reload(&self) -> Result<(Settings, Adoption)> {
        let settings = self.reread()?;
        let adoption = self.prepare(&Active::of(&settings)).await?;
        Ok((settings, adoption))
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
                std::fs::File::open(path)
                    .with_context(|| format!("cannot read {}", path.display()))?;
            }
        }
        Ok(settings)
    }

    /// Makes the journal obey the settings, and the views, which were last built for `shown`.
    async fn apply(
        &self,
        active: &Active,
        adoption: &Adoption,
        shown: &mut ViewSettings,
    ) -> Result<()> {
        active.harvester.adopt(adoption).await?;
        if active.views != *shown {
            self.store.follow(active.views.clone()).await?;
            shown.clone_from(&active.views);
        }
        Ok(())
    }

    fn announce(&self) {
        let url = &self.local_url;
        // The certificate is for the public name, and this line is for the local address.
        let curl = if url.scheme() == "https" {
            "curl -sk"
        } else {
            "curl -s"
        };
        let message = r#"{"@context":["https://w3id.org/dspace/2025/1/context.jsonld"],"@type":"CatalogRequestMessage"}"#;
        let line = format!(
            "{curl} {url}2025-1/catalog/request -H 'Content-Type: application/json' -d '{message}'"
        );
        let _ = writeln!(io::stdout(), "catbridge is serving at {url} Try:\n{line}");
    }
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
