//! The commands that take a step in a process that exists.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use catbridge_contracts::{Action, Approval, ContractError, Instruction, StoredProcess};
use catbridge_dsp::provider::{ProcessKind, Proposal};
use catbridge_harvest::Mapper;
use serde_json::Value;

use super::list;
use crate::cli::{ApprovalOption, Counter, Data, NegotiationStep, Step, Terminate};
use crate::commands::party::{actor, printable};
use crate::config::{Config, read_text};

impl From<ApprovalOption> for Approval {
    fn from(option: ApprovalOption) -> Self {
        match option {
            ApprovalOption::Automatic => Self::Automatic,
            ApprovalOption::Manual => Self::Manual,
        }
    }
}

pub(super) fn step(data: &Data, kind: ProcessKind, action: Action, step: Step) -> Result<()> {
    let config = Config::load(&data.file)?;
    apply(&config, data, kind, Instruction::new(action), step)
}

pub(super) fn negotiation(data: &Data, action: Action, step: NegotiationStep) -> Result<()> {
    counter(data, action, Counter { step, terms: None })
}

pub(super) fn counter(data: &Data, action: Action, Counter { step, terms }: Counter) -> Result<()> {
    let config = Config::load(&data.file)?;
    let mut instruction = Instruction::new(action);
    instruction.approval = step.approval.map(Into::into);
    if let Some(path) = terms {
        let mapper = Mapper::local(&config.contexts()?);
        let terms = Proposal::from_operator(&read_json(&path)?, mapper.contexts());
        instruction.terms = Some(terms.with_context(|| path.display().to_string())?);
    }
    apply(
        &config,
        data,
        ProcessKind::Negotiation,
        instruction,
        step.step,
    )
}

fn apply(
    config: &Config,
    data: &Data,
    kind: ProcessKind,
    mut instruction: Instruction,
    step: Step,
) -> Result<()> {
    instruction.reason = step.reason;
    let mut journal = config.open_existing_journal(data)?;
    let stored = match instruction.apply(&mut journal, kind, &step.id, actor()) {
        Err(ContractError::UnknownProcess) => bail!(list::unknown_id(kind, &step.id)),
        other => other?,
    };
    let state = stored.shown_state();
    if stored.is_revoked {
        return Ok(writeln!(io::stdout(), "{} is {state}", stored.id())?);
    }
    let other = stored.process.role.other().name();
    Ok(writeln!(
        io::stdout(),
        "{} will be {state} once the {other} acknowledges it",
        stored.id()
    )?)
}

pub(crate) fn terminate(arguments: &Terminate) -> Result<()> {
    let Terminate { id, reason, data } = arguments;
    let mut journal = Config::load(&data.file)?.open_existing_journal(data)?;
    let ended =
        journal.write(|tx| StoredProcess::terminate(tx, id, reason.as_deref(), &actor()))?;
    let ended =
        ended.with_context(|| format!("no agreement, negotiation or transfer has the id {id}"))?;
    let mut out = io::stdout().lock();
    if ended.is_empty() {
        writeln!(out, "{id} was over already")?;
    }
    for stored in &ended {
        writeln!(
            out,
            "{} is {}",
            printable(list::listed_id(stored)),
            stored.shown_state()
        )?;
    }
    Ok(())
}

pub(super) fn read_json(path: &Path) -> Result<Value> {
    let json = read_text(path)?.parse();
    json.with_context(|| format!("{} is not JSON", path.display()))
}
