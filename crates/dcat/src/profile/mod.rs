//! A catalogue in DCAT-AP 3. `docs/dcat.md` says what is added to a dataset's graph, and for which harvester.

mod dataset;
pub(crate) mod values;

use std::collections::HashSet;

use catbridge_model::vocab::{cb, dcat, dct, foaf, hydra, rdf, xsd};
use catbridge_model::{Dataset, DatasetId, Site, iri};
use oxrdf::NamedNodeRef;

use crate::syntax::{Node, Value, Writer};
use crate::{Syntax, Times};

/// How many shared nodes a document remembers having written. Past it they repeat, which RDF allows.
const REMEMBERED: usize = 4096;

/// Where a page lies in its feed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Paging {
    /// This page's URL.
    pub this: String,
    /// The first page's.
    pub first: String,
    /// The URL of the page before.
    pub previous: Option<String>,
    /// The URL of the page after.
    pub next: Option<String>,
    /// How many datasets all pages have.
    pub total: usize,
}

/// A document that is written piece by piece, in constant memory.
pub struct Feed<'a> {
    site: &'a Site,
    writer: Writer,
    catalog: String,
    service: String,
    written: HashSet<String>,
}

impl<'a> Feed<'a> {
    /// Starts a document.
    pub fn start(syntax: Syntax, site: &'a Site, out: &mut String) -> Self {
        let (catalog, service) = (site.id_of("catalog"), site.id_of("service"));
        Self {
            site,
            writer: Writer::start(syntax, out),
            catalog,
            service,
            written: HashSet::new(),
        }
    }

    /// Describes the catalogue, as holding `datasets`.
    pub fn catalog(&mut self, datasets: impl IntoIterator<Item = DatasetId>, out: &mut String) {
        let (site, home) = (self.site, format!("{}/", self.site.base_url()));
        let mut publisher = Node::named(site.id_of("publisher"), foaf::AGENT);
        publisher.add(foaf::NAME, Value::text(&site.participant_name));
        match site.contact_iri() {
            mailbox if mailbox.starts_with("mailto:") => {
                publisher.add(foaf::MBOX, Value::link(mailbox))
            }
            page => publisher.add(foaf::HOMEPAGE, Value::link(page)),
        };
        let mut catalog = Node::named(self.catalog.clone(), dcat::CATALOG);
        catalog
            .add(dct::TITLE, Value::text(&site.title))
            .add(dct::DESCRIPTION, Value::text(&site.description))
            .add(dct::PUBLISHER, Value::link(site.id_of("publisher")))
            .add(foaf::HOMEPAGE, Value::link(home.clone()))
            .add(cb::PARTICIPANT, Value::text(&site.participant_id))
            .add(dcat::SERVICE, Value::link(self.service.clone()));
        catalog.statements.extend(datasets.into_iter().map(|id| {
            (
                dcat::HAS_DATASET.as_str().into(),
                Value::link(id.to_string()),
            )
        }));
        for node in [catalog, publisher, Node::named(home, foaf::DOCUMENT)] {
            self.writer.write(&node, out);
        }
        self.shared(self.own_service(), out);
    }

    /// Says that the catalogue holds one more dataset.
    pub fn member(&mut self, id: DatasetId, out: &mut String) {
        let mut catalog = Node {
            id: Some(self.catalog.as_str().into()),
            statements: Vec::new(),
        };
        self.writer.write(
            catalog.add(dcat::HAS_DATASET, Value::link(id.to_string())),
            out,
        );
    }

    /// Describes a dataset, with all that it refers to.
    pub fn dataset(&mut self, dataset: &Dataset, times: Option<Times>, out: &mut String) {
        let (graph, service) = (dataset.graph.view(), self.service.clone());
        let projection = dataset::project(dataset.id, &graph, self.site, &service, times);
        projection
            .own
            .iter()
            .for_each(|node| self.writer.write(node, out));
        projection
            .shared
            .into_iter()
            .for_each(|node| self.shared(node, out));
        if !self.written.contains(&service) {
            self.written.insert(service);
            self.shared(self.own_service(), out);
        }
    }

    /// Writes the one node that harvesters find the next page by, in both of hydra's vocabularies.
    pub fn paging(&mut self, paging: &Paging, out: &mut String) {
        let mut node = Node::named(&paging.this, hydra::PARTIAL_COLLECTION_VIEW);
        node.add(rdf::TYPE, Value::link(hydra::PAGED_COLLECTION.as_str()));
        node.add(
            hydra::TOTAL_ITEMS,
            Value::typed(paging.total.to_string(), xsd::INTEGER),
        );
        let links: [(&[NamedNodeRef<'_>], _); 3] = [
            (&[hydra::FIRST, hydra::FIRST_PAGE], Some(&paging.first)),
            (
                &[hydra::PREVIOUS, hydra::PREVIOUS_PAGE],
                paging.previous.as_ref(),
            ),
            (&[hydra::NEXT, hydra::NEXT_PAGE], paging.next.as_ref()),
        ];
        for (properties, url) in links {
            node.statements.extend(
                properties
                    .iter()
                    .filter_map(|property| Some((property.as_str().into(), Value::link(url?)))),
            );
        }
        self.writer.write(&node, out);
    }

    /// Ends the document.
    pub fn finish(self, out: &mut String) {
        self.writer.finish(out);
    }

    pub(crate) fn node(&mut self, node: &Node<'_>, out: &mut String) {
        self.writer.write(node, out);
    }

    fn own_service(&self) -> Node<'a> {
        let mut service = Node::named(self.service.clone(), dcat::DATA_SERVICE);
        service.add(dct::TITLE, Value::text("Dataspace Protocol endpoint"));
        service.add(
            dcat::ENDPOINT_URL,
            Value::link(self.site.endpoint("2025-1")),
        );
        service
    }

    /// Writes a node that other datasets may bring too, once.
    fn shared(&mut self, node: Node<'_>, out: &mut String) {
        if self.written.len() >= REMEMBERED {
            self.written.clear();
        }
        let mut key = node.id.as_deref().unwrap_or_default().to_owned();
        for (_, value) in &node.statements {
            if let Value::Link(text) | Value::Text(text, _) = value {
                key.extend([" ", text]);
            }
        }
        if self.written.insert(key) {
            self.writer.write(&node, out);
        }
    }
}

/// A participant's id, which need not be an IRI.
fn participant(id: &str) -> Value<'_> {
    iri::absolute(id).map_or(Value::text(id), |iri| Value::link(iri.into_string()))
}

#[cfg(test)]
mod tests;
