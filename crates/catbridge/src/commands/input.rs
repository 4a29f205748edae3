//! Reads and maps the one catalogue that `convert` and `check` take, with no journal.

use std::io;

use anyhow::{Result, anyhow};
use catbridge_harvest::{Crawled, Crawler, HarvestError, Location, Mapper, Source};
use catbridge_model::{Dataset, Diagnostic, Mapped, Record};
use tokio::runtime::Handle;

use crate::cli::{Input, location};
use crate::config::Config;

pub(super) struct Pipeline {
    pub(super) config: Config,
    pub(super) source: Source,
    mapper: Mapper,
    crawler: Crawler,
}

impl Pipeline {
    pub(super) fn new(input: &Input, runtime: &Handle) -> Result<Self> {
        let (config, location) = (Config::load(&input.file)?, location(&input.input)?);
        let mut sources = config.sources([])?;
        // A catalogue that the config lists is read as `serve` would read it.
        let listed = sources
            .iter()
            .find(|source| is_same(&source.location, &location))
            .cloned();
        let mut source = input
            .reading
            .apply(listed.unwrap_or_else(|| Source::new(location)));
        source.name = input.name.clone().unwrap_or(source.name);
        sources.push(source.clone());
        Ok(Self {
            mapper: Mapper::new(&source, &config.terms(&sources)?),
            crawler: config.crawler(config.outbound(&sources), runtime),
            source,
            config,
        })
    }

    pub(super) fn run(
        &self,
        mut on_flaw: impl FnMut(Diagnostic) -> io::Result<()>,
        mut on_dataset: impl FnMut(&Record, &Dataset) -> io::Result<()>,
    ) -> Result<Crawled> {
        let take = |outcome: Result<(Record, Mapped), Diagnostic>| match outcome {
            Ok((record, mapped)) => on_dataset(&record, &mapped.dataset),
            Err(diagnostic) => on_flaw(diagnostic),
        };
        let crawl = self.mapper.map_all(
            |sink| self.crawler.read(&self.source, &self.mapper, sink),
            take,
        )?;
        crawl.map_err(|error| match error {
            HarvestError::Io(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::BrokenPipe | io::ErrorKind::StorageFull
                ) =>
            {
                error.into()
            }
            HarvestError::Outbound(error) => error.into(),
            error => anyhow!("cannot read {}: {error}", self.source.location),
        })
    }
}

fn is_same(a: &Location, b: &Location) -> bool {
    match (a, b) {
        (Location::File(a), Location::File(b)) => a
            .canonicalize()
            .is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b)),
        _ => a == b,
    }
}

/// Fails if some sub-catalogue could not be read, so that a part is never taken for the whole.
pub(super) fn check_whole(failures: &[String]) -> Result<()> {
    match failures {
        [] => Ok(()),
        _ => Err(anyhow!(
            "these parts could not be read, and are missing:\n{}",
            failures.join("\n")
        )),
    }
}
