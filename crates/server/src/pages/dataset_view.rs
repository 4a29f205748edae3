//! How the pages show the nodes of a dataset's graph.

use catbridge_model::vocab::{cb, dcat, dct, foaf, geo, locn, rdfs, skos, vcard};
use catbridge_model::{LatLon, Node, wkt};

use super::link::Link;

/// What the pages read from a node.
pub(super) trait DisplayNode<'a> {
    fn title(self) -> &'a str;

    /// The description, unless it only repeats the title.
    fn description(self) -> Option<&'a str>;

    fn licences(self) -> impl Iterator<Item = &'a str>;

    /// What to call an agent, concept or page, and where it leads.
    fn link(self) -> Option<Link>;

    /// The dataset's point, else the middle of its area.
    fn position(self) -> Option<LatLon>;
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
        let plain = |property| {
            self.preferred(property)
                .filter(|value| !value.term().is_blank_node())
                .map(Node::as_str)
        };
        let names = [
            foaf::NAME,
            vcard::FN,
            skos::PREF_LABEL,
            rdfs::LABEL,
            dct::TITLE,
        ];
        let name = names.into_iter().find_map(plain);
        let own = (!self.term().is_blank_node()).then(|| self.as_str());
        let target = [vcard::HAS_EMAIL, vcard::HAS_URL, foaf::HOMEPAGE]
            .into_iter()
            .find_map(plain)
            .or(own);
        Some(Link::named(
            name.or(target)?.trim_start_matches("mailto:"),
            target.unwrap_or_default(),
        ))
    }

    fn position(self) -> Option<LatLon> {
        let point = |place: Self| LatLon::parse(place.text(geo::LAT)?, place.text(geo::LONG)?);
        let area =
            |place: Self| wkt::centre(place.text(locn::GEOMETRY).or(place.text(dcat::BBOX))?);
        self.values(dct::SPATIAL)
            .find_map(point)
            .or_else(|| self.values(dct::SPATIAL).find_map(area))
    }
}
