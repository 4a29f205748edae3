//! `catbridge harvest`

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use catbridge_harvest::Harvester;
use catbridge_store::Store;
use indicatif::{ProgressBar, ProgressStyle};
use tokio::runtime::Handle;

use crate::cli::Harvest;
use crate::config::Config;

/// How often the progress bar is redrawn.
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) async fn run(arguments: Harvest) -> Result<()> {
    let config = Config::load(&arguments.data.file)?;
    let mut sources = config.sources(arguments.sources.named()?)?;
    if sources.is_empty() {
        bail!("there is nothing to harvest; name a file or URL, or give --config");
    }
    let mut mapping = config.terms(&sources)?;
    let outbound = config.outbound(&sources);
    if let Some(name) = &arguments.only {
        sources.retain(|source| source.name == *name);
        if sources.is_empty() {
            bail!("there is no source named {name:?}");
        }
    }
    let total = sources.len();
    let (journal, own_id) = config.open_journal(&arguments.data)?;
    mapping.set_participant(config.participant_id(&own_id)?);
    let store = Store::start(journal)?;
    let crawler = config.crawler(outbound, &Handle::current());
    let harvester = Harvester::new(store.clone(), crawler, sources, &mapping);
    if arguments.data.file.config.is_none() {
        harvester.check_unrestricted().await?;
    }

    let failures = harvest_with_progress(&harvester, total).await?;
    store.close().await;
    if failures > 0 {
        bail!("{failures} of {total} sources failed, and keep their last good copies");
    }
    Ok(())
}

/// Prints a line for each of the `total` sources as it ends, and returns how many failed.
async fn harvest_with_progress(harvester: &Arc<Harvester>, total: usize) -> Result<usize> {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} sources, {msg}")?;
    let bar = ProgressBar::new(total as u64).with_style(style);
    let mut tasks = harvester.harvest_once();
    let mut failures = 0;
    while !tasks.is_empty() {
        if let Ok(Some(joined)) = tokio::time::timeout(REDRAW_INTERVAL, tasks.join_next()).await {
            bar.inc(1);
            let outcome = joined?;
            let count = format!("[{}/{total}]", bar.position());
            failures += usize::from(outcome.is_err());
            let _ = bar.suspend(|| match outcome {
                Ok(summary) => writeln!(io::stdout(), "{count} {summary}"),
                Err(failure) => writeln!(io::stderr(), "{count} {failure}"),
            });
        }
        bar.set_message(format!("{} records", harvester.records_read()));
    }
    bar.finish_and_clear();
    Ok(failures)
}
