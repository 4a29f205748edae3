//! Makes a written value into what its property takes.

use oxrdf::{Literal, NamedNode, NamedNodeRef, Term};

use super::{Description, Statement};
use crate::date::When;
use crate::property::{self, Kind};
use crate::vocab::{adms, dcat, dct, foaf, gsp, locn, rdfs, skos, vcard, xsd};
use crate::{Position, iri, text, wkt};

/// A value that fits.
enum Fit {
    Term(Term),
    /// A node with no name of its own: its class and its properties.
    Node(NamedNode, Vec<(NamedNodeRef<'static>, Term)>),
    Point(Position),
}

impl Description<'_> {
    pub(super) fn state_about(&mut self, subject: &NamedNode, statement: &Statement) {
        let known = property::lookup(statement.property.as_str());
        if known.is_none() && property::is_reserved(statement.property.as_ref()) {
            return self.set_apart(
                subject,
                statement,
                "is for a property that only catbridge sets",
            );
        }
        let kind = known.map_or(statement.kind, |known| known.kind);
        let fit = match self.fit(
            statement,
            kind,
            known.and_then(|known| known.range.as_ref()),
        ) {
            Ok(fit) => fit,
            Err(reason) => return self.set_apart(subject, statement, &reason),
        };
        let property = match known {
            Some(_) if kind == Kind::Identifier => adms::HAS_IDENTIFIER,
            Some(_) if kind == Kind::Place => dct::SPATIAL,
            Some(known) => known.iri.as_ref(),
            None => statement.property.as_ref(),
        };
        if known.is_some_and(|known| known.single) && !self.is_first(subject, property, statement) {
            return;
        }
        match fit {
            Fit::Term(term) => self.graph.add(subject, property, &term),
            Fit::Point(position) => self.locate(position),
            Fit::Node(class, values) => {
                let node = self.child(subject, property, class.as_ref());
                values
                    .iter()
                    .for_each(|(property, value)| self.graph.add(&node, *property, value));
            }
        }
    }

    /// Whether this is the first value of a property that may have one. A different later one is set apart.
    pub(super) fn is_first(
        &mut self,
        subject: &NamedNode,
        property: NamedNodeRef<'_>,
        statement: &Statement,
    ) -> bool {
        match self
            .singles
            .iter()
            .rev()
            .find(|(s, p, _)| s == subject && *p == property)
        {
            Some((.., first)) if *first == statement.text => {}
            Some(_) => self.set_apart(subject, statement, "is a second value where one is allowed"),
            None => {
                self.singles
                    .push((subject.clone(), property.into(), statement.text.clone()));
                return true;
            }
        }
        false
    }

    fn fit(
        &self,
        statement: &Statement,
        kind: Kind,
        range: Option<&NamedNode>,
    ) -> Result<Fit, String> {
        let text = statement.text.trim();
        let words = || Term::from(statement.literal());
        let link = || self.link(text).map(|link| Fit::Term(link.into()));
        let node = |class: NamedNodeRef<'_>, property, value| {
            Fit::Node(class.into(), vec![(property, value)])
        };
        let typed =
            |text: String, datatype| Fit::Term(Literal::new_typed_literal(text, datatype).into());
        let (fit, expected) = match kind {
            Kind::Text => return Ok(Fit::Term(words())),
            Kind::Date => {
                return When::parse(text)
                    .map(|w| Fit::Term(w.literal().into()))
                    .map_err(|e| e.to_string());
            }
            Kind::Decimal => {
                return decimal(text)
                    .map(|number| typed(number, xsd::DECIMAL))
                    .map_err(str::to_owned);
            }
            Kind::Link | Kind::Licence | Kind::MediaType => (link(), "an IRI"),
            Kind::Count => (
                text.trim_end_matches(".0")
                    .parse::<u64>()
                    .ok()
                    .map(|n| typed(n.to_string(), xsd::NON_NEGATIVE_INTEGER)),
                "a count",
            ),
            Kind::Duration => (
                is_duration(text).then(|| typed(text.into(), xsd::DURATION)),
                "an ISO 8601 duration",
            ),
            Kind::Labelled => (
                link().or_else(|| Some(node(range?.as_ref(), rdfs::LABEL, words()))),
                "an IRI",
            ),
            Kind::Language => (link().or_else(|| language(text)), "a language code or IRI"),
            Kind::Agent => (
                link().or_else(|| Some(node(foaf::AGENT, foaf::NAME, words()))),
                "a name",
            ),
            Kind::Identifier => (
                Some(node(
                    adms::IDENTIFIER,
                    skos::NOTATION,
                    Literal::from(text).into(),
                )),
                "text",
            ),
            Kind::Period => (period(text), "two dates with \"/\" between them"),
            Kind::Contact => {
                let address = iri::mailbox(text).or_else(|| self.link(text));
                let (property, value) = match address {
                    Some(address) if address.as_str().starts_with("mailto:") => {
                        (vcard::HAS_EMAIL, address.into())
                    }
                    Some(address) => (vcard::HAS_URL, address.into()),
                    None => (vcard::FN, words()),
                };
                (Some(node(vcard::KIND, property, value)), "a contact")
            }
            Kind::Place if wkt::is_meant(text) => (geometry(text), "well-formed WKT"),
            Kind::Place => (
                link().or_else(|| Some(node(dct::LOCATION, skos::PREF_LABEL, words()))),
                "a place",
            ),
            Kind::Class => {
                let class = iri::resolve(text, None).filter(|class| *class != self.node);
                let class = class
                    .filter(|c| *c == dcat::DATASET || !property::is_structural_class(c.as_ref()));
                (
                    class.map(|class| Fit::Term(class.into())),
                    "the IRI of a class that a dataset can have",
                )
            }
        };
        fit.ok_or_else(|| format!("is not {expected}"))
    }
}

fn decimal(text: &str) -> Result<String, &'static str> {
    let thousands = |(whole, part): (&str, &str)| {
        part.len() == 3 && !whole.trim_start_matches(['-', '0']).is_empty()
    };
    if text.split_once(',').is_some_and(thousands) {
        return Err(
            "could have a decimal or a thousands comma; write it with a point or with neither",
        );
    }
    let number = text.replace(',', ".");
    let digits = number
        .strip_prefix(['-', '+'])
        .unwrap_or(&number)
        .replacen('.', "", 1);
    if !digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit()) {
        Ok(number)
    } else {
        Err("is not a number")
    }
}

fn is_duration(text: &str) -> bool {
    // XML Schema has no weeks, and fractions for seconds only.
    text.starts_with('P')
        && text
            .bytes()
            .all(|b| b.is_ascii_digit() || b"PYMDTHS.".contains(&b))
        && (!text.contains('.') || text.ends_with('S'))
        && text.parse::<jiff::Span>().is_ok()
}

fn language(code: &str) -> Option<Fit> {
    let tag = text::language_tag(code)?;
    let primary = tag.split('-').next()?;
    let part = if primary.len() == 2 { 1 } else { 2 };
    iri::absolute(&format!(
        "http://id.loc.gov/vocabulary/iso639-{part}/{primary}"
    ))
    .map(|iri| Fit::Term(iri.into()))
}

fn period(text: &str) -> Option<Fit> {
    let (start, end) = text.split_once('/').unwrap_or((text, text));
    let mut ends = Vec::new();
    for (property, date) in [(dcat::START_DATE, start), (dcat::END_DATE, end)] {
        if !matches!(date.trim(), "" | "..") {
            ends.push((property, When::parse(date).ok()?.literal().into()));
        }
    }
    (!ends.is_empty()).then(|| Fit::Node(dct::PERIOD_OF_TIME.into(), ends))
}

fn geometry(text: &str) -> Option<Fit> {
    let geometry = wkt::to_geojson(text)?;
    let tidy = Literal::new_typed_literal(wkt::from_geojson(&geometry)?, gsp::WKT_LITERAL);
    Some(wkt::point_of(&geometry).map_or_else(
        || Fit::Node(dct::LOCATION.into(), vec![(locn::GEOMETRY, tidy.into())]),
        Fit::Point,
    ))
}
