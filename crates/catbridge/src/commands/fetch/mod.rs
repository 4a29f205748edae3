//! `catbridge fetch`: a consumer that lives for one download.
//!
//! It is a node like any other, with a temporary journal and no routes but those for the provider's callbacks.

mod find;
mod output;
mod session;
mod terms;

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use catbridge_node::Node;
use catbridge_server::{HttpSettings, Server};
use catbridge_store::Journal;
use tokio::net::TcpListener;
use url::Url;

use super::party;
use crate::cli::{Fetch, FetchOptions};
use crate::config::Config;
use crate::process;
use output::Output;
use session::Session;

pub(crate) async fn run(Fetch { options, file }: Fetch) -> Result<()> {
    let stop = process::stop_or_hangup()?;
    let mut config = Config::load(&file)?;
    config
        .file
        .outbound
        .allow
        .extend(find::named_hosts(&options.url)?);
    let (listener, base_url) = listen(&options).await?;
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let journal = Journal::open(folder.path())?;
    let (store, mut settings) = party::without_catalogue(&config, journal, &base_url)?;

    let mut serving = None;
    let mut session = None;
    let fetching = async {
        let mut output = Output::create(options.output.as_deref()).await?;
        let found = find::dataset(&mut settings, &options).await?;
        let request = terms::choose(&settings, &found, &options).await?;

        // With --token we are whoever that token stands for, and the config says nothing of this provider.
        let uses_config = options.token.is_none();
        settings.trusts_own_pids =
            !(uses_config && settings.trust.can_authenticate(&found.participant_id));
        let has_own_id = uses_config && config.file.participant.id.is_some();
        let assignee = has_own_id.then(|| settings.site.participant_id.clone());
        let sends_token = find::sends_token_to(&settings, &options, &found.address);
        let mut http_settings = HttpSettings::default();
        http_settings.only_callbacks = true;
        let server = Server::new(Node::new(store.clone(), settings), http_settings);
        let task = tokio::spawn(Arc::clone(&server).serve(listener));
        serving = Some((Arc::clone(&server), task));

        let session = session.insert(Session::new(
            server.connector().clone(),
            &options,
            &base_url,
            sends_token,
        ));
        let agreement = session.negotiate(found, request, assignee).await?;
        session.transfer(agreement, &mut output).await
    };
    let outcome = tokio::select! {
        outcome = fetching => outcome,
        () = stop => Err(anyhow!("interrupted")),
    };
    if let (Err(error), Some(session)) = (&outcome, &session) {
        session.give_up(error).await;
    }
    // The provider's last callback is answered before the exit, or it would be sent again for hours.
    if let Some((server, task)) = serving {
        server.stop();
        task.await?;
    }
    store.close().await;
    outcome
}

/// The listener for callbacks, and the URL that the provider is given for it.
async fn listen(options: &FetchOptions) -> Result<(TcpListener, Url)> {
    let address = options.listen.0;
    let listener = TcpListener::bind(address).await.with_context(|| {
        format!("cannot listen on {address}; choose another address with --listen")
    })?;
    let url = match &options.callback_url {
        Some(url) => url.0.clone(),
        None if address.ip().is_unspecified() => {
            bail!("say with --callback-url where the provider reaches {address}")
        }
        None => format!("http://{}", listener.local_addr()?).parse()?,
    };
    Ok((listener, url))
}
