//! Coerces a value as it was written to its property's range.

use jiff::Span;
use jiff::tz::TimeZone;
use oxrdf::{Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, Term};

use super::{Description, Statement};
use crate::date::{ParseDateError, Temporal};
use crate::property::{self, ValueKind};
use crate::vocab::{adms, dcat, dct, foaf, gsp, locn, rdfs, skos, vcard, xsd};
use crate::wkt::{self, Geometry};
use crate::{LatLon, iri, language_tag, text_of};

/// Why a value is outside its property's range. The text follows the quoted value in a diagnostic.
#[derive(Debug, thiserror::Error)]
pub(super) enum CoerceError {
    #[error(transparent)]
    Date(#[from] ParseDateError),
    #[error("could have a decimal or a thousands comma; write it with a point or with neither")]
    AmbiguousComma,
    #[error("is not {0}")]
    Expected(&'static str),
    #[error("lacks what DCAT-AP requires of it")]
    Incomplete,
}

/// A value within its property's range.
pub(super) enum Coerced {
    Term(Term),
    /// A blank node: its class and its properties.
    Node(NamedNode, Vec<(NamedNodeRef<'static>, Term)>),
    Point(LatLon),
}

impl Description<'_> {
    pub(super) fn state_about(&mut self, subject: &NamedOrBlankNode, statement: &Statement) {
        let stated = statement.property.as_ref();
        let value = || Term::from(statement.literal());
        let known = property::lookup(stated.as_str());
        if known.is_none() && property::is_reserved(stated) {
            let reason = "is for a property that only catbridge sets";
            return self.keep_unfit(subject, stated, &value(), reason);
        }
        let kind = known.map_or(statement.kind, |known| known.kind);
        let range = known.and_then(|known| known.range.as_ref());
        let coerced = match self.coerce(statement, kind, range.map(NamedNode::as_ref)) {
            Ok(coerced) => coerced,
            Err(error) => return self.keep_unfit(subject, stated, &value(), &error.to_string()),
        };
        let property = match known {
            Some(_) if kind == ValueKind::Identifier => adms::HAS_IDENTIFIER,
            Some(_) if kind == ValueKind::Place => dct::SPATIAL,
            Some(known) => known.iri.as_ref(),
            None => stated,
        };
        let is_single = known.is_some_and(|known| known.single);
        if !is_single || self.claim_single_value(subject, property, &value()) {
            self.write_coerced(subject, property, coerced);
        }
    }

    pub(super) fn write_coerced(
        &mut self,
        subject: &NamedOrBlankNode,
        property: NamedNodeRef<'_>,
        coerced: Coerced,
    ) {
        match coerced {
            Coerced::Term(term) => self.graph.add(subject, property, &term),
            Coerced::Point(position) => self.locate_subject(subject, position),
            Coerced::Node(class, values) => {
                let node = self.child(subject, property, class.as_ref());
                for (property, value) in &values {
                    self.graph.add(&node, *property, value);
                }
            }
        }
    }

    /// Whether this is the first value of a property that may have one. A different later one is
    /// kept as unfit.
    pub(super) fn claim_single_value(
        &mut self,
        subject: &NamedOrBlankNode,
        property: NamedNodeRef<'_>,
        value: &Term,
    ) -> bool {
        let slot = (subject.clone(), property.into());
        let Some(first) = self.single_values.get(&slot) else {
            self.single_values.insert(slot, value.clone());
            return true;
        };
        if text_of(first.as_ref()) != text_of(value.as_ref()) {
            let reason = "is a second value where one is allowed";
            self.keep_unfit(subject, property, value, reason);
        }
        false
    }

    pub(super) fn coerce(
        &self,
        statement: &Statement,
        kind: ValueKind,
        range: Option<NamedNodeRef<'_>>,
    ) -> Result<Coerced, CoerceError> {
        let text = statement.text.trim();
        let words = || Term::from(statement.literal());
        let link = || self.link(text).map(|link| Coerced::Term(link.into()));
        let node = |class: NamedNodeRef<'_>, property, value| {
            Coerced::Node(class.into(), vec![(property, value)])
        };
        let typed = |text: String, datatype| {
            Coerced::Term(Literal::new_typed_literal(text, datatype).into())
        };
        let link_or_node =
            |class, property| link().unwrap_or_else(|| node(class, property, words()));
        let expected = CoerceError::Expected;
        Ok(match kind {
            ValueKind::Text => Coerced::Term(words()),
            ValueKind::Date => Coerced::Term(Temporal::parse(text)?.literal().into()),
            ValueKind::Decimal => typed(decimal(text)?, xsd::DECIMAL),
            ValueKind::Link | ValueKind::Licence | ValueKind::MediaType => {
                link().ok_or(expected("an IRI"))?
            }
            ValueKind::Count => {
                let digits = text.trim_end_matches(".0");
                let count: u64 = digits.parse().map_err(|_| expected("a count"))?;
                typed(count.to_string(), xsd::NON_NEGATIVE_INTEGER)
            }
            ValueKind::Duration if is_duration(text) => typed(text.into(), xsd::DURATION),
            ValueKind::Duration => return Err(expected("an ISO 8601 duration")),
            ValueKind::Labelled => match range {
                Some(class) => link_or_node(class, rdfs::LABEL),
                None => link().ok_or(expected("an IRI"))?,
            },
            ValueKind::Language => link()
                .or_else(|| language(text))
                .ok_or(expected("a language code or IRI"))?,
            ValueKind::Agent => link_or_node(foaf::AGENT, foaf::NAME),
            ValueKind::Identifier => {
                node(adms::IDENTIFIER, skos::NOTATION, Literal::from(text).into())
            }
            ValueKind::Period => {
                period(text).ok_or(expected("two dates with \"/\" between them"))?
            }
            ValueKind::Contact => match iri::mailbox(text).or_else(|| self.link(text)) {
                Some(address) if address.as_str().starts_with("mailto:") => {
                    node(vcard::KIND, vcard::HAS_EMAIL, address.into())
                }
                Some(address) => node(vcard::KIND, vcard::HAS_URL, address.into()),
                None => node(vcard::KIND, vcard::FN, words()),
            },
            ValueKind::Place if wkt::has_geometry_tag(text) => {
                geometry(text).ok_or(expected("well-formed WKT"))?
            }
            ValueKind::Place => link_or_node(dct::LOCATION, skos::PREF_LABEL),
            ValueKind::Class => self
                .class(text)
                .ok_or(expected("the IRI of a class that a dataset can have"))?,
        })
    }

    fn class(&self, text: &str) -> Option<Coerced> {
        let class = iri::resolve(text, None)?;
        let is_allowed = class == dcat::DATASET || !property::is_structural_class(class.as_ref());
        (is_allowed && class != self.node).then(|| Coerced::Term(class.into()))
    }
}

fn decimal(text: &str) -> Result<String, CoerceError> {
    let thousands = |(whole, part): (&str, &str)| {
        part.len() == 3 && !whole.trim_start_matches(['-', '0']).is_empty()
    };
    if text.split_once(',').is_some_and(thousands) {
        return Err(CoerceError::AmbiguousComma);
    }
    let number = text.replace(',', ".");
    let digits = number
        .strip_prefix(['-', '+'])
        .unwrap_or(&number)
        .replacen('.', "", 1);
    if !digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit()) {
        Ok(number)
    } else {
        Err(CoerceError::Expected("a number"))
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

fn language(code: &str) -> Option<Coerced> {
    let tag = language_tag(code)?;
    let primary = tag.split('-').next()?;
    let part = if primary.len() == 2 { 1 } else { 2 };
    iri::absolute(&format!(
        "http://id.loc.gov/vocabulary/iso639-{part}/{primary}"
    ))
    .map(|iri| Coerced::Term(iri.into()))
}

/// Reads an ISO 8601 interval, either end of which may be open or a duration.
fn period(text: &str) -> Option<Coerced> {
    let (start, end) = text.split_once('/').unwrap_or((text, text));
    let mut ends = Vec::new();
    for (property, date, other, sign) in [
        (dcat::START_DATE, start, end, -1),
        (dcat::END_DATE, end, start, 1),
    ] {
        let date = match date.trim() {
            "" | ".." => continue,
            span if span.starts_with('P') => moved(other, span.parse::<Span>().ok()? * sign)?,
            date => Temporal::parse(date).ok()?,
        };
        ends.push((property, date.literal().into()));
    }
    (!ends.is_empty()).then(|| Coerced::Node(dct::PERIOD_OF_TIME.into(), ends))
}

fn moved(date: &str, span: Span) -> Option<Temporal> {
    let date = Temporal::parse(date).ok()?;
    let moved = date
        .start()
        .to_zoned_datetime(TimeZone::UTC)
        .checked_add(span)
        .ok()?;
    let is_day = !matches!(date, Temporal::Instant(_)) && moved.time() == jiff::civil::Time::MIN;
    let text = if is_day {
        moved.date().to_string()
    } else {
        moved.timestamp().to_string()
    };
    Temporal::parse(&text).ok()
}

fn geometry(text: &str) -> Option<Coerced> {
    let geometry = Geometry::from_wkt(text)?;
    if let Some(point) = geometry.as_point() {
        return Some(Coerced::Point(point));
    }
    let literal = Literal::new_typed_literal(geometry.to_wkt(), gsp::WKT_LITERAL);
    Some(Coerced::Node(
        dct::LOCATION.into(),
        vec![(locn::GEOMETRY, literal.into())],
    ))
}
