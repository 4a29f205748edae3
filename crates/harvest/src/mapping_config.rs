//! The operator's rules, offers and restrictions: for all sources, and as they apply to one.

use catbridge_hypercat::search::Search;
use catbridge_hypercat::{Item, Rule};
use catbridge_model::policy::Offer;
use catbridge_model::{Audience, Diagnostic, Mapped, Reading, Record, Viewer};
use url::Url;

use crate::digest::digest;

/// Raise this whenever an unchanged record maps differently, in any protocol, so that stored ones
/// are mapped again.
const MAPPING_REVISION: u32 = 3;

/// The operator's rules, offers and restrictions, for all sources.
#[derive(Clone, Debug, Default)]
pub struct MappingConfig {
    rules: Vec<Rule>,
    offers: Vec<Scoped<Offer>>,
    restrictions: Vec<Scoped<Audience>>,
    contexts: Vec<(String, String)>,
    participant: Option<String>,
}

/// A value for the datasets that match a search, in one named source or in all.
type Scoped<T> = (Option<String>, Search, T);

impl MappingConfig {
    /// Adds a rule.
    pub fn add_rule(&mut self, rule: Rule) {
        self.rules.push(rule);
    }

    /// Supplies a JSON-LD context that upstreams name by `url`.
    pub fn add_context(&mut self, url: String, text: String) {
        self.contexts.push((url, text));
    }

    /// Sets our participant id, so that a dataset which has passed through us is not taken in
    /// again.
    pub fn set_participant(&mut self, id: String) {
        self.participant = Some(id);
    }

    /// Shows the datasets that match `search`, in one source or in all, to `audience` alone.
    pub fn add_restriction(&mut self, source: Option<String>, search: Search, audience: Audience) {
        self.restrictions.push((source, search, audience));
    }

    /// Adds an offer for the datasets that match `search`, in one source or in all.
    pub fn add_offer(&mut self, source: Option<String>, search: Search, offer: Offer) {
        self.offers.push((source, search, offer));
    }

    /// The part of it that applies to the source `name`.
    pub(crate) fn for_source(
        &self,
        name: &str,
        base: Option<Url>,
        audience: Audience,
    ) -> SourceMapping {
        let rules = self
            .rules
            .iter()
            .filter(|rule| applies_to(name, rule.source()));
        SourceMapping {
            name: name.into(),
            base,
            audience,
            rules: rules.cloned().collect(),
            offers: select_for(name, &self.offers),
            restrictions: select_for(name, &self.restrictions),
            contexts: self.contexts.clone(),
            participant: self.participant.clone(),
        }
    }

    /// Journals hold this digest, so the text that it is taken of must not change.
    pub(crate) fn digest(&self) -> String {
        let Self {
            rules,
            offers,
            restrictions,
            contexts,
            participant,
        } = self;
        let text = format!(
            "Terms {{ rules: {rules:?}, offers: {offers:?}, restrictions: {restrictions:?}, \
             contexts: {contexts:?}, participant: {participant:?} }}"
        );
        digest(text.as_bytes())
    }
}

fn applies_to(source: &str, scope: Option<&str>) -> bool {
    scope.is_none_or(|scope| scope == source)
}

fn select_for<T: Clone>(source: &str, all: &[Scoped<T>]) -> Vec<(Search, T)> {
    let mut selected = Vec::new();
    for (scope, search, value) in all {
        if applies_to(source, scope.as_deref()) {
            selected.push((search.clone(), value.clone()));
        }
    }
    selected
}

/// Everything that decides how one source's records are mapped, in any protocol.
#[derive(Debug)]
pub(crate) struct SourceMapping {
    /// The source's name.
    pub(crate) name: String,
    pub(crate) base: Option<Url>,
    pub(crate) audience: Audience,
    pub(crate) rules: Vec<Rule>,
    pub(crate) offers: Vec<(Search, Offer)>,
    pub(crate) restrictions: Vec<(Search, Audience)>,
    /// JSON-LD contexts, as URLs and texts.
    pub(crate) contexts: Vec<(String, String)>,
    /// Our own participant id.
    pub(crate) participant: Option<String>,
}

impl SourceMapping {
    pub(crate) fn reading(&self) -> Reading<'_> {
        Reading {
            source: &self.name,
            base: self.base.as_ref(),
        }
    }

    /// Maps a record with the operator's offers that match it. An offer's search runs on the mapped
    /// dataset, so `map` is called without offers first.
    pub(crate) fn map_with_offers(
        &self,
        record: &Record,
        map: impl Fn(&Record, Reading<'_>, &[&Offer]) -> Result<Mapped, Diagnostic>,
    ) -> Result<Mapped, Diagnostic> {
        let without_offers = map(record, self.reading(), &[])?;
        if self.offers.is_empty() {
            return Ok(without_offers);
        }
        let item = Item::with_originals(record, &without_offers.dataset);
        let matching = self.offers.iter().filter(|(when, _)| when.matches(&item));
        let offers: Vec<&Offer> = matching.map(|(_, offer)| offer).collect();
        if offers.is_empty() {
            return Ok(without_offers);
        }
        map(record, self.reading(), &offers)
    }

    /// The audiences that apply to some of the source's datasets or offers.
    fn item_audiences(&self) -> impl Iterator<Item = &Audience> {
        let of_datasets = self.restrictions.iter().map(|(_, audience)| audience);
        let of_offers = self.offers.iter().filter_map(|(_, offer)| offer.audience());
        of_datasets.chain(of_offers)
    }

    /// Those who see every dataset and offer of the source, whatever it holds.
    pub(crate) fn narrowest_audience(&self) -> Audience {
        let audiences = self.item_audiences();
        audiences.fold(self.audience.clone(), |all, one| all.and(one))
    }

    /// Whether none of the source's records can be hidden from `viewer`, if it sees the source.
    pub(crate) fn shows_all_to(&self, viewer: &Viewer) -> bool {
        self.item_audiences().all(|audience| viewer.sees(audience))
    }

    /// Whether the source's datasets may differ in who sees them.
    pub(crate) fn restricts_items(&self) -> bool {
        !self.shows_all_to(&Viewer::anonymous())
    }

    /// Whether it may hide anything from anyone.
    pub(crate) fn is_restricted(&self) -> bool {
        !self.narrowest_audience().is_public()
    }

    /// Differs whenever a record might map differently: after a change of settings, release or
    /// [`MAPPING_REVISION`].
    ///
    /// Nodes with equal configs must agree on it, so it covers no path, address, credential or
    /// unordered map. Journals hold it, so a change to the text that it is taken of makes every
    /// source be mapped again.
    pub(crate) fn digest(&self) -> String {
        let Self {
            name,
            base,
            audience,
            rules,
            offers,
            restrictions,
            contexts,
            participant,
        } = self;
        let release = (env!("CARGO_PKG_VERSION"), MAPPING_REVISION);
        let text = format!(
            "{release:?} (Mapping {{ source: {name:?}, base: {base:?}, rules: {rules:?}, \
             offers: {offers:?} }}, {audience:?}, {restrictions:?}, {contexts:?}, {participant:?})"
        );
        digest(text.as_bytes())
    }
}
