//! Maps a Hypercat item to a DCAT dataset with ODRL offers. `docs/mapping.md` describes the result.

mod href;
mod location;
mod rule;
mod table;
mod translate;
mod trust;

use catbridge_model::policy::Offer;
use catbridge_model::vocab::dct;
use catbridge_model::{DatasetId, Description, Diagnostic, Mapped, Reading, Record, Statement};
use url::Url;

use crate::search::Search;
use crate::{Item, MalformedItem};
use href::ResolvedHref;
pub use rule::Rule;
pub use table::property_path;

/// The operator's settings for mapping one source's items.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Mapping {
    /// The source's name.
    pub source: String,
    /// What relative links resolve against, in place of the URL that a record was found at.
    pub base: Option<Url>,
    /// Rules for this source.
    pub rules: Vec<Rule>,
    /// Offers for this source, each with the search that an item must match.
    pub offers: Vec<(Search, Offer)>,
}

impl Mapping {
    /// A mapping with no base, rules or offers.
    pub fn new(source: &str) -> Self {
        Self {
            source: source.into(),
            ..Self::default()
        }
    }

    /// The part of it that every protocol's mapping needs.
    pub fn reading(&self) -> Reading<'_> {
        Reading {
            source: &self.source,
            base: self.base.as_ref(),
        }
    }

    /// The operator's offers that match `item`.
    pub fn offers_for(&self, item: &Item) -> Vec<&Offer> {
        self.offers
            .iter()
            .filter(|(when, _)| when.matches(item))
            .map(|(_, offer)| offer)
            .collect()
    }

    /// Maps one item.
    pub fn map(&self, record: &Record) -> Result<Mapped, MalformedItem> {
        let mut diagnostics = Vec::new();
        let mut item = Item::parse(&record.body, &mut diagnostics)?;
        let id = self.reading().id_of(record);
        let base = self.reading().base_of(record);
        let resolved = ResolvedHref::new(&item.href, id, base, &mut diagnostics);
        if item.descriptions().next().is_none() {
            diagnostics.push(Diagnostic::repaired(
                "no-description",
                "it has no hasDescription",
            ));
        }

        let statements = translate::statements(&item.relations, &self.rules);
        let is_trusted = match &record.found_at {
            Some(catalogue) => {
                trust::is_trusted(catalogue, resolved.url.as_ref(), &statements, base)
            }
            None => true,
        };
        let mut description = Description::new(id, base);
        let mut coordinates = Vec::new();
        for statement in statements {
            if location::is_coordinate(&statement) {
                coordinates.push(statement);
            } else if !is_trusted && trust::needs_trust(&statement) {
                diagnostics.push(trust::untrusted(&statement));
                description.state_untrusted(&statement);
            } else {
                description.state(statement);
            }
        }
        if let Some(base) = base {
            description.add_properties(&translate::relative_links(
                &item.relations,
                &self.rules,
                base,
            ));
        }
        location::locate(&item, &coordinates, &mut description);
        if let Some(parent) = self.parent_of(record) {
            description.state(Statement::new(dct::IS_PART_OF, parent.to_string()));
        }
        if record.found_at.is_some() {
            description.set_provenance(&self.source, record, None);
        }
        description.href(&resolved.href);
        description.distribute_by_media_type(resolved.url.as_ref());

        item.href = resolved.href.as_str().into();
        let offers = self.offers_for(&item);
        let mut mapped = description.finish(resolved.href, &resolved.name, &offers);
        mapped.diagnostics.splice(..0, diagnostics);
        Ok(mapped)
    }

    /// The dataset of the item or sub-catalogue in which a record was found.
    fn parent_of(&self, record: &Record) -> Option<DatasetId> {
        let key = record
            .parent
            .as_deref()?
            .trim_end_matches(Record::SET_ASIDE);
        if key.is_empty() || key == record.key {
            return None;
        }
        Some(DatasetId::new(&self.source, key))
    }
}

#[cfg(test)]
mod tests;
