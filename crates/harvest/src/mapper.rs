//! Applies the operator's settings to one source's records.

use std::collections::HashSet;
use std::sync::Arc;

use catbridge_hypercat::search::Search;
use catbridge_hypercat::{Item, Mapping, Rule};
use catbridge_model::policy::{Guard, Offer};
use catbridge_model::vocab::{cb, odrl};
use catbridge_model::{
    Audience, Dataset, DatasetId, Diagnostic, Found, Mapped, Record, RecordKind, Viewer,
    in_parallel, text_of,
};
use catbridge_store::{LOCAL, Prepared};

use crate::Source;
use crate::crawl::digest;

/// Raise this whenever an unchanged record maps differently, in any protocol, so that stored ones are mapped again.
const MAPPING_REVISION: u32 = 2;

/// The operator's rules and offers, for all sources.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    rules: Vec<Rule>,
    offers: Vec<(Option<String>, Search, Offer)>,
    restrictions: Vec<(Option<String>, Search, Audience)>,
    contexts: Vec<(String, String)>,
    participant: Option<String>,
}

impl Terms {
    /// Adds a rule.
    pub fn add_rule(&mut self, rule: Rule) {
        self.rules.push(rule);
    }

    /// Supplies a JSON-LD context that upstreams name by `url`.
    pub fn add_context(&mut self, url: String, text: String) {
        self.contexts.push((url, text));
    }

    /// Says who we are, so that what has passed through us is not taken in again.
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
}

/// Turns one source's records into datasets.
#[derive(Clone, Debug)]
pub struct Mapper {
    mapping: Mapping,
    audience: Audience,
    restrictions: Vec<(Search, Audience)>,
    contexts: Arc<[(String, String)]>,
    participant: Option<String>,
    digest: String,
    terms_digest: String,
}

/// The hrefs that one source's datasets have taken so far.
#[derive(Debug, Default)]
pub struct Hrefs(HashSet<DatasetId>);

impl Hrefs {
    /// Gives a dataset its href, unless an earlier one has it.
    fn settle(&mut self, record: &Record, mut mapped: Mapped) -> Result<Mapped, Diagnostic> {
        let scope = record
            .part
            .as_deref()
            .filter(|_| record.kind == RecordKind::Hypercat)
            .unwrap_or_default();
        match (
            self.0.insert(DatasetId::new(scope, &mapped.dataset.href)),
            record.kind,
        ) {
            (true, _) => {}
            (false, RecordKind::Hypercat) => {
                return Err(Diagnostic::set_aside(
                    "repeated-href",
                    "an earlier item's href resolves to the same URL",
                ));
            }
            // Datasets of other protocols may share a URL, and each must still be an item of its own.
            (false, _) => mapped.dataset.href = mapped.dataset.id.to_string(),
        }
        Ok(mapped)
    }
}

impl Mapper {
    /// The mapper of a source.
    pub fn new(source: &Source, terms: &Terms) -> Self {
        let mut mapping = Mapping::new(&source.name);
        mapping.base.clone_from(&source.base);
        Self::with_terms(mapping, source.audience.clone(), terms)
    }

    /// The mapper of what is written to catbridge itself.
    pub fn local(terms: &Terms) -> Self {
        Self::with_terms(Mapping::new(LOCAL), Audience::default(), terms)
    }

    fn with_terms(mut mapping: Mapping, audience: Audience, terms: &Terms) -> Self {
        let name = mapping.source.clone();
        let applies = |source: Option<&str>| source.is_none_or(|source| source == name);
        mapping.rules = terms
            .rules
            .iter()
            .filter(|rule| applies(rule.source()))
            .cloned()
            .collect();
        let offers = terms
            .offers
            .iter()
            .filter(|(source, ..)| applies(source.as_deref()));
        mapping.offers = offers
            .map(|(_, search, offer)| (search.clone(), offer.clone()))
            .collect();
        let restrictions = terms
            .restrictions
            .iter()
            .filter(|(source, ..)| applies(source.as_deref()));
        let restrictions: Vec<_> = restrictions
            .map(|(_, search, audience)| (search.clone(), audience.clone()))
            .collect();
        // Nodes with equal configs must agree on this, so it holds no path, address, credential or unordered map.
        let settings = (
            &mapping,
            &audience,
            &restrictions,
            &terms.contexts,
            &terms.participant,
        );
        let release = (env!("CARGO_PKG_VERSION"), MAPPING_REVISION);
        Self {
            digest: digest(format!("{release:?} {settings:?}").as_bytes()),
            terms_digest: digest(format!("{terms:?}").as_bytes()),
            mapping,
            restrictions,
            audience,
            contexts: terms.contexts.as_slice().into(),
            participant: terms.participant.clone(),
        }
    }

    /// The source's name.
    pub fn source(&self) -> &str {
        &self.mapping.source
    }

    /// Maps a record, or says why it is not served.
    pub fn map(&self, record: &Record, taken: &mut Hrefs) -> Result<Mapped, Diagnostic> {
        taken.settle(record, self.map_alone(record)?)
    }

    /// Maps the records that `crawl` finds, several at once, and gives `take` each outcome in the order of finding.
    pub fn map_all<T, E>(
        &self,
        crawl: impl FnOnce(&mut dyn FnMut(Found) -> Result<(), E>) -> T,
        mut take: impl FnMut(Result<(Record, Mapped), Diagnostic>) -> Result<(), E>,
    ) -> Result<T, E> {
        let map = |found| match found {
            Found::Record(record, place) => Ok((self.map_alone(&record), record, place)),
            Found::Flaw(diagnostic) => Err(diagnostic),
        };
        let (mut taken, mut seen) = (Hrefs::default(), HashSet::new());
        let settle = |outcome: Result<(Result<Mapped, Diagnostic>, Record, String), Diagnostic>| {
            match outcome {
                Err(flaw) => take(Err(flaw)),
                Ok((Ok(mapped), ..)) if seen.contains(&mapped.dataset.id) => Ok(()),
                Ok((Err(_), record, _))
                    if seen.contains(&self.mapping.reading().id_of(&record)) =>
                {
                    Ok(())
                }
                Ok((mapped, record, place)) => {
                    match mapped.and_then(|mapped| taken.settle(&record, mapped)) {
                        Err(diagnostic) => take(Err(diagnostic.at(place))),
                        Ok(mut mapped) => {
                            seen.insert(mapped.dataset.id);
                            mapped
                                .diagnostics
                                .drain(..)
                                .try_for_each(|diagnostic| take(Err(diagnostic.at(&place))))?;
                            take(Ok((record, mapped)))
                        }
                    }
                }
            }
        };
        in_parallel(map, settle, |give| {
            crawl(&mut |found| {
                let size = if let Found::Record(record, _) = &found {
                    record.body.len()
                } else {
                    0
                };
                give(found, size)
            })
        })
    }

    /// The part of mapping that does not depend on the source's other records.
    fn map_alone(&self, record: &Record) -> Result<Mapped, Diagnostic> {
        let mapped = match record.kind {
            _ if record.body.len() > Record::MAX_BODY => Err(Diagnostic::set_aside(
                "too-large",
                format!("it is over {} bytes", Record::MAX_BODY),
            )),
            RecordKind::Hypercat => {
                // A link to the parent would give away one that is hidden.
                let is_parent_open = record.parent.is_none() || !self.restricts_items();
                let orphan = (!is_parent_open).then(|| {
                    let mut orphan = record.clone();
                    orphan.parent = None;
                    orphan
                });
                self.mapping
                    .map(orphan.as_ref().unwrap_or(record))
                    .map_err(|error| Diagnostic::set_aside("malformed-item", error.to_string()))
            }
            RecordKind::Dsp => {
                catbridge_dsp::read::map(record, self.mapping.reading(), &self.contexts)
            }
            _ => self.map_dcat(record),
        }?;
        if self.has_passed_through_us(&mapped.dataset) {
            return Err(Diagnostic::warning(
                "own-dataset",
                "it has passed through this catalogue already, and is left out",
            ));
        }
        Ok(mapped)
    }

    /// Offers are chosen by a search on the dataset's item, which the dataset must first exist to have.
    fn map_dcat(&self, record: &Record) -> Result<Mapped, Diagnostic> {
        let map =
            |offers: &[&Offer]| catbridge_dcat::read::map(record, self.mapping.reading(), offers);
        let plain = map(&[])?;
        let offers = if self.mapping.offers.is_empty() {
            Vec::new()
        } else {
            self.mapping.offers_for(&Item::of(record, &plain.dataset))
        };
        if offers.is_empty() {
            Ok(plain)
        } else {
            map(&offers)
        }
    }

    fn has_passed_through_us(&self, dataset: &Dataset) -> bool {
        let Some(participant) = &self.participant else {
            return false;
        };
        let graph = dataset.graph.view();
        let mut handlers = graph.triples().iter().filter(|t| {
            matches!(
                t.predicate,
                cb::VIA | cb::ORIGIN_PARTICIPANT | odrl::ASSIGNER
            )
        });
        handlers.any(|triple| text_of(triple.object) == participant)
    }

    /// The operator's JSON-LD contexts, as URLs and texts.
    pub fn contexts(&self) -> &[(String, String)] {
        &self.contexts
    }

    /// Makes a mapped record ready for the journal. Its parent is not known here, so one that has a parent is shown
    /// only to those who would see any.
    pub fn prepare(&self, record: Record, mapped: Mapped) -> Prepared {
        let mut audience = self.audience_of(&record, &mapped.dataset);
        if record.parent.is_some() {
            audience = audience.and(&self.narrowest_audience());
        }
        Prepared::new(record, mapped.dataset, audience)
    }

    /// Who may see a dataset, apart from what it inherits from its parent.
    pub(crate) fn audience_of(&self, record: &Record, dataset: &Dataset) -> Audience {
        let audience = self
            .audience
            .and(&Guard::audience_of(&dataset.graph.view()));
        if self.restrictions.is_empty() {
            return audience;
        }
        let item = Item::of(record, dataset);
        let matching = self
            .restrictions
            .iter()
            .filter(|(search, _)| search.matches(&item));
        matching.fold(audience, |all, (_, one)| all.and(one))
    }

    /// The audiences that apply to some of the source's datasets or offers.
    fn item_audiences(&self) -> impl Iterator<Item = &Audience> {
        let offers = self
            .mapping
            .offers
            .iter()
            .filter_map(|(_, offer)| offer.audience());
        self.restrictions
            .iter()
            .map(|(_, audience)| audience)
            .chain(offers)
    }

    /// Those who see every dataset and offer of the source, whatever it holds.
    pub(crate) fn narrowest_audience(&self) -> Audience {
        self.item_audiences()
            .fold(self.audience.clone(), |all, one| all.and(one))
    }

    /// Whether none of the source's records can be hidden from a viewer who sees the source.
    pub(crate) fn sees_all(&self, viewer: &Viewer) -> bool {
        self.item_audiences().all(|audience| viewer.sees(audience))
    }

    /// Whether the source's datasets may differ in who sees them.
    pub(crate) fn restricts_items(&self) -> bool {
        !self.sees_all(&Viewer::anonymous())
    }

    /// Whether it may hide anything from anyone.
    pub(crate) fn is_restricted(&self) -> bool {
        !self.narrowest_audience().is_public()
    }

    /// Differs whenever the outcome might: after a change of settings, of release, or of [`MAPPING_REVISION`].
    pub(crate) fn digest(&self) -> &str {
        &self.digest
    }

    /// Equal for all the mappers of one config.
    pub(crate) fn terms_digest(&self) -> &str {
        &self.terms_digest
    }
}
