//! Applies the operator's settings to one source's records.

use catbridge_hypercat::search::Search;
use catbridge_hypercat::{Mapping, Rule};
use catbridge_model::policy::Offer;
use catbridge_model::{Audience, Diagnostic, Mapped, Record};
use catbridge_store::{LOCAL, Prepared};

use crate::Source;
use crate::crawl::digest;

/// The operator's rules and offers, for all sources.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    rules: Vec<Rule>,
    offers: Vec<(Option<String>, Search, Offer)>,
}

impl Terms {
    /// Adds a rule.
    pub fn add_rule(&mut self, rule: Rule) {
        self.rules.push(rule);
    }

    /// Adds an offer for the datasets that match `search`, in one source or in all.
    pub fn add_offer(&mut self, source: Option<String>, search: Search, offer: Offer) {
        self.offers.push((source, search, offer));
    }
}

/// Turns one source's records into datasets.
#[derive(Clone, Debug)]
pub struct Mapper {
    mapping: Mapping,
    audience: Audience,
}

impl Mapper {
    /// The mapper of a source.
    pub fn new(source: &Source, terms: &Terms) -> Self {
        let mut mapper = Self::named(&source.name, terms);
        (mapper.mapping.base, mapper.audience) = (source.base.clone(), source.audience.clone());
        mapper
    }

    /// The mapper of what is written to catbridge itself.
    pub fn local(terms: &Terms) -> Self {
        Self::named(LOCAL, terms)
    }

    fn named(name: &str, terms: &Terms) -> Self {
        let applies = |source: Option<&str>| source.is_none_or(|source| source == name);
        let mut mapping = Mapping::new(name);
        mapping.rules = terms.rules.iter().filter(|rule| applies(rule.source())).cloned().collect();
        let offers = terms.offers.iter().filter(|(source, ..)| applies(source.as_deref()));
        mapping.offers = offers.map(|(_, search, offer)| (search.clone(), offer.clone())).collect();
        Self { mapping, audience: Audience::default() }
    }

    /// The source's name.
    pub fn source(&self) -> &str {
        &self.mapping.source
    }

    /// Maps a record, or says why it is set aside.
    pub fn map(&self, record: &Record) -> Result<Mapped, Diagnostic> {
        self.mapping.map(record).map_err(|error| Diagnostic::set_aside("malformed-item", error.to_string()))
    }

    /// Makes a mapped record ready for the journal.
    pub fn prepare(&self, record: Record, mapped: Mapped) -> Prepared {
        Prepared::new(record, mapped.dataset, self.audience.clone())
    }

    /// Differs whenever the outcome might: after a change of settings, or of release. Mapping again when nothing
    /// has changed costs only time.
    pub(crate) fn digest(&self) -> String {
        digest(format!("{} {self:?}", env!("CARGO_PKG_VERSION")).as_bytes())
    }
}
