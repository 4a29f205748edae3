//! `catbridge convert`. Each dataset is written as soon as it is read.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use catbridge_dcat::{Feed, Syntax, Times, dcip};
use catbridge_dsp::{Renderer, Version};
use catbridge_harvest::Crawled;
use catbridge_hypercat::{Item, complete_metadata};
use catbridge_model::{Dataset, Record, Report, Site};
use jiff::Timestamp;
use tokio::runtime::Handle;

use super::input::Pipeline;
use crate::cli::{Convert, Format};

/// Stands in for the participant's id, which `serve` makes once and keeps with its data.
const NO_PARTICIPANT: &str = "urn:X-catbridge:participant";

pub(crate) fn run(arguments: &Convert, runtime: &Handle) -> Result<()> {
    let pipeline = Pipeline::new(&arguments.input)?;
    let base_url = pipeline.config.file.base_url.clone().map_or("http://127.0.0.1:8080".parse(), |url| Ok(url.0))?;
    let site = pipeline.config.site(&base_url, NO_PARTICIPANT)?;
    let mut writer = Writer::new(arguments.to, &site);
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

enum Writer<'a> {
    /// A feed, and its text that has not been passed on yet.
    Rdf(Feed<'a>, String),
    /// A list, and what ends it once it has been opened.
    Json(List<'a>, Option<&'static [u8]>),
}

enum List<'a> {
    Dsp(Box<Renderer>),
    Hypercat,
    Dcip(&'a Site, Times),
}

impl<'a> Writer<'a> {
    fn new(format: Format, site: &'a Site) -> Self {
        let dsp = |version| Self::Json(List::Dsp(Renderer::new(version, site).into()), None);
        let rdf = |syntax| {
            let mut text = String::new();
            let mut feed = Feed::start(syntax, site, &mut text);
            feed.catalog([], &mut text);
            Self::Rdf(feed, text)
        };
        match format {
            Format::Dsp => dsp(Version::V2025_1),
            Format::Dsp2024 => dsp(Version::V2024_1),
            Format::Dsp08 => dsp(Version::V0_8),
            Format::Turtle => rdf(Syntax::Turtle),
            Format::N3 => rdf(Syntax::N3),
            Format::Rdfxml => rdf(Syntax::RdfXml),
            Format::Jsonld => rdf(Syntax::JsonLd),
            Format::Ntriples => rdf(Syntax::NTriples),
            Format::Hypercat => Self::Json(List::Hypercat, None),
            Format::Dcip => {
                Self::Json(List::Dcip(site, Times { created: Timestamp::now(), changed: Timestamp::now() }), None)
            }
        }
    }

    fn dataset(&mut self, record: &Record, dataset: &Dataset, out: &mut Vec<u8>) -> io::Result<()> {
        match self {
            Self::Rdf(feed, text) => {
                feed.member(dataset.id, text);
                feed.dataset(dataset, None, text);
                out.extend_from_slice(text.as_bytes());
                text.clear();
            }
            Self::Json(list, closing) => {
                match closing {
                    Some(_) => out.extend_from_slice(b",\n"),
                    None => *closing = Some(list.open(true, out)),
                }
                match list {
                    List::Dsp(renderer) => renderer.write_dataset(dataset, out),
                    List::Hypercat => Item::of(record, dataset).write(out),
                    List::Dcip(site, times) => serde_json::to_writer(out, &dcip::dataset(dataset, *times, site))?,
                }
            }
        }
        Ok(())
    }

    fn finish(self, crawled: Crawled, out: &mut Vec<u8>) -> io::Result<()> {
        match self {
            Self::Rdf(feed, mut text) => {
                feed.finish(&mut text);
                out.write_all(text.as_bytes())
            }
            Self::Json(list, closing) => {
                let closing = closing.unwrap_or_else(|| list.open(false, out));
                out.extend_from_slice(closing);
                match list {
                    List::Hypercat => {
                        writeln!(out, "{}}}", serde_json::to_string(&complete_metadata(crawled.metadata))?)
                    }
                    _ => writeln!(out),
                }
            }
        }
    }
}

impl List<'_> {
    /// Appends what comes before the first dataset, and gives what comes after the last.
    fn open(&self, has_datasets: bool, out: &mut Vec<u8>) -> &'static [u8] {
        let (start, end): (&[u8], &'static [u8]) = match self {
            Self::Dsp(renderer) => return renderer.frame().open(has_datasets, out),
            // The catalogue's own metadata may follow its items in the input, so it does in the output.
            Self::Hypercat => (br#"{"items":["#, br#"],"catalogue-metadata":"#),
            Self::Dcip(..) => (b"[", b"]"),
        };
        out.extend_from_slice(start);
        end
    }
}
