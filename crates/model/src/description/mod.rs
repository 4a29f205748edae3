//! Builds a dataset's graph from loose statements, so that whatever goes in, a valid dataset comes
//! out.

mod coerce;
mod distribution;
mod expanded;
mod place;
mod properties;
mod statement;
mod upstream;

use oxrdf::{BlankNode, Literal, LiteralRef, NamedNode, NamedNodeRef};
use url::Url;

use crate::licence::{self, Licence};
use crate::policy::Offer;
use crate::property::{self, ValueKind};
use crate::vocab::{cb, dcat, dct, geo, gsp, locn, odrl, rdf, xsd};
use crate::{
    Dataset, DatasetId, Diagnostic, GraphBuilder, LatLon, Mapped, iri, media_type, quoted,
};
pub use distribution::{Distribution, Service};
pub use properties::{Object, PropertyList};
pub use statement::Statement;

/// The most characters of a description that stand in for a missing title.
const TITLE_LENGTH: usize = 200;

/// The builder of one [`dcat:Dataset`](https://www.w3.org/TR/vocab-dcat-3/#Class:Dataset).
pub struct Description<'a> {
    id: DatasetId,
    node: NamedNode,
    base: Option<&'a Url>,
    graph: GraphBuilder,
    blank_count: u32,
    /// The one value of each single-valued property, by subject and property.
    single_values: Vec<(NamedNode, NamedNode, String)>,
    titles: Vec<Statement>,
    descriptions: Vec<Statement>,
    licences: Vec<NamedNode>,
    needs_policy_review: bool,
    has_upstream_offers: bool,
    via: Vec<String>,
    media_types: Vec<String>,
    /// Statements that belong on each distribution of [`Description::distribute_by_media_type`].
    distribution_statements: Vec<Statement>,
    distributions: Vec<Distribution>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Description<'a> {
    /// Starts a dataset whose relative links resolve against `base`.
    pub fn new(id: DatasetId, base: Option<&'a Url>) -> Self {
        let node = id.iri();
        let mut graph = GraphBuilder::default();
        graph.add(&node, rdf::TYPE, dcat::DATASET);
        graph.add(&node, dct::IDENTIFIER, LiteralRef::from(node.as_str()));
        Self {
            id,
            node,
            base,
            graph,
            blank_count: 0,
            single_values: Vec::new(),
            titles: Vec::new(),
            descriptions: Vec::new(),
            licences: Vec::new(),
            needs_policy_review: false,
            has_upstream_offers: false,
            via: Vec::new(),
            media_types: Vec::new(),
            distribution_statements: Vec::new(),
            distributions: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    /// Adds a statement about the dataset. A value outside the property's range is kept under
    /// `cb:unfit:`.
    pub fn state(&mut self, mut statement: Statement) {
        let node = self.node.clone();
        let Some(known) = property::lookup(statement.property.as_str()) else {
            return self.state_about(&node, &statement);
        };
        statement.property = known.iri.clone();
        statement.text = statement.text.trim().to_owned();
        match known.kind {
            _ if statement.text.is_empty() => {}
            ValueKind::Licence => self.add_licence(&statement),
            ValueKind::MediaType => match media_type::essence(&statement.text) {
                Some(essence) => self.media_types.push(essence),
                None => self.keep_unfit(&node, &statement, "is not a media type"),
            },
            _ if known.iri == cb::VIA => self.via.push(statement.text),
            _ if known.iri == dct::TITLE => self.titles.push(statement),
            _ if known.iri == dct::DESCRIPTION => self.descriptions.push(statement),
            _ if known.iri == dcat::DOWNLOAD_URL || known.iri == dcat::BYTE_SIZE => {
                self.distribution_statements.push(statement)
            }
            _ => self.state_about(&node, &statement),
        }
    }

    /// Keeps a statement that the source is not trusted to make under `cb:untrusted:`, where it has
    /// no effect.
    pub fn state_untrusted(&mut self, statement: &Statement) {
        self.needs_policy_review |= statement.property == dct::LICENSE;
        self.graph.add(
            &self.node,
            &iri::own("untrusted", statement.property.as_str()),
            statement.literal(),
        );
    }

    /// Notes that the record has terms of use which could not be read. Unless the operator or the
    /// provider has an offer, the dataset gets one with the duty `odrl:reviewPolicy`.
    pub fn require_policy_review(&mut self) {
        self.needs_policy_review = true;
    }

    /// Adds a diagnostic.
    pub fn add_diagnostic(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Keeps an unusable value under `cb:unfit:`, with a diagnostic that gives `reason`.
    pub fn state_unfit(&mut self, statement: &Statement, reason: &str) {
        self.keep_unfit(&self.node.clone(), statement, reason);
    }

    /// States the link that the record gave for its data.
    pub fn href(&mut self, href: &str) {
        self.graph.add(&self.node, cb::HREF, LiteralRef::from(href));
    }

    /// States a media type of the data, where the record does not tie it to a distribution.
    pub fn content_type(&mut self, text: &str) {
        if let Some(essence) = media_type::essence(text) {
            self.graph.add(
                &self.node,
                cb::CONTENT_TYPE,
                LiteralRef::from(essence.as_str()),
            );
        }
    }

    /// Places the dataset at a point.
    pub fn locate(&mut self, position: LatLon) {
        let place = self.child(&self.node.clone(), dct::SPATIAL, dct::LOCATION);
        let point = format!("POINT({} {})", position.long(), position.lat());
        for property in [locn::GEOMETRY, dcat::CENTROID] {
            self.graph.add(
                &place,
                property,
                LiteralRef::new_typed_literal(&point, gsp::WKT_LITERAL),
            );
        }
        for (property, degrees) in [(geo::LAT, position.lat()), (geo::LONG, position.long())] {
            self.graph.add(
                &place,
                property,
                &Literal::new_typed_literal(degrees.to_string(), xsd::DECIMAL),
            );
        }
    }

    /// Completes the dataset. `offers` are the operator's that match it; `name` is the title of
    /// last resort.
    pub fn finish(mut self, href: String, name: &str, offers: &[&Offer]) -> Mapped {
        self.reconcile_licences();
        let needs_offers = offers.is_empty() && !self.has_upstream_offers;
        let is_unrestricted = needs_offers && !self.needs_policy_review && self.licences.is_empty();
        self.write_texts(name);
        for (number, licence) in self.licences.iter().enumerate() {
            let property = if number == 0 {
                dct::LICENSE
            } else {
                cb::ALTERNATIVE_LICENSE
            };
            self.graph.add(&self.node, property, licence);
        }
        let from_licences = if needs_offers {
            self.licence_offers()
        } else {
            Vec::new()
        };
        let mut blank = || {
            self.blank_count += 1;
            self.id.blank(self.blank_count)
        };
        for offer in offers.iter().copied().chain(&from_licences) {
            offer.write(self.id, &mut self.graph, &mut blank);
        }
        self.write_distributions();
        for broker in &self.via {
            self.graph
                .add(&self.node, cb::VIA, LiteralRef::from(broker.as_str()));
        }
        let dataset = Dataset::new(self.id, href, self.graph.finish());
        Mapped {
            dataset,
            diagnostics: self.diagnostics,
            is_unrestricted,
        }
    }

    fn add_licence(&mut self, statement: &Statement) {
        match self.licence_iri(&statement.text) {
            Some(licence) if self.licences.contains(&licence) => {}
            Some(licence) => self.licences.push(licence),
            None => {
                self.needs_policy_review = true;
                self.state_unfit(
                    statement,
                    "is not a licence's IRI or short name, so the offer asks for a review",
                );
            }
        }
    }

    fn licence_iri(&self, text: &str) -> Option<NamedNode> {
        self.link(text)
            .or_else(|| Licence::recognise(text).map(|known| known.iri(text)))
    }

    fn licence_offers(&self) -> Vec<Offer> {
        let mut offers: Vec<Offer> = self.licences.iter().map(licence::offer).collect();
        if self.needs_policy_review || offers.is_empty() {
            offers.push(Offer::to_use(
                None,
                self.needs_policy_review.then_some(odrl::REVIEW_POLICY),
            ));
        }
        offers
    }

    /// Writes one title for each language, and the descriptions.
    fn write_texts(&mut self, name: &str) {
        let stated = !self.titles.is_empty();
        if !stated {
            let headline = |of: &Statement| Statement {
                text: headline(&of.text),
                ..of.clone()
            };
            self.titles = self.descriptions.iter().map(headline).collect();
        }
        if self.titles.is_empty() {
            self.titles.push(Statement::new(dct::TITLE, name));
        }
        let mut chosen = std::collections::HashMap::new();
        for title in &self.titles {
            if *chosen.entry(&title.language).or_insert(&title.text) == &title.text {
                self.graph.add(&self.node, dct::TITLE, title.literal());
            } else if stated {
                self.graph
                    .add(&self.node, dct::ALTERNATIVE, title.literal());
            }
        }
        for description in &self.descriptions {
            self.graph
                .add(&self.node, dct::DESCRIPTION, description.literal());
        }
    }

    /// A link to something other than this dataset, which would make the graph loop.
    fn link(&self, text: &str) -> Option<NamedNode> {
        iri::link(text, self.base).filter(|link| *link != self.node)
    }

    fn child(
        &mut self,
        parent: &NamedNode,
        property: NamedNodeRef<'_>,
        class: NamedNodeRef<'_>,
    ) -> BlankNode {
        let node = self.blank();
        self.graph.add(parent, property, &node);
        self.graph.add(&node, rdf::TYPE, class);
        node
    }

    fn blank(&mut self) -> BlankNode {
        self.blank_count += 1;
        self.id.blank(self.blank_count)
    }

    fn keep_unfit(&mut self, subject: &NamedNode, statement: &Statement, reason: &str) {
        let property = iri::own("unfit", statement.property.as_str());
        self.graph.add(subject, &property, statement.literal());
        let cause = format!(
            "{} {reason}; kept as {}",
            quoted(&statement.text),
            property.as_str()
        );
        self.diagnostics
            .push(Diagnostic::repaired("unfit-value", cause));
    }
}

/// The first line of `text`, cut at a word if it is too long for a title.
fn headline(text: &str) -> String {
    let line = text.lines().next().unwrap_or(text).trim_end();
    let end = line.char_indices().nth(TITLE_LENGTH);
    match end.and_then(|(end, _)| line.get(..end)) {
        Some(start) => format!(
            "{}…",
            start.rsplit_once(' ').map_or(start, |(words, _)| words)
        ),
        None => line.to_owned(),
    }
}
