//! Puts a copied value under its property in a form that the shapes accept, or else under
//! `cb:unfit:`.

use oxrdf::{Literal, NamedNodeRef, Term};

use super::coerce::CoerceError::{self, Expected};
use super::coerce::Coerced;
use super::shape::{self, Constraint, Takes};
use super::subgraph::{Subject, is_uuid, theme_iri};
use super::{Description, Statement, place};
use crate::expanded::Expanded;
use crate::property::{self, ValueKind};
use crate::vocab::{adms, dcat, dct, rdf, skos, xsd};
use crate::{iri, media_type, text_of};

/// ISO 8601 repeating intervals, which `data.json` uses, and their names in the EU's list.
const FREQUENCIES: [(&str, &str); 16] = [
    ("R/P10Y", "DECENNIAL"),
    ("R/P4Y", "QUADRENNIAL"),
    ("R/P3Y", "TRIENNIAL"),
    ("R/P2Y", "BIENNIAL"),
    ("R/P1Y", "ANNUAL"),
    ("R/P6M", "ANNUAL_2"),
    ("R/P4M", "ANNUAL_3"),
    ("R/P3M", "QUARTERLY"),
    ("R/P2M", "BIMONTHLY"),
    ("R/P1M", "MONTHLY"),
    ("R/P0.5M", "MONTHLY_2"),
    ("R/P2W", "BIWEEKLY"),
    ("R/P1W", "WEEKLY"),
    ("R/P1D", "DAILY"),
    ("R/PT1H", "HOURLY"),
    ("R/PT1S", "UPDATE_CONT"),
];
const FREQUENCY_LIST: &str = "http://publications.europa.eu/resource/authority/frequency/";

impl Description<'_> {
    /// `term` is the copy of `value`.
    pub(super) fn normalise(
        &mut self,
        subject: &Subject,
        property: NamedNodeRef<'_>,
        constraint: Constraint,
        value: Expanded<'_>,
        term: Term,
    ) {
        if constraint.takes == Takes::Geometry {
            return;
        }
        let fitted = self.fit(property, constraint, value, &term);
        let typed = fitted.and_then(|coerced| self.state_range(property, constraint, coerced));
        let coerced = match typed {
            Ok(coerced) => coerced,
            Err(error) => {
                return self.keep_unfit(&subject.node, property, &term, &error.to_string());
            }
        };
        if constraint.single && !self.claim_single_value(&subject.node, property, &term) {
            return;
        }
        let property = match constraint.takes {
            Takes::Kind(ValueKind::Identifier) => adms::HAS_IDENTIFIER,
            Takes::Kind(ValueKind::Place) => dct::SPATIAL,
            _ => property,
        };
        self.write_coerced(&subject.node, property, coerced);
        if property == dct::SPATIAL {
            // A location may have one geometry, so each further one is a location of its own.
            for wkt in place::further_geometries(value) {
                self.state_about(&subject.node, &Statement::new(dct::SPATIAL, wkt));
            }
        }
    }

    /// Gives a link its class. The DCAT face does so itself for the properties that it knows.
    fn state_range(
        &mut self,
        property: NamedNodeRef<'_>,
        constraint: Constraint,
        coerced: Coerced,
    ) -> Result<Coerced, CoerceError> {
        if let Coerced::Term(Term::NamedNode(link)) = &coerced
            && let Some(class) = constraint.range
            && property::exact(property).is_none()
        {
            if is_uuid(link) {
                return Err(CoerceError::Incomplete);
            }
            self.graph.add(link, rdf::TYPE, class);
        }
        Ok(coerced)
    }

    fn fit(
        &mut self,
        property: NamedNodeRef<'_>,
        constraint: Constraint,
        value: Expanded<'_>,
        term: &Term,
    ) -> Result<Coerced, CoerceError> {
        let text = text_of(term.as_ref());
        let fitted = match constraint.takes {
            Takes::Kind(kind) => {
                return self.fit_kind(property, kind, constraint.range, value, term);
            }
            Takes::Any | Takes::Geometry => term.clone(),
            Takes::Url => {
                let url = value.text_or_label().and_then(|text| {
                    if property == dcat::ACCESS_URL || value.id().is_some() {
                        iri::resolve(&text, self.base).filter(|url| *url != self.node)
                    } else {
                        self.link(&text)
                    }
                });
                url.ok_or(Expected("an IRI"))?.into()
            }
            Takes::Address => {
                let address = iri::mailbox(text).or_else(|| iri::resolve(text, None));
                let address = address.filter(|_| term.is_literal());
                address.map_or_else(|| term.clone(), Into::into)
            }
            Takes::HexBinary if term.is_literal() && shape::is_hex(text) => {
                Literal::new_typed_literal(text.trim(), xsd::HEX_BINARY).into()
            }
            Takes::HexBinary => return Err(Expected("hexadecimal")),
            Takes::Node => {
                let node = match term {
                    Term::Literal(_) => self.link(text).ok_or(Expected("a node"))?.into(),
                    node => node.clone(),
                };
                let is_complete = |class| shape::is_complete(class, value, node.is_named_node());
                if !constraint.range.is_none_or(is_complete) {
                    return Err(CoerceError::Incomplete);
                }
                node
            }
        };
        Ok(Coerced::Term(fitted))
    }

    fn fit_kind(
        &mut self,
        property: NamedNodeRef<'_>,
        kind: ValueKind,
        range: Option<NamedNodeRef<'_>>,
        value: Expanded<'_>,
        term: &Term,
    ) -> Result<Coerced, CoerceError> {
        let takes_nodes = match kind {
            ValueKind::Link => property != dcat::THEME || term.is_named_node(),
            ValueKind::Identifier => property != dct::IDENTIFIER,
            ValueKind::Place => property == dct::SPATIAL,
            ValueKind::Labelled
            | ValueKind::Language
            | ValueKind::Agent
            | ValueKind::Contact
            | ValueKind::Period => true,
            _ => false,
        };
        if takes_nodes && value.is_described() {
            return Ok(Coerced::Term(term.clone()));
        }
        let mut statement =
            statement_of(property, kind, value).ok_or(Expected("text or a link"))?;
        if let (Term::NamedNode(resolved), false) = (term, kind == ValueKind::Text) {
            statement.text = resolved.as_str().into();
        }
        let text = statement.text.as_str();
        let is_link = || self.link(text).is_some();
        match kind {
            ValueKind::Licence => {
                let licence = self.licence_iri(text);
                let licence = licence.ok_or(Expected("a licence's IRI or short name"))?;
                Ok(Coerced::Term(licence.into()))
            }
            ValueKind::MediaType => {
                let essence = media_type::essence(text).ok_or(Expected("a media type"))?;
                Ok(Coerced::Term(media_type::iri(&essence).into()))
            }
            ValueKind::Link if range == Some(skos::CONCEPT) && !is_link() => {
                Ok(self.concept(&statement))
            }
            ValueKind::Place if !is_link() => {
                if let Some(wkt) = place::geometry_of(value) {
                    statement.text = wkt;
                }
                self.coerce(&statement, kind, range)
            }
            _ => match frequency(property, text) {
                Some(frequency) => Ok(Coerced::Term(frequency)),
                None => self.coerce(&statement, kind, range),
            },
        }
    }

    /// A concept that has the statement's words as its label.
    fn concept(&mut self, statement: &Statement) -> Coerced {
        let label = statement.literal();
        if statement.property != dcat::THEME {
            return Coerced::Node(skos::CONCEPT.into(), vec![(skos::PREF_LABEL, label.into())]);
        }
        let theme = theme_iri(&statement.text);
        self.graph.add(&theme, rdf::TYPE, skos::CONCEPT);
        self.graph.add(&theme, skos::PREF_LABEL, label);
        Coerced::Term(theme.into())
    }
}

/// A value as text: a literal's own, or a node's IRI or label. Where words are wanted, a label
/// comes before an IRI.
pub(super) fn statement_of(
    property: NamedNodeRef<'_>,
    kind: ValueKind,
    value: Expanded<'_>,
) -> Option<Statement> {
    let own = value.text().map(|text| (text, value.language()));
    let (text, language) = if kind == ValueKind::Text {
        value.label().or(own)?
    } else {
        own.or_else(|| value.label())?
    };
    Some(Statement::new(property, text.trim()).in_language(language))
}

fn frequency(property: NamedNodeRef<'_>, text: &str) -> Option<Term> {
    if property != dct::ACCRUAL_PERIODICITY {
        return None;
    }
    let (_, name) = FREQUENCIES.iter().find(|(interval, _)| *interval == text)?;
    Some(iri::absolute(&format!("{FREQUENCY_LIST}{name}"))?.into())
}
