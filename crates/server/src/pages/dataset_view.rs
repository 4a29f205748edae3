//! How the pages show the nodes of a dataset's graph.

use catbridge_model::vocab::{cb, dcat, dct, foaf, geo, locn, rdfs, skos, vcard};
use catbridge_model::{Node, Position};

use super::link::Link;
use super::plot;

/// What the pages read from a node.
pub(super) trait DisplayNode<'a> {
    fn title(self) -> &'a str;

    /// The description, unless it only repeats the title.
    fn description(self) -> Option<&'a str>;

    fn licences(self) -> impl Iterator<Item = &'a str>;

    /// What to call an agent, concept or page, and where it leads.
    fn link(self) -> Option<Link>;

    /// The dataset's point, else the middle of its area.
    fn position(self) -> Option<Position>;
}

impl<'a> DisplayNode<'a> for Node<'a> {
    fn title(self) -> &'a str {
        self.text(dct::TITLE).unwrap_or("Untitled")
    }

    fn description(self) -> Option<&'a str> {
        self.text(dct::DESCRIPTION)
            .filter(|description| *description != self.title())
    }

    fn licences(self) -> impl Iterator<Item = &'a str> {
        self.texts(dct::LICENSE)
            .chain(self.texts(cb::ALTERNATIVE_LICENSE))
    }

    fn link(self) -> Option<Link> {
        let name = [foaf::NAME, vcard::FN, skos::PREF_LABEL, rdfs::LABEL]
            .into_iter()
            .find_map(|name| self.text(name));
        let own = (!self.term().is_blank_node()).then(|| self.as_str());
        let target = [vcard::HAS_EMAIL, vcard::HAS_URL, foaf::HOMEPAGE]
            .into_iter()
            .find_map(|url| self.text(url))
            .or(own);
        Some(Link::named(
            name.or(target)?.trim_start_matches("mailto:"),
            target.unwrap_or_default(),
        ))
    }

    fn position(self) -> Option<Position> {
        let point = |place: Self| Position::parse(place.text(geo::LAT)?, place.text(geo::LONG)?);
        let area = |place: Self| middle(place.text(locn::GEOMETRY).or(place.text(dcat::BBOX))?);
        self.values(dct::SPATIAL)
            .find_map(point)
            .or_else(|| self.values(dct::SPATIAL).find_map(area))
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
