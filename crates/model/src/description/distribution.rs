//! The ways to reach a dataset's data.

use std::collections::{BTreeSet, HashSet};

use oxrdf::{LiteralRef, NamedNode, Term};

use super::{Description, Statement};
use crate::vocab::{cb, dcat, dct, rdf, spdx, xsd};
use crate::{Diagnostic, media_type};

/// One form of a dataset's data.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Distribution {
    /// Where the data is. Without it, faces give the dataset's own page.
    pub access_url: Option<NamedNode>,
    /// A type from [`media_type::essence`].
    pub media_type: Option<String>,
    /// The name or IRI of its file format.
    pub file_format: Option<String>,
    /// Its own licences, as written.
    pub licences: Vec<String>,
    /// The algorithm and the hexadecimal value of its checksum.
    pub checksum: Option<(NamedNode, String)>,
    /// Another provider's connector that offers it.
    pub service: Option<Service>,
    /// What else the record says of it.
    pub statements: Vec<Statement>,
}

/// Where and how a distribution is negotiated, when that is not with us.
#[derive(Clone, Debug)]
pub struct Service {
    /// The provider's name for the kind of transfer.
    pub transfer_format: String,
    /// The connector's endpoint.
    pub endpoint: NamedNode,
    /// More about the service.
    pub statements: Vec<(NamedNode, Term)>,
}

impl Description<'_> {
    /// Adds one distribution at `access_url` for each media type that was stated, and always at least one.
    pub fn distribute_by_media_type(&mut self, access_url: Option<&NamedNode>) {
        let mut media_types: Vec<Option<String>> =
            self.media_types.iter().cloned().map(Some).collect();
        if media_types.is_empty() {
            media_types.push(None);
        }
        let statements = std::mem::take(&mut self.of_distribution);
        // A download link or a size cannot be true of several formats at once.
        let statements = if media_types
            .iter()
            .all(|other| Some(other) == media_types.first())
        {
            statements
        } else {
            statements.iter().for_each(|statement| {
                self.state_unfit(statement, "does not say which format it is for")
            });
            Vec::new()
        };
        for media_type in media_types {
            let (access_url, statements) = (access_url.cloned(), statements.clone());
            self.distributions.push(Distribution {
                access_url,
                media_type,
                statements,
                ..Distribution::default()
            });
        }
    }

    /// Adds a distribution.
    pub fn distribute(&mut self, distribution: Distribution) {
        self.distributions.push(distribution);
    }

    /// Makes a licence that all distributions have the dataset's. Offers are alternatives, so where they differ, an
    /// offer for each would let the weakest cover them all; the terms are then left for review.
    pub(super) fn settle_licences(&mut self) {
        let read = |text: &String| {
            self.licence_iri(text)
                .map_or_else(|| text.clone(), NamedNode::into_string)
        };
        let of_dataset: BTreeSet<String> = self
            .licences
            .iter()
            .map(|licence| licence.as_str().into())
            .collect();
        let of = |one: &Distribution| {
            if one.licences.is_empty() {
                of_dataset.clone()
            } else {
                one.licences.iter().map(read).collect()
            }
        };
        let mut sets: BTreeSet<BTreeSet<String>> = self.distributions.iter().map(of).collect();
        sets.extend((!of_dataset.is_empty()).then_some(of_dataset.clone()));
        match (sets.pop_first(), sets.is_empty()) {
            (Some(shared), true) if shared != of_dataset => shared
                .into_iter()
                .for_each(|text| self.license(&Statement::new(dct::LICENSE, text))),
            (_, true) => {}
            (_, false) => {
                for licence in self.licences.drain(..) {
                    self.graph
                        .add(&self.node, cb::ALTERNATIVE_LICENSE, &licence);
                    let unlicensed = self
                        .distributions
                        .iter_mut()
                        .filter(|one| one.licences.is_empty());
                    unlicensed.for_each(|one| one.licences.push(licence.as_str().into()));
                }
                self.has_unread_terms = true;
                self.note(Diagnostic::warning(
                    "mixed-licences",
                    "its distributions have different licences, so the offer asks for a review",
                ));
            }
        }
    }

    pub(super) fn write_distributions(&mut self) {
        // What was said of the data as a whole, where the record has distributions of its own.
        std::mem::take(&mut self.media_types)
            .iter()
            .for_each(|essence| self.content_type(essence));
        std::mem::take(&mut self.of_distribution)
            .iter()
            .for_each(|statement| self.state_unfit(statement, "belongs on a distribution"));
        let mut written = HashSet::new();
        let all = std::mem::take(&mut self.distributions);
        // An id must outlive a new `base`, so a URL is part of it only where it tells two distributions apart.
        let has_one_url = all
            .iter()
            .all(|one| Some(&one.access_url) == all.first().map(|first| &first.access_url));
        let mut downloads = std::collections::HashMap::new();
        for one in &all {
            let title = one
                .statements
                .iter()
                .find(|statement| statement.property == dct::TITLE)
                .map(|title| title.text.as_str());
            let url = one
                .access_url
                .as_ref()
                .filter(|_| !has_one_url)
                .map(NamedNode::as_str);
            let service = one
                .service
                .iter()
                .flat_map(|service| [service.endpoint.as_str(), &service.transfer_format]);
            let marks = [
                one.media_type.as_deref(),
                url,
                one.file_format.as_deref(),
                title,
            ]
            .into_iter()
            .flatten()
            .chain(service);
            let name = marks.fold(String::from("distribution"), |name, mark| {
                name + "\n" + mark
            });
            let download = one
                .statements
                .iter()
                .find(|statement| statement.property == dcat::DOWNLOAD_URL)
                .map_or("", |url| &url.text);
            let is_another = *downloads.entry(name.clone()).or_insert(download) != download;
            let name = if is_another {
                format!("{name}\n{download}")
            } else {
                name
            };
            if written.insert(name.clone()) {
                self.write_distribution(&name, one);
            }
        }
    }

    fn write_distribution(&mut self, name: &str, distribution: &Distribution) {
        let node = &self.id.part(name);
        self.graph.add(&self.node, dcat::HAS_DISTRIBUTION, node);
        self.graph.add(node, rdf::TYPE, dcat::DISTRIBUTION);
        let theirs = distribution
            .service
            .as_ref()
            .map(|service| service.transfer_format.as_str());
        self.graph.add(
            node,
            cb::TRANSFER_FORMAT,
            LiteralRef::from(theirs.unwrap_or(transfer_format(distribution.access_url.as_ref()))),
        );
        if let Some(url) = &distribution.access_url {
            self.graph.add(node, dcat::ACCESS_URL, url);
        }
        if let Some(essence) = &distribution.media_type {
            self.graph
                .add(node, dcat::MEDIA_TYPE, &media_type::iri(essence));
            // EDC drops a distribution's properties, so the type stands on the dataset too.
            self.graph.add(
                &self.node,
                cb::CONTENT_TYPE,
                LiteralRef::from(essence.as_str()),
            );
        }
        if let Some(format) = &distribution.file_format {
            self.graph
                .add(node, cb::FILE_FORMAT, LiteralRef::from(format.as_str()));
        }
        let own = distribution
            .licences
            .iter()
            .find_map(|text| self.licence_iri(text));
        if let Some(licence) = own.as_ref().or(self
            .licences
            .first()
            .filter(|_| distribution.licences.is_empty()))
        {
            self.graph.add(node, dct::LICENSE, licence);
        }
        if let Some((algorithm, value)) = &distribution.checksum {
            let checksum = self.child(node, spdx::HAS_CHECKSUM, spdx::CHECKSUM);
            self.graph.add(&checksum, spdx::ALGORITHM, algorithm);
            self.graph.add(
                &checksum,
                spdx::CHECKSUM_VALUE,
                LiteralRef::new_typed_literal(value, xsd::HEX_BINARY),
            );
        }
        if let Some(service) = &distribution.service {
            let connector = self.id.part(&format!("service\n{name}"));
            self.graph.add(node, dcat::ACCESS_SERVICE, &connector);
            self.graph.add(&connector, rdf::TYPE, dcat::DATA_SERVICE);
            self.graph
                .add(&connector, dcat::ENDPOINT_URL, &service.endpoint);
            service
                .statements
                .iter()
                .for_each(|(property, value)| self.graph.add(&connector, property, value));
        }
        distribution
            .statements
            .iter()
            .for_each(|statement| self.state_about(node, statement));
    }
}

/// How a consumer gets at the data, in the words of a DSP distribution's `format`.
fn transfer_format(access_url: Option<&NamedNode>) -> &'static str {
    let scheme = access_url
        .and_then(|url| url.as_str().split_once("://"))
        .map(|(scheme, _)| scheme);
    match scheme
        .filter(|scheme| !scheme.contains(':'))
        .map(str::to_ascii_uppercase)
        .as_deref()
    {
        Some("HTTP" | "HTTPS") => "HttpData-PULL",
        Some("MQTT" | "MQTTS") => "MQTT",
        Some("COAP" | "COAPS" | "COAP+TCP" | "COAPS+TCP") => "CoAP",
        Some("WS" | "WSS") => "WebSocket",
        _ => "unspecified",
    }
}
