//! `catbridge agreements`, `transfers` and `terminate`

use std::io::{self, Write};

use anyhow::{Context, Result, bail};
use catbridge_dsp::provider::{Kind, State};
use catbridge_server::Deal;
use catbridge_store::StoreError;
use serde_json::json;

use crate::cli::Data;
use crate::config::Config;

#[derive(clap::Args)]
pub(crate) struct List {
    /// Write one JSON object on each line, with the whole agreement
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: Data,
}

#[derive(clap::Args)]
pub(crate) struct Terminate {
    /// The id of an agreement, a negotiation or a transfer
    id: String,
    /// What the consumer is told
    #[arg(long, default_value = "the provider's operator has ended it")]
    reason: String,
    #[command(flatten)]
    data: Data,
}

pub(crate) fn list(arguments: &List, kind: Kind) -> Result<()> {
    let deals = read_all(&arguments.data, kind)?;
    let mut out = io::stdout().lock();
    if !arguments.json {
        writeln!(
            out,
            "{:45}  {:10}  {:45}  {:20}  CONSUMER",
            "ID", "STATE", "DATASET", "AGREED"
        )?;
    }
    for deal in &deals {
        let (process, consumer, agreement) = (
            &deal.process,
            deal.consumer.id(),
            deal.process.agreement.as_ref(),
        );
        let (id, state) = (id(deal), state(deal));
        if arguments.json {
            let (pid, agreement) = (&process.provider_pid, agreement.map(|made| made.to_json()));
            let line = json!({"id": id, "state": state, "consumer": consumer, "providerPid": pid,
                "consumerPid": process.consumer_pid, "reason": process.reason, "agreement": agreement});
            writeln!(out, "{line}")?;
        } else {
            let (dataset, time) =
                agreement.map_or(("-", "-"), |made| (&made.target, &made.timestamp));
            writeln!(
                out,
                "{id:45}  {state:10}  {dataset:45}  {time:20}  {}",
                consumer.escape_debug()
            )?;
        }
    }
    Ok(())
}

pub(crate) fn terminate(
    Terminate {
        id: named,
        reason,
        data,
    }: &Terminate,
) -> Result<()> {
    let mut journal = Config::load(&data.file)?.open_existing_journal(data)?;
    let ended = journal.write(|tx| Deal::terminate(tx, named, reason))?;
    let ended = ended
        .with_context(|| format!("no agreement, negotiation or transfer has the id {named}"))?;
    let mut out = io::stdout().lock();
    if ended.is_empty() {
        writeln!(out, "{named} was over already")?;
    }
    ended
        .iter()
        .try_for_each(|deal| Ok(writeln!(out, "{} is {}", id(deal), state(deal))?))
}

/// It takes no write lock, so it neither waits for a crawl nor holds up a server.
fn read_all(data: &Data, kind: Kind) -> Result<Vec<Deal>> {
    let address = Config::load(&data.file)?.journal(data)?;
    match address.read(|journal| Deal::read_all(journal, kind)) {
        Err(StoreError::Missing) => {
            bail!("there is no journal at {address}; give the server's --data or --config")
        }
        other => other.with_context(|| address.to_string()),
    }
}

/// A negotiation goes by the id of its agreement, which is the one that consumers quote.
fn id(deal: &Deal) -> &str {
    let made = deal
        .process
        .agreement
        .as_ref()
        .filter(|_| deal.process.kind == Kind::Negotiation);
    made.map_or(&deal.process.provider_pid, |made| &made.id)
}

fn state(deal: &Deal) -> String {
    if deal.is_revoked {
        State::Terminated
    } else {
        deal.process.state
    }
    .to_string()
}
