//! `catbridge negotiations`, `transfers`, `agreements` and `terminate`: what `/admin` does, from a shell.
//!
//! They work on the journal, and a server on the same journal sends the messages that they queue.

pub(crate) mod decide;
pub(crate) mod list;
mod open;

use anyhow::Result;
use catbridge_contracts::Action;
use catbridge_dsp::provider::ProcessKind;
use tokio::runtime::Handle;

use crate::cli::{NegotiationCommand, Negotiations, TransferCommand, Transfers};

pub(crate) fn negotiations(arguments: Negotiations, runtime: &Handle) -> Result<()> {
    use NegotiationCommand as Command;

    let kind = ProcessKind::Negotiation;
    let data = &arguments.list.data;
    match arguments.command {
        None => list::negotiations(&arguments.list, arguments.waiting),
        Some(Command::Show { id }) => list::show(data, kind, &id),
        Some(Command::New(options)) => runtime.block_on(open::negotiation(data, options)),
        Some(Command::Offer(counter)) => decide::counter(data, Action::Offer, counter),
        Some(Command::Request(counter)) => decide::counter(data, Action::Request, counter),
        Some(Command::Agree(step)) => decide::negotiation(data, Action::Agree, step),
        Some(Command::Finalize(step)) => decide::negotiation(data, Action::Finalize, step),
        Some(Command::Accept(step)) => decide::negotiation(data, Action::Accept, step),
        Some(Command::Verify(step)) => decide::negotiation(data, Action::Verify, step),
        Some(Command::Terminate(step)) => decide::step(data, kind, Action::Terminate, step),
    }
}

pub(crate) fn transfers(arguments: Transfers, runtime: &Handle) -> Result<()> {
    use TransferCommand as Command;

    let kind = ProcessKind::Transfer;
    let data = &arguments.list.data;
    match arguments.command {
        None => list::transfers(&arguments.list),
        Some(Command::Show { id }) => list::show(data, kind, &id),
        Some(Command::Address { id }) => list::data_address(data, &id),
        Some(Command::New(options)) => runtime.block_on(open::transfer(data, options)),
        Some(Command::Start(step)) => decide::step(data, kind, Action::Start, step),
        Some(Command::Suspend(step)) => decide::step(data, kind, Action::Suspend, step),
        Some(Command::Complete(step)) => decide::step(data, kind, Action::Complete, step),
        Some(Command::Terminate(step)) => decide::step(data, kind, Action::Terminate, step),
    }
}
