//! `catbridge backup` and `catbridge restore`

use std::io::{self, Write};

use anyhow::{Context, Result};

use crate::cli::Backup;
use crate::config::Config;

pub(crate) fn back_up(Backup { backup, data }: &Backup) -> Result<()> {
    let journal = Config::load(&data.file)?.journal(data)?;
    let datasets = journal
        .back_up(backup)
        .with_context(|| format!("cannot back up {journal}"))?;
    Ok(writeln!(
        io::stdout(),
        "{journal}, with {datasets} datasets, is backed up in {}",
        backup.display()
    )?)
}

pub(crate) fn restore(Backup { backup, data }: &Backup) -> Result<()> {
    let journal = Config::load(&data.file)?.journal(data)?;
    let datasets = journal
        .restore(backup)
        .with_context(|| format!("cannot restore {} to {journal}", backup.display()))?;
    tracing::warn!(
        "all that happened after the backup is undone, terminations included: an agreement or transfer that was \
         terminated, suspended or completed since is in force again, and its token works. Before serving, check \
         `catbridge agreements` and `catbridge transfers`, and end those again with `catbridge terminate`"
    );
    Ok(writeln!(
        io::stdout(),
        "{}, with {datasets} datasets, is restored to {journal}",
        backup.display()
    )?)
}
