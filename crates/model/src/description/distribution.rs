//! A dataset's [distributions](https://www.w3.org/TR/vocab-dcat-3/#Class:Distribution) and their
//! data services.

use std::collections::{BTreeSet, HashMap, HashSet};

use oxrdf::{LiteralRef, NamedNode, NamedNodeRef, Term};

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

/// The `dcat:DataService` of an upstream connector, at which a brokered distribution is negotiated.
#[derive(Clone, Debug)]
pub struct Service {
    /// The distribution's DSP `format`, such as `HttpData-PULL`.
    pub transfer_format: String,
    /// The connector's endpoint.
    pub endpoint: NamedNode,
    /// More about the service.
    pub statements: Vec<(NamedNode, Term)>,
}

impl Distribution {
    /// The first value that the record gave for `property`.
    fn stated(&self, property: NamedNodeRef<'_>) -> Option<&str> {
        let statement = self
            .statements
            .iter()
            .find(|statement| statement.property == property)?;
        Some(&statement.text)
    }

    /// The name from which its id is made, so its form must not change.
    fn id_name(&self, with_url: bool) -> String {
        let url = self.access_url.as_ref().filter(|_| with_url);
        let service = self.service.as_ref();
        let parts = [
            Some("distribution"),
            self.media_type.as_deref(),
            url.map(NamedNode::as_str),
            self.file_format.as_deref(),
            self.stated(dct::TITLE),
            service.map(|service| service.endpoint.as_str()),
            service.map(|service| service.transfer_format.as_str()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }
}

impl Description<'_> {
    /// Adds one distribution at `access_url` for each media type that was stated, and always at
    /// least one.
    pub fn distribute_by_media_type(&mut self, access_url: Option<&NamedNode>) {
        let mut media_types: Vec<Option<String>> =
            self.media_types.iter().cloned().map(Some).collect();
        if media_types.is_empty() {
            media_types.push(None);
        }
        let mut statements = std::mem::take(&mut self.distribution_statements);
        // A download link or a size cannot be true of several formats at once.
        let has_several_formats = media_types
            .iter()
            .any(|other| Some(other) != media_types.first());
        if has_several_formats {
            for statement in statements.drain(..) {
                self.state_unfit(&statement, "does not say which format it is for");
            }
        }
        for media_type in media_types {
            self.distributions.push(Distribution {
                access_url: access_url.cloned(),
                media_type,
                statements: statements.clone(),
                ..Distribution::default()
            });
        }
    }

    /// Adds a distribution.
    pub fn add_distribution(&mut self, distribution: Distribution) {
        self.distributions.push(distribution);
    }

    /// Gives the dataset the licences that all its distributions share. If they differ, it gets an
    /// offer that asks for a review: offers are alternatives, so with one for each licence a
    /// consumer could choose the weakest for every distribution.
    pub(super) fn reconcile_licences(&mut self) {
        let read = |text: &String| {
            self.licence_iri(text)
                .map_or_else(|| text.clone(), NamedNode::into_string)
        };
        let of_dataset: BTreeSet<String> = self
            .licences
            .iter()
            .map(|licence| licence.as_str().into())
            .collect();
        let of = |distribution: &Distribution| {
            if distribution.licences.is_empty() {
                of_dataset.clone()
            } else {
                distribution.licences.iter().map(read).collect()
            }
        };
        let mut sets: BTreeSet<BTreeSet<String>> = self.distributions.iter().map(of).collect();
        if !of_dataset.is_empty() {
            sets.insert(of_dataset.clone());
        }
        if sets.len() > 1 {
            self.move_licences_to_distributions();
        } else if let Some(shared) = sets.pop_first()
            && shared != of_dataset
        {
            for text in shared {
                self.add_licence(&Statement::new(dct::LICENSE, text));
            }
        }
    }

    fn move_licences_to_distributions(&mut self) {
        for licence in self.licences.drain(..) {
            self.graph
                .add(&self.node, cb::ALTERNATIVE_LICENSE, &licence);
            for distribution in &mut self.distributions {
                if distribution.licences.is_empty() {
                    distribution.licences.push(licence.as_str().into());
                }
            }
        }
        self.needs_policy_review = true;
        self.add_diagnostic(Diagnostic::warning(
            "mixed-licences",
            "its distributions have different licences, so the offer asks for a review",
        ));
    }

    pub(super) fn write_distributions(&mut self) {
        // Statements about the data as a whole, in a record that has distributions of its own.
        for essence in std::mem::take(&mut self.media_types) {
            self.content_type(&essence);
        }
        for statement in std::mem::take(&mut self.distribution_statements) {
            self.state_unfit(&statement, "belongs on a distribution");
        }
        let all = std::mem::take(&mut self.distributions);
        // An id must outlive a new `base`, so a URL is part of it only where it tells two
        // distributions apart.
        let first_url = all.first().map(|first| &first.access_url);
        let urls_differ = all.iter().any(|other| Some(&other.access_url) != first_url);
        let mut written = HashSet::new();
        let mut first_downloads = HashMap::new();
        for distribution in &all {
            let mut name = distribution.id_name(urls_differ);
            let download = distribution.stated(dcat::DOWNLOAD_URL).unwrap_or_default();
            let first_download = *first_downloads.entry(name.clone()).or_insert(download);
            if download != first_download {
                name = format!("{name}\n{download}");
            }
            if written.insert(name.clone()) {
                self.write_distribution(&name, distribution);
            }
        }
    }

    fn write_distribution(&mut self, name: &str, distribution: &Distribution) {
        let node = &self.id.part(name);
        self.graph.add(&self.node, dcat::HAS_DISTRIBUTION, node);
        self.graph.add(node, rdf::TYPE, dcat::DISTRIBUTION);
        let format = match &distribution.service {
            Some(service) => service.transfer_format.as_str(),
            None => transfer_format(distribution.access_url.as_ref()),
        };
        self.graph
            .add(node, cb::TRANSFER_FORMAT, LiteralRef::from(format));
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
        let inherited = self
            .licences
            .first()
            .filter(|_| distribution.licences.is_empty());
        if let Some(licence) = own.as_ref().or(inherited) {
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
            for (property, value) in &service.statements {
                self.graph.add(&connector, property, value);
            }
        }
        for statement in &distribution.statements {
            self.state_about(node, statement);
        }
    }
}

/// The DSP `format` of a distribution, from the scheme of its access URL.
fn transfer_format(access_url: Option<&NamedNode>) -> &'static str {
    let scheme = access_url
        .and_then(|url| url.as_str().split_once("://"))
        .map(|(scheme, _)| scheme);
    match scheme.map(str::to_ascii_uppercase).as_deref() {
        Some("HTTP" | "HTTPS") => "HttpData-PULL",
        Some("MQTT" | "MQTTS") => "MQTT",
        Some("COAP" | "COAPS" | "COAP+TCP" | "COAPS+TCP") => "CoAP",
        Some("WS" | "WSS") => "WebSocket",
        _ => "unspecified",
    }
}
