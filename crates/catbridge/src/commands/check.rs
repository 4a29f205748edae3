//! `catbridge check`

use std::io::{self, BufWriter, Write};

use anyhow::{Result, bail};
use catbridge_model::{Report, Severity};
use tokio::runtime::Handle;

use super::input::{Pipeline, ensure_complete};
use crate::cli::Check;

pub(crate) fn run(arguments: &Check, runtime: &Handle) -> Result<()> {
    let pipeline = Pipeline::new(&arguments.input, runtime)?;
    let mut out = BufWriter::new(io::stdout().lock());
    let mut report = Report::default();
    let mut datasets = 0;
    let name = &pipeline.source.name;
    // The verdict is in the exit status, so a closed pipe must not cut the check short.
    let on_flaw = |diagnostic| {
        let _ = writeln!(out, "{name}: {diagnostic}");
        report.add(diagnostic);
        Ok(())
    };
    let crawled = pipeline.run(on_flaw, |_, _| {
        datasets += 1;
        Ok(())
    })?;
    let aside = report.count(Severity::SetAside);
    let repairs = report.count(Severity::Repaired);
    let warnings = report.count(Severity::Warning);
    let summary = writeln!(
        out,
        "{name}: {datasets} datasets, {aside} set aside, {repairs} repairs, {warnings} warnings"
    );
    let written = summary.and_then(|()| out.flush());
    ensure_complete(&crawled.failures)?;
    if arguments.strict && !report.findings().is_empty() {
        bail!("{} departs from the standard", pipeline.source.location);
    }
    Ok(written?)
}
