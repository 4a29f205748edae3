//! Sources, and the offers and rules that apply to them.

use anyhow::{Result, bail};
use catbridge_harvest::outbound::Outbound;
use catbridge_harvest::{Location, Source, Terms};
use catbridge_model::Audience;
use catbridge_model::policy::Offer;
use catbridge_store::LOCAL;

use catbridge_hypercat::signature::PublicKey;

use super::{Config, file, read_pem};
use crate::cli::Reading;

impl Config {
    /// The sources in the file, and then `others`.
    pub(crate) fn sources(&self, others: impl IntoIterator<Item = Source>) -> Result<Vec<Source>> {
        let mut sources: Vec<Source> = Vec::new();
        for entry in &self.file.source {
            let source =
                self.source(entry.get_ref()).map_err(|error| self.error(entry.span(), format!("{error:#}")))?;
            check(&source, &sources).map_err(|error| self.error(entry.span(), error))?;
            sources.push(source);
        }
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
        source.kind = entry.kind.map(|kind| kind.0);
        source.base = entry.base.clone().map(|base| base.0);
        source.encoding = entry.encoding;
        source.every = entry.every.map_or(source.every, |every| every.0);
        source.audience = entry.audience.as_ref().map_or(source.audience, |name| Audience::new(&name.0));
        source.pinned_key =
            entry.pinned_key.as_ref().map(|path| read_pem(&self.resolve(path), PublicKey::from_pem)).transpose()?;
        Ok(source)
    }

    /// The offers and rules. One for a source that is not among `sources` is a mistake that would leave that
    /// source's datasets on weaker terms, so it is an error.
    pub(crate) fn terms(&self, sources: &[Source]) -> Result<Terms> {
        let check_source = |name: Option<&str>, span| match name {
            Some(name) if name != LOCAL && sources.iter().all(|source| source.name != name) => {
                let known: Vec<&str> = sources.iter().map(|source| source.name.as_str()).chain([LOCAL]).collect();
                Err(self.error(span, format!("there is no source named {name:?}; there are: {}", known.join(", "))))
            }
            _ => Ok(()),
        };
        let (mut terms, mut names) = (Terms::default(), Vec::new());
        for rule in &self.file.rule {
            check_source(rule.get_ref().source(), rule.span())?;
            terms.add_rule(rule.get_ref().clone());
        }
        for entry in &self.file.offer {
            let file::Offer { name, when, permission, prohibition, obligation } = entry.get_ref();
            check_source(when.source.as_deref(), entry.span())?;
            if let Some(name) = name.as_ref().filter(|name| names.contains(&&name.0)) {
                return Err(self.error(entry.span(), format!("two offers are named {:?}", name.0)));
            }
            names.extend(name.as_ref().map(|name| &name.0));
            let offer = Offer::new(
                name.clone().map(|name| name.0),
                permission.clone(),
                prohibition.clone(),
                obligation.clone(),
            );
            terms.add_offer(
                when.source.clone(),
                when.search.clone(),
                offer.map_err(|error| self.error(entry.span(), error))?,
            );
        }
        Ok(terms)
    }

    pub(crate) fn outbound(&self, sources: &[Source]) -> Outbound {
        let written = sources
            .iter()
            .filter_map(|source| if let Location::Url(url) = &source.location { Some(url) } else { None });
        Outbound::new(&self.file.outbound.allow, written)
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
        bail!("standard input cannot be a source, since a source is read again and again; save it as a file");
    } else if name == LOCAL {
        bail!("the name {LOCAL:?} is taken by the source that holds what is written to /cat; choose another `name`");
    } else if let Some(other) = earlier.iter().find(|other| other.name == *name) {
        bail!("{} and {} are both named {name:?}; give each a `name` in a config", other.location, source.location);
    }
    Ok(())
}
