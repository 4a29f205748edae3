//! Maps a Hypercat item to a DCAT dataset with ODRL offers.

mod table;

use catbridge_model::policy::Offer;
use catbridge_model::vocab::{cb, dcat, dct, geo};
use catbridge_model::{
    DatasetId, Description, Diagnostic, Mapped, Position, Reading, Record, Statement, iri, quoted,
};
use oxrdf::NamedNode;
use url::{Host, Url};

use crate::search::Search;
use crate::{Item, MalformedItem};
pub use table::{Rule, path_of};

/// What the operator decided about one source's records.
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
        let (id, base) = (self.reading().id_of(record), self.reading().base_of(record));
        let link = Link::new(&item.href, id, base, &mut diagnostics);
        if item.descriptions().next().is_none() {
            diagnostics.push(Diagnostic::repaired(
                "no-description",
                "it has no hasDescription",
            ));
        }

        let mut description = Description::new(id, base);
        let mut statements = Vec::with_capacity(item.relations.len());
        item.relations
            .iter()
            .for_each(|relation| table::translate(relation, &self.rules, &mut statements));
        let downloads = statements
            .iter()
            .filter(|statement| statement.property == dcat::DOWNLOAD_URL)
            .map(|url| iri::link(&url.text, base));
        let mut resources = downloads.filter(Option::is_some).chain([link.url.clone()]);
        let trusted = record
            .found_at
            .as_ref()
            .is_none_or(|catalogue| resources.all(|url| is_on_domain(url.as_ref(), catalogue)));
        describe(
            &item,
            statements,
            trusted,
            &mut description,
            &mut diagnostics,
        );
        let parent = record
            .parent
            .as_deref()
            .map(|key| key.trim_end_matches(Record::SET_ASIDE));
        if let Some(parent) = parent.filter(|parent| !parent.is_empty() && *parent != record.key) {
            description.state(Statement::new(
                dct::IS_PART_OF,
                DatasetId::new(&self.source, parent).to_string(),
            ));
        }
        if record.found_at.is_some() {
            description.came_from(&self.source, record, None);
        }
        description.href(&link.href);
        description.distribute_by_media_type(link.url.as_ref());

        item.href = link.href.as_str().into();
        let mut mapped = description.finish(link.href, &link.name, &self.offers_for(&item));
        mapped.diagnostics.splice(..0, diagnostics);
        Ok(mapped)
    }
}

fn describe(
    item: &Item,
    statements: Vec<Statement>,
    trusted: bool,
    description: &mut Description<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let mut degrees = Vec::new();
    for statement in statements {
        let needs_trust =
            statement.property == dct::LICENSE || statement.property == cb::ACCESS_HINT;
        if statement.property == geo::LAT || statement.property == geo::LONG {
            degrees.push(statement);
        } else if needs_trust && !trusted && !statement.text.trim().is_empty() {
            let cause = format!(
                "{} is stated for another domain's resource (PAS 212, 8.3.3)",
                quoted(&statement.text)
            );
            diagnostics.push(Diagnostic::warning("untrusted", cause));
            description.state_untrusted(&statement);
        } else {
            description.state(statement);
        }
    }
    locate(item, &degrees, description);
}

/// Places the dataset by one latitude and longitude, and keeps as text any that cannot be used.
fn locate(item: &Item, degrees: &[Statement], description: &mut Description<'_>) {
    let first = |axis| {
        degrees
            .iter()
            .find(|statement| statement.property == axis)
            .map(|statement| &*statement.text)
    };
    // The item's own position comes first so that searches and the graph agree; the rest is from the operator's rules.
    let position = item
        .position()
        .or_else(|| Position::parse(first(geo::LAT)?, first(geo::LONG)?));
    position
        .into_iter()
        .for_each(|position| description.locate(position));
    for statement in degrees {
        let is_used = position.is_some_and(|position| {
            if statement.property == geo::LAT {
                Position::parse(&statement.text, "0")
                    .is_some_and(|stated| stated.lat() == position.lat())
            } else {
                Position::parse("0", &statement.text)
                    .is_some_and(|stated| stated.long() == position.long())
            }
        });
        if !is_used {
            description.state_unfit(
                statement,
                "is not half of the one valid latitude and longitude",
            );
        }
    }
}

/// What an href comes to.
struct Link {
    url: Option<NamedNode>,
    /// The href to publish.
    href: String,
    /// The title of last resort.
    name: String,
}

impl Link {
    fn new(
        written: &str,
        id: DatasetId,
        base: Option<&Url>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let written = written.trim();
        if iri::is_unsafe(written) {
            diagnostics.push(Diagnostic::repaired(
                "unsafe-href",
                "an href with this scheme is never published",
            ));
            let name = written
                .rsplit(['/', '\\', ':'])
                .find(|part| !part.is_empty())
                .unwrap_or_default();
            return Self {
                url: None,
                href: id.to_string(),
                name: name.into(),
            };
        }
        let url = iri::resolve(written, base).filter(|url| *url != id.iri());
        if url.is_none() {
            let cause = "the href is not an absolute URL; give `base` or --base to resolve it";
            diagnostics.push(Diagnostic::warning("relative-href", cause));
        }
        let href = url.as_ref().map_or(written, NamedNode::as_str).to_owned();
        Self {
            url,
            href,
            name: written.into(),
        }
    }
}

/// Whether the resource is on the catalogue's host or one below it. Going up instead would need the public
/// suffix list, to keep one tenant of a shared domain from speaking for another.
fn is_on_domain(url: Option<&NamedNode>, catalogue: &Url) -> bool {
    let resource = url.and_then(|url| Url::parse(url.as_str()).ok());
    let Some((host, own)) = resource
        .as_ref()
        .and_then(Url::host_str)
        .zip(catalogue.host_str())
    else {
        return false;
    };
    let (host, own) = (host.to_ascii_lowercase(), own.trim_start_matches("www."));
    let is_below = || {
        host.strip_suffix(own)
            .is_some_and(|start| start.ends_with('.'))
            && own.contains('.')
    };
    host == own || (matches!(catalogue.host(), Some(Host::Domain(_))) && is_below())
}

#[cfg(test)]
mod tests;
