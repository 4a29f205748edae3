//! `catbridge agreements`, `transfers` and `terminate`

use std::io::{self, Write};

use anyhow::{Context, Result, bail};
use catbridge_contracts::StoredProcess;
use catbridge_dsp::provider::{Agreement, ProcessKind, ProcessState};
use catbridge_store::StoreError;
use serde_json::{Value, json};

use crate::cli::{Data, List, Terminate};
use crate::config::Config;

pub(crate) fn list(arguments: &List, kind: ProcessKind) -> Result<()> {
    let processes = read_all(&arguments.data, kind)?;
    let mut out = io::stdout().lock();
    if arguments.json {
        for stored in &processes {
            writeln!(out, "{}", to_json(stored))?;
        }
        return Ok(());
    }
    writeln!(
        out,
        "{:45}  {:10}  {:45}  {:20}  CONSUMER",
        "ID", "STATE", "DATASET", "AGREED"
    )?;
    for stored in &processes {
        let agreement = stored.process.agreement.as_ref();
        writeln!(
            out,
            "{:45}  {:10}  {:45}  {:20}  {}",
            id(stored),
            state(stored),
            agreement.map_or("-", |agreement| &agreement.target),
            agreement.map_or("-", |agreement| &agreement.timestamp),
            stored.consumer.id().escape_debug()
        )?;
    }
    Ok(())
}

pub(crate) fn terminate(arguments: &Terminate) -> Result<()> {
    let Terminate {
        id: named,
        reason,
        data,
    } = arguments;
    let mut journal = Config::load(&data.file)?.open_existing_journal(data)?;
    let ended = journal.write(|tx| StoredProcess::terminate(tx, named, reason))?;
    let ended = ended
        .with_context(|| format!("no agreement, negotiation or transfer has the id {named}"))?;
    let mut out = io::stdout().lock();
    if ended.is_empty() {
        writeln!(out, "{named} was over already")?;
    }
    for stored in &ended {
        writeln!(out, "{} is {}", id(stored), state(stored))?;
    }
    Ok(())
}

/// It takes no write lock, so it neither waits for a crawl nor holds up a server.
fn read_all(data: &Data, kind: ProcessKind) -> Result<Vec<StoredProcess>> {
    let address = Config::load(&data.file)?.journal(data)?;
    match address.read(|journal| StoredProcess::list(journal, kind)) {
        Err(StoreError::Missing) => {
            bail!("there is no journal at {address}; give the server's --data or --config")
        }
        other => other.with_context(|| address.to_string()),
    }
}

fn to_json(stored: &StoredProcess) -> Value {
    let process = &stored.process;
    json!({
        "id": id(stored),
        "state": state(stored),
        "consumer": stored.consumer.id(),
        "providerPid": process.provider_pid,
        "consumerPid": process.consumer_pid,
        "reason": process.reason,
        "agreement": process.agreement.as_ref().map(Agreement::to_json),
    })
}

/// A negotiation is listed under the id of its agreement, which is the one that consumers quote.
fn id(stored: &StoredProcess) -> &str {
    match (stored.process.kind, &stored.process.agreement) {
        (ProcessKind::Negotiation, Some(agreement)) => &agreement.id,
        _ => &stored.process.provider_pid,
    }
}

fn state(stored: &StoredProcess) -> String {
    let state = if stored.is_revoked {
        ProcessState::Terminated
    } else {
        stored.process.state
    };
    state.to_string()
}
