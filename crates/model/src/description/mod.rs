//! Builds a dataset's graph from loose statements, so that whatever goes in, a valid dataset comes out.

mod distribution;
mod fit;
mod node;
mod origin;
mod place;

use oxrdf::{BlankNode, Literal, LiteralRef, NamedNode, NamedNodeRef};
use url::Url;

use crate::licence::{self, Licence};
use crate::policy::Offer;
use crate::property::{self, Kind};
use crate::vocab::{cb, dcat, dct, geo, gsp, locn, odrl, rdf, xsd};
use crate::{
    Dataset, DatasetId, Diagnostic, GraphBuilder, Mapped, Position, iri, media_type, quoted,
};
pub use distribution::{Distribution, Service};
pub use origin::{Said, Verbatim};

/// The most characters of a description that stand in for a missing title.
const TITLE_LENGTH: usize = 200;

/// One thing that a record says.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statement {
    /// The property.
    pub property: NamedNode,
    /// The value as written.
    pub text: String,
    /// A tag from [`crate::text::language_tag`].
    pub language: Option<String>,
    /// How to read the value, for a property that DCAT does not define.
    pub kind: Kind,
}

impl Statement {
    /// A statement with no language.
    pub fn new(property: impl Into<NamedNode>, text: impl Into<String>) -> Self {
        Self {
            property: property.into(),
            text: text.into(),
            language: None,
            kind: Kind::Text,
        }
    }

    /// Sets the language.
    pub fn in_language(self, language: Option<String>) -> Self {
        Self { language, ..self }
    }

    fn literal(&self) -> LiteralRef<'_> {
        match &self.language {
            Some(language) => {
                LiteralRef::new_language_tagged_literal_unchecked(&self.text, language)
            }
            None => self.text.as_str().into(),
        }
    }
}

/// A dataset being described.
pub struct Description<'a> {
    id: DatasetId,
    node: NamedNode,
    base: Option<&'a Url>,
    graph: GraphBuilder,
    blanks: u32,
    /// The one value of each single-valued property, by subject and property.
    singles: Vec<(NamedNode, NamedNode, String)>,
    titles: Vec<Statement>,
    descriptions: Vec<Statement>,
    licences: Vec<NamedNode>,
    has_unread_terms: bool,
    has_own_offers: bool,
    via: Vec<String>,
    media_types: Vec<String>,
    /// Statements that belong on each distribution of [`Description::distribute_by_media_type`].
    of_distribution: Vec<Statement>,
    distributions: Vec<Distribution>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Description<'a> {
    /// Starts a dataset whose relative links resolve against `base`.
    pub fn new(id: DatasetId, base: Option<&'a Url>) -> Self {
        let (node, mut graph) = (id.iri(), GraphBuilder::default());
        graph.add(&node, rdf::TYPE, dcat::DATASET);
        graph.add(&node, dct::IDENTIFIER, LiteralRef::from(node.as_str()));
        Self {
            id,
            node,
            base,
            graph,
            blanks: 0,
            singles: Vec::new(),
            titles: Vec::new(),
            descriptions: Vec::new(),
            licences: Vec::new(),
            has_unread_terms: false,
            has_own_offers: false,
            via: Vec::new(),
            media_types: Vec::new(),
            of_distribution: Vec::new(),
            distributions: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    /// Adds a statement about the dataset. One that does not fit is kept under a property that says so.
    pub fn state(&mut self, mut statement: Statement) {
        let node = self.node.clone();
        let Some(known) = property::lookup(statement.property.as_str()) else {
            return self.state_about(&node, &statement);
        };
        (statement.property, statement.text) =
            (known.iri.clone(), statement.text.trim().to_owned());
        match known.kind {
            _ if statement.text.is_empty() => {}
            Kind::Licence => self.license(&statement),
            Kind::MediaType => match media_type::essence(&statement.text) {
                Some(essence) => self.media_types.push(essence),
                None => self.set_apart(&node, &statement, "is not a media type"),
            },
            _ if known.iri == cb::VIA => self.via.push(statement.text),
            _ if known.iri == dct::TITLE => self.titles.push(statement),
            _ if known.iri == dct::DESCRIPTION => self.descriptions.push(statement),
            _ if known.iri == dcat::DOWNLOAD_URL || known.iri == dcat::BYTE_SIZE => {
                self.of_distribution.push(statement)
            }
            _ => self.state_about(&node, &statement),
        }
    }

    /// Keeps a statement that the source has no standing to make, without making it the dataset's.
    pub fn state_untrusted(&mut self, statement: &Statement) {
        self.has_unread_terms |= statement.property == dct::LICENSE;
        self.graph.add(
            &self.node,
            &iri::own("untrusted", statement.property.as_str()),
            statement.literal(),
        );
    }

    /// Notes that the record has terms of use which cannot be stated, so that no offer is a plain `use`.
    pub fn has_unread_terms(&mut self) {
        self.has_unread_terms = true;
    }

    /// Adds a diagnostic.
    pub fn note(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Keeps a value that cannot be used, and says why.
    pub fn state_unfit(&mut self, statement: &Statement, reason: &str) {
        self.set_apart(&self.node.clone(), statement, reason);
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
    pub fn locate(&mut self, position: Position) {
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

    /// Completes the dataset. `offers` are the operator's that match it; `name` is the title of last resort.
    pub fn finish(mut self, href: String, name: &str, offers: &[&Offer]) -> Mapped {
        self.settle_licences();
        let needs_offers = offers.is_empty() && !self.has_own_offers;
        let is_unrestricted = needs_offers && !self.has_unread_terms && self.licences.is_empty();
        self.write_texts(name);
        for (number, licence) in self.licences.iter().enumerate() {
            self.graph.add(
                &self.node,
                if number == 0 {
                    dct::LICENSE
                } else {
                    cb::ALTERNATIVE_LICENSE
                },
                licence,
            );
        }
        let from_licences = if needs_offers {
            self.licence_offers()
        } else {
            Vec::new()
        };
        let mut blank = || {
            self.blanks += 1;
            self.id.blank(self.blanks)
        };
        for offer in offers.iter().copied().chain(&from_licences) {
            offer.write(self.id, &mut self.graph, &mut blank);
        }
        self.write_distributions();
        self.via.iter().for_each(|broker| {
            self.graph
                .add(&self.node, cb::VIA, LiteralRef::from(broker.as_str()))
        });
        let dataset = Dataset::new(self.id, href, self.graph.finish());
        Mapped {
            dataset,
            diagnostics: self.diagnostics,
            is_unrestricted,
        }
    }

    fn license(&mut self, statement: &Statement) {
        match self.licence_iri(&statement.text) {
            Some(licence) if self.licences.contains(&licence) => {}
            Some(licence) => self.licences.push(licence),
            None => {
                self.has_unread_terms = true;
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
        if self.has_unread_terms || offers.is_empty() {
            offers.push(Offer::to_use(
                None,
                self.has_unread_terms.then_some(odrl::REVIEW_POLICY),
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
        self.blanks += 1;
        self.id.blank(self.blanks)
    }

    fn set_apart(&mut self, subject: &NamedNode, statement: &Statement, reason: &str) {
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
    match line
        .char_indices()
        .nth(TITLE_LENGTH)
        .and_then(|(end, _)| line.get(..end))
    {
        Some(start) => format!(
            "{}…",
            start.rsplit_once(' ').map_or(start, |(words, _)| words)
        ),
        None => line.to_owned(),
    }
}
