//! `catbridge convert`. Each dataset is written as soon as it is read.

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};

use anyhow::Result;
use catbridge_dcat::{Feed, Syntax, Times, dcip};
use catbridge_dsp::{Listing, Renderer, Version};
use catbridge_hypercat::{Item, Relation, complete_metadata};
use catbridge_model::{Dataset, Record, Report, Site};
use jiff::Timestamp;
use tokio::runtime::Handle;

use super::input::{Pipeline, check_whole};
use crate::cli::{Convert, Format};

/// Stands in for the participant's id, which `serve` makes once and keeps with its data.
const NO_PARTICIPANT: &str = "urn:X-catbridge:participant";

pub(crate) fn run(arguments: &Convert, runtime: &Handle) -> Result<()> {
    let pipeline = Pipeline::new(&arguments.input, runtime)?;
    let base_url = pipeline
        .config
        .file
        .base_url
        .clone()
        .map_or("http://127.0.0.1:8080".parse(), |url| Ok(url.0))?;
    let site = pipeline.config.site(&base_url, NO_PARTICIPANT)?;
    let mut writer = Writer::new(arguments.to, &site);
    let (mut out, mut report, mut bytes) = (
        BufWriter::with_capacity(1 << 16, io::stdout().lock()),
        Report::default(),
        Vec::new(),
    );
    let on_flaw = |diagnostic| {
        report.add(diagnostic);
        Ok(())
    };
    let crawled = pipeline.run(on_flaw, |record, dataset| {
        bytes.clear();
        writer.dataset(record, dataset, &mut bytes)?;
        out.write_all(&bytes)
    })?;
    bytes.clear();
    writer.finish(crawled.metadata, &mut bytes)?;
    out.write_all(&bytes)?;
    out.flush()?;
    report
        .findings()
        .iter()
        .try_for_each(|finding| writeln!(io::stderr(), "{}: {finding}", pipeline.source.name))?;
    check_whole(&crawled.failures)
}

enum Writer<'a> {
    /// A feed, and its text that has not been passed on yet.
    Rdf(Feed<'a>, String),
    /// A list, and whether it has been opened.
    Json(List<'a>, bool),
}

enum List<'a> {
    /// With the other providers' services that have come up.
    Dsp(Box<Renderer>, BTreeSet<Vec<u8>>),
    Hypercat,
    Dcip(&'a Site, Times),
}

impl<'a> Writer<'a> {
    fn new(format: Format, site: &'a Site) -> Self {
        let dsp = |version| {
            Self::Json(
                List::Dsp(Renderer::new(version, site).into(), BTreeSet::new()),
                false,
            )
        };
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
            Format::Hypercat => Self::Json(List::Hypercat, false),
            Format::Dcip => Self::Json(
                List::Dcip(
                    site,
                    Times {
                        created: Timestamp::now(),
                        changed: Timestamp::now(),
                    },
                ),
                false,
            ),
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
            Self::Json(list, is_open) => {
                out.extend(if std::mem::replace(is_open, true) {
                    b",\n".into()
                } else {
                    list.open(true)
                });
                match list {
                    List::Dsp(renderer, services) => {
                        let fragment = renderer.render(dataset);
                        fragment.write_in(Listing::Source, out, |_| true);
                        services.extend(fragment.services(|_| true));
                    }
                    List::Hypercat => Item::of(record, dataset).write(out),
                    List::Dcip(site, times) => {
                        serde_json::to_writer(out, &dcip::dataset(dataset, *times, site))?
                    }
                }
            }
        }
        Ok(())
    }

    fn finish(self, metadata: Vec<Relation>, out: &mut Vec<u8>) -> io::Result<()> {
        match self {
            Self::Rdf(feed, mut text) => {
                feed.finish(&mut text);
                out.write_all(text.as_bytes())
            }
            Self::Json(list, is_open) => {
                out.extend(if is_open {
                    Vec::new()
                } else {
                    list.open(false)
                });
                match list {
                    List::Dsp(renderer, services) => out.extend(renderer.close(is_open, &services)),
                    // The catalogue's own metadata may follow its items in the input, so it does in the output.
                    List::Hypercat => write!(
                        out,
                        r#"],"catalogue-metadata":{}}}"#,
                        serde_json::to_string(&complete_metadata(metadata))?
                    )?,
                    List::Dcip(..) => out.push(b']'),
                }
                writeln!(out)
            }
        }
    }
}

impl List<'_> {
    /// What comes before the first dataset.
    fn open(&self, has_datasets: bool) -> Vec<u8> {
        match self {
            Self::Dsp(renderer, _) => renderer.open(has_datasets),
            Self::Hypercat => br#"{"items":["#.into(),
            Self::Dcip(..) => b"[".into(),
        }
    }
}
