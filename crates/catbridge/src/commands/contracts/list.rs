//! The commands that read processes. They take no write lock, so they neither wait for a crawl nor hold up a server.

use std::io::{self, Write};

use anyhow::{Context, Result, bail};
use catbridge_contracts::StoredProcess;
use catbridge_dsp::provider::{Agreement, ProcessKind, Role};
use catbridge_store::{Reader, StoreError};
use serde_json::{Value, json};

use crate::cli::{Data, List};
use crate::commands::party::printable;
use crate::config::Config;

pub(super) fn negotiations(arguments: &List, only_waiting: bool) -> Result<()> {
    let kind = ProcessKind::Negotiation;
    let mut processes = read(&arguments.data, |journal| {
        StoredProcess::list(journal, kind)
    })?;
    processes.retain(|stored| !only_waiting || stored.is_waiting());
    let mut out = io::stdout().lock();
    if arguments.json {
        for stored in &processes {
            writeln!(out, "{}", stored.to_report())?;
        }
        return Ok(());
    }
    let mut row = |[id, role, state, dataset, party, note]: [&str; 6]| {
        let line = format!("{id:45}  {role:8}  {state:10}  {dataset:45}  {party:20}  {note}");
        writeln!(out, "{}", printable(line.trim_end()))
    };
    row(["ID", "WE ARE", "STATE", "DATASET", "OTHER PARTY", "NOTE"])?;
    for stored in &processes {
        row([
            stored.id(),
            stored.process.role.name(),
            &stored.process.state.to_string(),
            stored.dataset().unwrap_or("-"),
            stored.counterparty_id(),
            &note(stored),
        ])?;
    }
    Ok(())
}

/// What a negotiation's state does not say.
fn note(stored: &StoredProcess) -> String {
    if stored.is_waiting() {
        let actions: Vec<&str> = stored
            .open_actions()
            .iter()
            .map(|action| action.name())
            .collect();
        let difference = stored
            .difference()
            .map(|name| format!("; their terms differ in {name}"));
        return format!(
            "waiting: {}{}",
            actions.join(", "),
            difference.unwrap_or_default()
        );
    }
    if stored.is_revoked {
        return "revoked".into();
    }
    if stored.has_pending_messages() {
        let error = stored.last_error().map(|error| format!("; {error}"));
        return format!(
            "{} once acknowledged{}",
            stored.projected_state(),
            error.unwrap_or_default()
        );
    }
    stored.process.reason.clone().unwrap_or_default()
}

pub(crate) fn agreements(arguments: &List) -> Result<()> {
    by_agreement(arguments, ProcessKind::Negotiation)
}

pub(super) fn transfers(arguments: &List) -> Result<()> {
    by_agreement(arguments, ProcessKind::Transfer)
}

/// Each process has the state by which access goes, which it has once our queued messages are acknowledged.
fn by_agreement(arguments: &List, kind: ProcessKind) -> Result<()> {
    let processes = read(&arguments.data, |journal| {
        StoredProcess::list(journal, kind)
    })?;
    let mut out = io::stdout().lock();
    if arguments.json {
        for stored in &processes {
            writeln!(out, "{}", to_json(stored))?;
        }
        return Ok(());
    }
    let mut row = |[id, state, dataset, agreed, consumer]: [&str; 5]| {
        let line = format!("{id:45}  {state:10}  {dataset:45}  {agreed:20}  {consumer}");
        writeln!(out, "{}", printable(&line))
    };
    row(["ID", "STATE", "DATASET", "AGREED", "CONSUMER"])?;
    for stored in &processes {
        let agreement = stored.process.agreement.as_ref();
        let consumer = match stored.process.role {
            Role::Provider => stored.counterparty_id().into(),
            Role::Consumer => format!("(we, from {})", stored.counterparty_id()),
        };
        row([
            listed_id(stored),
            &stored.shown_state().to_string(),
            agreement.map_or("-", |agreement| &agreement.target),
            agreement.map_or("-", |agreement| &agreement.timestamp),
            &consumer,
        ])?;
    }
    Ok(())
}

fn to_json(stored: &StoredProcess) -> Value {
    let process = &stored.process;
    json!({
        "id": listed_id(stored),
        "state": stored.shown_state(),
        process.role.other().name(): stored.counterparty_id(),
        "providerPid": process.provider_pid,
        "consumerPid": process.consumer_pid,
        "reason": process.reason,
        "agreement": process.agreement.as_ref().map(Agreement::to_json),
    })
}

/// A negotiation is listed under the id of its agreement, which is the one that consumers quote.
pub(super) fn listed_id(stored: &StoredProcess) -> &str {
    match (stored.process.kind, &stored.process.agreement) {
        (ProcessKind::Negotiation, Some(agreement)) => &agreement.id,
        _ => stored.id(),
    }
}

pub(super) fn show(data: &Data, kind: ProcessKind, id: &str) -> Result<()> {
    Ok(writeln!(
        io::stdout(),
        "{:#}",
        read_one(data, kind, id)?.to_report()
    )?)
}

pub(super) fn data_address(data: &Data, id: &str) -> Result<()> {
    let stored = read_one(data, ProcessKind::Transfer, id)?;
    let address = stored
        .data_address()
        .context("only a started pull in which we are the consumer has a data address")?;
    Ok(writeln!(io::stdout(), "{:#}", address.to_json())?)
}

fn read_one(data: &Data, kind: ProcessKind, id: &str) -> Result<StoredProcess> {
    let found = read(data, |journal| StoredProcess::get(journal, id))?;
    let found = found.filter(|stored| stored.process.kind == kind);
    found.with_context(|| unknown_id(kind, id))
}

pub(super) fn unknown_id(kind: ProcessKind, id: &str) -> String {
    format!("`catbridge {}` lists nothing with the id {id}", kind.path())
}

fn read<T>(data: &Data, work: impl FnOnce(&mut Reader<'_>) -> Result<T, StoreError>) -> Result<T> {
    let address = Config::load(&data.file)?.journal(data)?;
    match address.read(work) {
        Err(StoreError::Missing) => {
            bail!("there is no journal at {address}; give the server's --data or --config")
        }
        other => other.with_context(|| address.to_string()),
    }
}
