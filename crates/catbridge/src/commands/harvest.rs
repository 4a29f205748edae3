//! `catbridge harvest`

use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Result, bail};
use catbridge_harvest::Harvester;
use catbridge_store::Store;
use indicatif::{ProgressBar, ProgressStyle};
use tokio::runtime::Handle;

use crate::cli::Harvest;
use crate::config::Config;

pub(crate) async fn run(arguments: Harvest) -> Result<()> {
    let config = Config::load(&arguments.data.file)?;
    let sources = config.sources(arguments.sources.named()?)?;
    if sources.is_empty() {
        bail!("there is nothing to harvest; name a file or URL, or give --config");
    }
    let mut terms = config.terms(&sources)?;
    let (journal, own_id) = config.open_journal(&arguments.data)?;
    terms.set_participant(config.participant_id(&own_id)?);
    let (store, total) = (Store::start(journal)?, sources.len());
    let harvester = Harvester::new(
        store.clone(),
        config.crawler(config.outbound(&sources), &Handle::current()),
        sources,
        &terms,
    );
    if arguments.data.file.config.is_none() {
        harvester.check_unrestricted().await?;
    }

    let bar = ProgressBar::new(total as u64).with_style(ProgressStyle::with_template(
        "{bar:30} {pos}/{len} sources, {msg}",
    )?);
    let (mut tasks, mut failures) = (harvester.run_once(), 0);
    while !tasks.is_empty() {
        if let Ok(Some(outcome)) =
            tokio::time::timeout(Duration::from_millis(100), tasks.join_next()).await
        {
            bar.inc(1);
            let (outcome, count) = (outcome?, format!("[{}/{total}]", bar.position()));
            failures += usize::from(outcome.is_err());
            let _ = bar.suspend(|| match outcome {
                Ok(summary) => writeln!(io::stdout(), "{count} {summary}"),
                Err(cause) => writeln!(io::stderr(), "{count} {cause}"),
            });
        }
        bar.set_message(format!("{} records", harvester.records_read()));
    }
    bar.finish_and_clear();
    store.close().await;
    if failures > 0 {
        bail!("{failures} of {total} sources failed, and keep their last good copies");
    }
    Ok(())
}
