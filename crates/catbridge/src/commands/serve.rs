//! `catbridge serve`

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use catbridge_harvest::Harvester;
use catbridge_model::Site;
use catbridge_server::App;
use catbridge_store::{FolderLock, Store, ViewSettings};
use tokio::net::TcpListener;
use tokio::runtime::Handle;
use url::Url;

use crate::cli::Serve;
use crate::config::Config;

const DEFAULT_ADDRESS: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);

pub(crate) async fn run(arguments: Serve) -> Result<()> {
    let stop = stop_signal()?;
    let config = Config::load(&arguments.data.file)?;
    let sources = config.sources(arguments.sources.named()?)?;
    let mut terms = config.terms(&sources)?;

    let _lock = FolderLock::acquire(&config.data_folder(&arguments.data))?;
    let address = arguments.listen.or(config.file.listen).map_or(DEFAULT_ADDRESS, |address| address.0);
    let listener = TcpListener::bind(address)
        .await
        .map_err(|error| anyhow!("cannot listen on {address}: {error}; choose another address with --listen"))?;
    let local_url = local_url(listener.local_addr()?, config.file.tls.is_some())?;
    let base_url = arguments.base_url.as_ref().or(config.file.base_url.as_ref()).map(|url| &url.0);
    if base_url.is_none() && address.ip().is_unspecified() {
        tracing::warn!("links will name {local_url}, which only this machine can follow; set --base-url");
    }

    let (journal, own_id) = config.open_journal(&arguments.data)?;
    let site = config.site(base_url.unwrap_or(&local_url), &own_id)?;
    terms.set_participant(site.participant_id.clone());
    let store = Store::start(journal)?;
    let harvester = Harvester::new(store.clone(), config.crawler(&sources, &Handle::current())?, sources, &terms);
    let app = App::new(store.clone(), config.settings(site.clone(), Arc::clone(&harvester))?);
    tracing::info!("listening on {}, as participant {}", listener.local_addr()?, site.participant_id);
    let server = tokio::spawn(catbridge_server::serve(listener, Arc::clone(&app)));

    let outcome = tokio::select! {
        failed = keep_fresh(&store, &harvester, site, &local_url) => failed,
        () = stop => Ok(()),
    };
    app.stop();
    server.await?;
    store.close().await;
    outcome.inspect(|()| tracing::info!("stopped"))
}

/// Loads the catalogue, says how to reach it, and goes on reading the sources. It returns only on failure.
async fn keep_fresh(store: &Store, harvester: &Arc<Harvester>, site: Site, local_url: &Url) -> Result<()> {
    harvester.reconcile().await?;
    store.follow(ViewSettings::new(site, harvester.sources().map(|source| source.name.clone()))).await?;
    let (mut progress, _tasks) = (harvester.progress().subscribe(), harvester.run());
    let progress = progress.wait_for(|progress| progress.can_serve() || progress.fatal().is_some()).await?.clone();
    if let Some(error) = progress.fatal() {
        bail!("{error}");
    }
    // The certificate is for the public name, and this line is for the local address.
    let curl = if local_url.scheme() == "https" { "curl -sk" } else { "curl -s" };
    let message = r#"{"@context":["https://w3id.org/dspace/2025/1/context.jsonld"],"@type":"CatalogRequestMessage"}"#;
    let line = format!("{curl} {local_url}2025-1/catalog/request -H 'Content-Type: application/json' -d '{message}'");
    let _ = writeln!(io::stdout(), "catbridge is serving at {local_url} Try:\n{line}");
    std::future::pending().await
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

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}
