//! The `catbridge` command.

mod cli;
mod commands;
mod config;
mod logging;
mod process;

use std::io::{self, Write};

use catbridge_dsp::provider::Kind;
use clap::{CommandFactory, Parser};

use cli::{Cli, Command};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let command = Cli::parse().command;
    logging::start();
    let outcome = tokio::runtime::Runtime::new()
        .map_err(Into::into)
        .and_then(|runtime| {
            // It is never dropped, so the exit neither waits for a crawl in hand nor pulls the runtime from under it.
            let runtime = Box::leak(Box::new(runtime)).handle();
            match command {
                Command::Serve(arguments) => runtime.block_on(commands::serve::run(arguments)),
                Command::Init(arguments) => commands::init::run(&arguments),
                Command::Agreements(arguments) => {
                    commands::deals::list(&arguments, Kind::Negotiation)
                }
                Command::Transfers(arguments) => commands::deals::list(&arguments, Kind::Transfer),
                Command::Terminate(arguments) => commands::deals::terminate(&arguments),
                Command::ConfigSchema => {
                    Ok(writeln!(io::stdout(), "{:#}", config::schema().as_value())?)
                }
                Command::Completions { shell } => {
                    let mut script = Vec::new();
                    clap_complete::generate(shell, &mut Cli::command(), "catbridge", &mut script);
                    Ok(io::stdout().write_all(&script)?)
                }
                Command::Harvest(arguments) => runtime.block_on(commands::harvest::run(arguments)),
                Command::Convert(arguments) => commands::convert::run(&arguments, runtime),
                Command::Sign(arguments) => commands::signing::sign(&arguments, runtime),
                Command::Verify(arguments) => commands::signing::verify(&arguments, runtime),
                Command::Backup(arguments) => commands::backup::back_up(&arguments),
                Command::Restore(arguments) => commands::backup::restore(&arguments),
                Command::Check(arguments) => commands::check::run(&arguments, runtime),
            }
        });
    // A reader such as `head` that has seen enough is no failure.
    let is_closed_pipe = |error: &anyhow::Error| {
        error
            .downcast_ref::<io::Error>()
            .is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
    };
    if let Some(error) = outcome.err().filter(|error| !is_closed_pipe(error)) {
        let _ = writeln!(io::stderr(), "error: {error:#}");
        std::process::exit(1);
    }
}
