//! `catbridge convert`. Each dataset is written as soon as it is read.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use catbridge_dsp::{Renderer, Version};
use catbridge_harvest::Crawled;
use catbridge_hypercat::{Item, complete_metadata};
use catbridge_model::{Dataset, Record, Report, Site};
use tokio::runtime::Handle;

use super::input::Pipeline;
use crate::cli::{Convert, Format};

/// Stands in for the participant's id, which `serve` makes once and keeps with its data.
const NO_PARTICIPANT: &str = "urn:X-catbridge:participant";

pub(crate) fn run(arguments: &Convert, runtime: &Handle) -> Result<()> {
    let pipeline = Pipeline::new(&arguments.input)?;
    let base_url = pipeline.config.file.base_url.clone().map_or("http://127.0.0.1:8080".parse(), |url| Ok(url.0))?;
    let mut writer = Writer::new(arguments.to, &pipeline.config.site(&base_url, NO_PARTICIPANT)?);
    let (mut out, mut report, mut bytes) =
        (BufWriter::with_capacity(1 << 16, io::stdout().lock()), Report::default(), Vec::new());
    let on_flaw = |diagnostic| {
        report.add(diagnostic);
        Ok(())
    };
    let crawled = pipeline.run(runtime, on_flaw, |record, dataset| {
        bytes.clear();
        writer.dataset(record, dataset, &mut bytes)?;
        out.write_all(&bytes)
    })?;
    bytes.clear();
    writer.finish(crawled, &mut bytes)?;
    out.write_all(&bytes)?;
    out.flush()?;
    report.findings().iter().try_for_each(|finding| writeln!(io::stderr(), "{}: {finding}", pipeline.source.name))?;
    Ok(())
}

struct Writer {
    form: Form,
    /// What ends the list of datasets, once it has been opened.
    closing: Option<&'static [u8]>,
}

enum Form {
    Dsp(Box<Renderer>),
    Ntriples,
    Hypercat,
}

impl Writer {
    fn new(format: Format, site: &Site) -> Self {
        let dsp = |version| Form::Dsp(Renderer::new(version, site).into());
        let form = match format {
            Format::Dsp => dsp(Version::V2025_1),
            Format::Dsp2024 => dsp(Version::V2024_1),
            Format::Dsp08 => dsp(Version::V0_8),
            Format::Ntriples => Form::Ntriples,
            Format::Hypercat => Form::Hypercat,
        };
        Self { form, closing: None }
    }

    fn open(&self, has_datasets: bool, out: &mut Vec<u8>) -> &'static [u8] {
        match &self.form {
            Form::Dsp(renderer) => renderer.frame().open(has_datasets, out),
            // The catalogue's own metadata may follow its items in the input, so it does in the output.
            Form::Hypercat => {
                out.extend_from_slice(br#"{"items":["#);
                br#"],"catalogue-metadata":"#
            }
            Form::Ntriples => b"",
        }
    }

    fn dataset(&mut self, record: &Record, dataset: &Dataset, out: &mut Vec<u8>) -> io::Result<()> {
        match (self.closing, &self.form) {
            (None, _) => self.closing = Some(self.open(true, out)),
            (_, Form::Ntriples) => {}
            _ => out.extend_from_slice(b",\n"),
        }
        match &self.form {
            Form::Dsp(renderer) => renderer.write_dataset(dataset, out),
            Form::Hypercat => Item::of(record, dataset).write(out),
            Form::Ntriples => {
                dataset.graph.view().triples().iter().try_for_each(|triple| writeln!(out, "{triple} ."))?
            }
        }
        Ok(())
    }

    fn finish(self, crawled: Crawled, out: &mut Vec<u8>) -> io::Result<()> {
        let closing = self.closing.unwrap_or_else(|| self.open(false, out));
        out.extend_from_slice(closing);
        match self.form {
            Form::Hypercat => writeln!(out, "{}}}", serde_json::to_string(&complete_metadata(crawled.metadata))?),
            Form::Dsp(_) => writeln!(out),
            Form::Ntriples => Ok(()),
        }
    }
}
