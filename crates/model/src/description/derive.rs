//! Adds to a copied node the standard properties for what it says in other ones, so that every
//! face finds a name, an address, a date or a geometry in one place.

use oxrdf::{Literal, NamedNodeRef, Term};

use super::subgraph::Subject;
use super::{Description, place, shape};
use crate::date::Temporal;
use crate::expanded::Expanded;
use crate::iri;
use crate::vocab::{dcat, dct, foaf, geo, gsp, locn, vcard, xsd};
use crate::wkt::Geometry;

const NAMES: [&str; 5] = ["name", "fn", "organization-name", "prefLabel", "label"];

impl Description<'_> {
    pub(super) fn derive(&mut self, subject: &Subject, node: Expanded<'_>) {
        if subject.is_a(foaf::AGENT) {
            self.derive_party(subject, node, [foaf::NAME, foaf::MBOX, foaf::HOMEPAGE]);
        }
        if subject.is_a(vcard::KIND) {
            self.derive_party(subject, node, [vcard::FN, vcard::HAS_EMAIL, vcard::HAS_URL]);
        }
        if subject.is_a(dct::PERIOD_OF_TIME) {
            self.derive_period(subject, node);
        }
        if subject.is_a(dct::LOCATION) {
            self.derive_location(subject, node);
        }
    }

    fn derive_party(
        &mut self,
        subject: &Subject,
        node: Expanded<'_>,
        [name, mailbox, page]: [NamedNodeRef<'_>; 3],
    ) {
        if !states(node, name) {
            let names = NAMES.into_iter().flat_map(|name| node.values(name));
            for text in names.filter_map(literal) {
                self.graph.add(&subject.node, name, &text);
            }
        }
        for (property, names) in [
            (mailbox, ["mbox", "hasEmail"]),
            (page, ["homepage", "hasURL"]),
        ] {
            if !states(node, property)
                && let Some(text) = node.first(&names)
                && let Some(address) = iri::mailbox(&text).or_else(|| iri::resolve(&text, None))
            {
                self.graph.add(&subject.node, property, &address);
            }
        }
    }

    /// Reads the ends of a period from schema.org's and OWL-Time's properties.
    fn derive_period(&mut self, subject: &Subject, node: Expanded<'_>) {
        let ends = [
            (dcat::START_DATE, ["startDate", "hasBeginning"]),
            (dcat::END_DATE, ["endDate", "hasEnd"]),
        ];
        for (property, names) in ends {
            let mut instants = names.iter().flat_map(|name| node.values(name));
            let text = instants.find_map(|instant| instant.first(&["inXSDDateTime", "inXSDDate"]));
            if let Some(text) = text.or_else(|| node.first(&names))
                && let Ok(date) = Temporal::parse(&text)
            {
                self.add_if_first(subject, property, date.literal().into());
            }
        }
    }

    /// Gives a location at most one literal for each kind of geometry, as WKT where it can be read.
    fn derive_location(&mut self, subject: &Subject, node: Expanded<'_>) {
        let as_wkt = |wkt: String| Term::from(Literal::new_typed_literal(wkt, gsp::WKT_LITERAL));
        let geometry = place::geometry_of(node);
        if let Some(wkt) = &geometry {
            self.add_if_first(subject, locn::GEOMETRY, as_wkt(wkt.clone()));
        }
        for property in [locn::GEOMETRY, dcat::BBOX, dcat::CENTROID] {
            let readable = shape::values(node, property).find_map(place::geometry_of);
            let unreadable = || {
                shape::values(node, property)
                    .find_map(literal)
                    .map(Into::into)
            };
            if let Some(term) = readable.map(as_wkt).or_else(unreadable) {
                self.add_if_first(subject, property, term);
            }
        }
        let Some(wkt) = geometry else { return };
        let Some(point) = Geometry::from_wkt(&wkt).and_then(|one| one.as_point()) else {
            return;
        };
        self.add_if_first(subject, dcat::CENTROID, as_wkt(wkt));
        for (property, degrees) in [(geo::LAT, point.lat()), (geo::LONG, point.long())] {
            if !states(node, property) {
                let degrees = Literal::new_typed_literal(degrees.to_string(), xsd::DECIMAL);
                self.graph.add(&subject.node, property, &degrees);
            }
        }
    }

    fn add_if_first(&mut self, subject: &Subject, property: NamedNodeRef<'_>, value: Term) {
        let slot = (subject.node.clone(), property.into());
        self.single_values.entry(slot).or_insert_with(|| {
            self.graph.add(&subject.node, property, &value);
            value
        });
    }
}

fn states(node: Expanded<'_>, property: NamedNodeRef<'_>) -> bool {
    shape::values(node, property).next().is_some()
}

fn literal(value: Expanded<'_>) -> Option<Literal> {
    let text = value.literal().filter(|text| !text.trim().is_empty())?;
    Some(match (value.language(), value.datatype()) {
        (Some(tag), _) => Literal::new_language_tagged_literal_unchecked(text.trim(), tag),
        (None, Some(datatype)) => Literal::new_typed_literal(text.trim(), datatype),
        (None, None) => text.trim().into(),
    })
}
