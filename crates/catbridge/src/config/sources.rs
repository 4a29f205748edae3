//! Sources, and the offers and rules that apply to them.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use catbridge_harvest::{CrawlLimits, Crawler, Location, Source, Terms};
use catbridge_model::Audience;
use catbridge_outbound::Outbound;
use catbridge_store::LOCAL;
use tokio::runtime::Handle;

use catbridge_hypercat::signature::PublicKey;

use super::file;
use super::{Config, read_pem, read_text};
use crate::cli::Reading;

impl Config {
    /// The sources in the file, and then `others`.
    pub(crate) fn sources(&self, others: impl IntoIterator<Item = Source>) -> Result<Vec<Source>> {
        let mut sources: Vec<Source> = Vec::new();
        self.each(&self.file.source, |entry, _| {
            let source = self.source(entry)?;
            check(&source, &sources).map(|()| sources.push(source))
        })?;
        for source in others {
            check(&source, &sources)?;
            sources.push(source);
        }
        Ok(sources)
    }

    fn source(&self, entry: &file::Source) -> Result<Source> {
        let mut source = Source::new(match &entry.location {
            Location::File(path) => Location::File(self.resolve(path)),
            other => other.clone(),
        });
        source.name = entry.name.clone().map_or(source.name, |name| name.0);
        source.kind = entry.kind;
        source.base = entry.base.clone().map(|base| base.0);
        source.encoding = entry.encoding;
        source.every = entry.every.map_or(source.every, |every| every.0);
        source.audience = entry
            .audience
            .as_ref()
            .map_or(source.audience, |name| Audience::new(&name.0));
        source.pinned_key = entry
            .pinned_key
            .as_ref()
            .map(|path| read_pem(&self.resolve(path), PublicKey::from_pem))
            .transpose()?;
        source.follow = entry.follow.unwrap_or(source.follow);
        source.expire = entry.expire.map(|expire| expire.0);
        source.credentials = entry
            .credentials
            .as_ref()
            .map(|given| self.credentials(given).map(Arc::new))
            .transpose()?;
        if source.credentials.is_some() && entry.audience.is_none() {
            bail!(
                "a source with credentials must name its `audience`; write \"public\" if all may see what they unlock"
            );
        } else if source.credentials.is_some() && source.url().is_none() {
            bail!("credentials are for the origin of a URL, and this source is a file");
        }
        Ok(source)
    }

    /// The offers and rules. One for a source that is not among `sources` is a mistake that would leave that
    /// source's datasets on weaker terms, so it is an error.
    pub(crate) fn terms(&self, sources: &[Source]) -> Result<Terms> {
        let check_source = |name: Option<&str>, span| match name {
            Some(name) if name != LOCAL && sources.iter().all(|source| source.name != name) => {
                let known: Vec<&str> = sources
                    .iter()
                    .map(|source| source.name.as_str())
                    .chain([LOCAL])
                    .collect();
                Err(self.error(
                    span,
                    format!(
                        "there is no source named {name:?}; there are: {}",
                        known.join(", ")
                    ),
                ))
            }
            _ => Ok(()),
        };
        let (mut terms, mut names) = (Terms::default(), Vec::new());
        for (url, path) in &self.file.contexts {
            let (path, is_context) = (self.resolve(path), |json: serde_json::Value| {
                json.get("@context").is_some()
            });
            let text = Some(read_text(&path)?).filter(|text| text.parse().is_ok_and(is_context));
            terms.add_context(
                url.clone(),
                text.with_context(|| {
                    format!("{} is not JSON with an \"@context\"", path.display())
                })?,
            );
        }
        for rule in &self.file.rule {
            check_source(rule.get_ref().source(), rule.span())?;
            terms.add_rule(rule.get_ref().clone());
        }
        for entry in &self.file.restrict {
            let file::Restriction { when, audience } = entry.get_ref();
            check_source(when.source.as_deref(), entry.span())?;
            terms.add_restriction(
                when.source.clone(),
                when.search.clone(),
                Audience::new(&audience.0),
            );
        }
        for entry in &self.file.offer {
            let file::Offer { name, when, .. } = entry.get_ref();
            check_source(when.source.as_deref(), entry.span())?;
            if let Some(name) = name.as_ref().filter(|name| names.contains(&&name.0)) {
                return Err(self.error(entry.span(), format!("two offers are named {:?}", name.0)));
            }
            names.extend(name.as_ref().map(|name| &name.0));
            let offer = entry
                .get_ref()
                .to_model()
                .map_err(|error| self.error(entry.span(), error))?;
            terms.add_offer(when.source.clone(), when.search.clone(), offer);
        }
        Ok(terms)
    }

    pub(crate) fn crawler(&self, outbound: Arc<Outbound>, runtime: &Handle) -> Crawler {
        let (given, mut limits) = (&self.file.limits, CrawlLimits::default());
        limits.at_once = given
            .crawls
            .map_or(limits.at_once, |most| most.get().into());
        limits.time = given.crawl_time.map_or(limits.time, |time| time.0);
        limits.bytes = given.crawl_bytes.map_or(limits.bytes, Into::into);
        limits.pages = given
            .crawl_pages
            .map_or(limits.pages, |most| most.get() as usize);
        limits.depth = given.crawl_depth.map_or(limits.depth, Into::into);
        Crawler::new(outbound, limits, runtime.clone())
    }

    /// The client, which trusts the origin of every URL that the operator wrote.
    pub(crate) fn outbound(&self, sources: &[Source]) -> Arc<Outbound> {
        let written = sources.iter().flat_map(|source| {
            [
                source.url(),
                source.base.as_ref(),
                source.credentials.as_ref().and_then(|c| c.token_url()),
            ]
        });
        Arc::new(Outbound::new(
            &self.file.outbound.allow,
            written.flatten().chain(self.trusted_urls()),
        ))
    }
}

impl Reading {
    /// Sets what the flags say, and leaves the rest.
    pub(crate) fn apply(&self, mut source: Source) -> Source {
        source.base = self.base.clone().map(|base| base.0).or(source.base);
        source.encoding = self.encoding.or(source.encoding);
        source
    }
}

fn check(source: &Source, earlier: &[Source]) -> Result<()> {
    let name = &source.name;
    if source.location == Location::Stdin {
        bail!(
            "standard input cannot be a source, since a source is read again and again; save it as a file"
        );
    } else if name == LOCAL {
        bail!(
            "the name {LOCAL:?} is taken by the source that holds what is written to /cat; choose another `name`"
        );
    } else if let Some(other) = earlier.iter().find(|other| other.name == *name) {
        bail!(
            "{} and {} are both named {name:?}; give each a `name` in a config",
            other.location,
            source.location
        );
    }
    Ok(())
}
