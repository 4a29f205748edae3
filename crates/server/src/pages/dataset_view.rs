//! One node of a dataset's graph, read as plain values.

use catbridge_model::vocab::{cb, dcat, dct, foaf, geo, locn, rdfs, skos, vcard};
use catbridge_model::{GraphView, Position, text_of};
use oxrdf::{NamedNodeRef, TermRef};

use super::link::Link;
use super::plot;

#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    graph: &'a GraphView<'a>,
    pub(super) term: TermRef<'a>,
}

impl<'a> Node<'a> {
    /// The dataset.
    pub(super) fn root(graph: &'a GraphView<'a>) -> Self {
        Self {
            graph,
            term: graph
                .root()
                .first()
                .map_or(dcat::DATASET.into(), |triple| triple.subject.into()),
        }
    }

    pub(super) fn text(self, property: NamedNodeRef<'_>) -> Option<&'a str> {
        self.graph.text(self.term, property)
    }

    pub(super) fn texts(self, property: NamedNodeRef<'a>) -> impl Iterator<Item = &'a str> {
        self.graph.values(self.term, property).map(text_of)
    }

    pub(super) fn all(self, property: NamedNodeRef<'a>) -> impl Iterator<Item = Self> {
        self.graph
            .values(self.term, property)
            .map(move |term| Self { term, ..self })
    }

    pub(super) fn statements(self) -> impl Iterator<Item = (NamedNodeRef<'a>, Self)> {
        self.graph.about(self.term).iter().map(move |triple| {
            (
                triple.predicate,
                Self {
                    term: triple.object,
                    ..self
                },
            )
        })
    }

    pub(super) fn title(self) -> &'a str {
        self.text(dct::TITLE).unwrap_or("Untitled")
    }

    /// The description, unless it only repeats the title.
    pub(super) fn description(self) -> Option<&'a str> {
        self.text(dct::DESCRIPTION)
            .filter(|description| *description != self.title())
    }

    pub(super) fn licences(self) -> impl Iterator<Item = &'a str> {
        self.texts(dct::LICENSE)
            .chain(self.texts(cb::ALTERNATIVE_LICENSE))
    }

    /// What to call an agent, concept or page, and where it leads.
    pub(super) fn link(self) -> Option<Link> {
        let name = [foaf::NAME, vcard::FN, skos::PREF_LABEL, rdfs::LABEL]
            .into_iter()
            .find_map(|name| self.text(name));
        let own = (!self.term.is_blank_node()).then(|| text_of(self.term));
        let target = [vcard::HAS_EMAIL, vcard::HAS_URL, foaf::HOMEPAGE]
            .into_iter()
            .find_map(|url| self.text(url))
            .or(own);
        Some(Link::named(
            name.or(target)?.trim_start_matches("mailto:"),
            target.unwrap_or_default(),
        ))
    }

    /// The dataset's point, else the middle of its area.
    pub(super) fn position(self) -> Option<Position> {
        let point = |place: Self| Position::parse(place.text(geo::LAT)?, place.text(geo::LONG)?);
        let area = |place: Self| middle(place.text(locn::GEOMETRY).or(place.text(dcat::BBOX))?);
        self.all(dct::SPATIAL)
            .find_map(point)
            .or_else(|| self.all(dct::SPATIAL).find_map(area))
    }
}

fn middle(wkt: &str) -> Option<Position> {
    let corner = |pair: &str| {
        let mut numbers = pair.split_whitespace();
        let long = numbers.next()?;
        Position::parse(numbers.next()?, long)
    };
    let bounds = plot::extent(wkt.split(['(', ')', ',']).filter_map(corner))?;
    Position::new(
        bounds.south.midpoint(bounds.north),
        bounds.west.midpoint(bounds.east),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_area_stands_at_its_middle() {
        assert_eq!(
            middle("POLYGON((1 50, 2 50, 2 52, 1 52, 1 50))"),
            Position::new(51.0, 1.5)
        );
        assert_eq!(middle("POLYGON EMPTY"), None);
    }
}
