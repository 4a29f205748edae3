//! A dataset's [distributions](https://www.w3.org/TR/vocab-dcat-3/#Class:Distribution) and their
//! data services.

use std::collections::{HashMap, HashSet};

use oxrdf::{LiteralRef, NamedNode, NamedNodeRef, Term};
use serde_json::Value;

use super::subgraph::is_uuid;
use super::{Description, PropertyList, Statement};
use crate::expanded::{Expanded, local_name};
use crate::vocab::{cb, dcat, dct, rdf, spdx, xsd};
use crate::{iri, media_type, original};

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
    /// The provider's own node, as expanded JSON-LD.
    pub(super) record: Option<Value>,
    /// What the provider says of `service`.
    pub(super) service_record: Option<Value>,
    pub(super) further_services: Vec<(Service, Value)>,
    /// The provider's offers for this distribution alone, each under a name.
    pub(super) offers: Vec<(String, PropertyList)>,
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
    /// Adds a connector at which it is negotiated, with the expanded JSON-LD that describes it.
    /// The first gives the distribution its transfer format.
    pub fn add_service(&mut self, service: Service, description: Value) {
        if self.service.is_none() {
            self.service = Some(service);
            self.service_record = Some(description);
        } else {
            self.further_services.push((service, description));
        }
    }

    /// Attaches an offer that its provider makes for it alone. `name` is as for
    /// [`Description::add_upstream_offer`].
    pub fn add_upstream_offer(&mut self, name: String, offer: PropertyList) {
        self.offers.push((name, offer));
    }

    /// The first value that the record gave for `property`.
    fn stated(&self, property: NamedNodeRef<'_>) -> Option<String> {
        let mut statements = self.statements.iter();
        if let Some(statement) = statements.find(|statement| statement.property == property) {
            return Some(statement.text.clone());
        }
        let values = Expanded(self.record.as_ref()?).values(local_name(property.as_str()));
        let mut texts = values.filter_map(Expanded::text_or_label);
        texts.find(|text| !text.trim().is_empty())
    }

    /// The IRI of a distribution of which the record gives nothing else.
    fn own_link(&self) -> Option<&NamedNode> {
        let record = Expanded(self.record.as_ref()?);
        let is_link = record.id().is_some() && record.statements().next().is_none();
        let link = self.access_url.as_ref()?;
        (is_link && self.service.is_none() && !is_uuid(link)).then_some(link)
    }

    /// The name from which its id is made, so its form must not change.
    fn id_name(&self, with_url: bool) -> String {
        let url = self.access_url.as_ref().filter(|_| with_url);
        let service = self.service.as_ref();
        let title = self.stated(dct::TITLE);
        let parts = [
            Some("distribution"),
            self.media_type.as_deref(),
            url.map(NamedNode::as_str),
            self.file_format.as_deref(),
            title.as_deref(),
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
        if let Some(record) = distribution.record.as_ref().map(Expanded) {
            self.read_conditions(record);
            for service in record.values("accessService") {
                self.read_service_terms(service, &distribution.licences);
            }
        }
        self.distributions.push(distribution);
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
        let mut namesakes: HashMap<String, usize> = HashMap::new();
        let mut first_downloads = HashMap::new();
        for distribution in &all {
            let mut name = distribution.id_name(urls_differ);
            let download = distribution.stated(dcat::DOWNLOAD_URL).unwrap_or_default();
            let first_download = first_downloads.entry(name.clone());
            if *first_download.or_insert_with(|| download.clone()) != download {
                name = format!("{name}\n{download}");
            }
            let is_new = written.insert((name.clone(), &distribution.record));
            if !is_new && distribution.offers.is_empty() {
                continue;
            }
            let count = namesakes.entry(name.clone()).or_default();
            *count += 1;
            if *count > 1 {
                name = format!("{name}\n{count}");
            }
            self.write_distribution(&name, distribution);
        }
    }

    fn write_distribution(&mut self, name: &str, distribution: &Distribution) {
        let own_link = distribution.own_link();
        let node = &own_link.cloned().unwrap_or_else(|| self.id.part(name));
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
        if own_link.is_none() {
            self.write_licence(node, distribution);
        }
        if let Some((algorithm, value)) = &distribution.checksum {
            let checksum = self.child(&node.clone().into(), spdx::HAS_CHECKSUM, spdx::CHECKSUM);
            self.graph.add(&checksum, spdx::ALGORITHM, algorithm);
            self.graph.add(
                &checksum,
                spdx::CHECKSUM_VALUE,
                LiteralRef::new_typed_literal(value, xsd::HEX_BINARY),
            );
        }
        if let Some(service) = &distribution.service {
            self.write_service(node, name, service, distribution.service_record.as_ref());
        }
        for (service, record) in &distribution.further_services {
            let name = format!("{name}\n{}", service.endpoint);
            self.write_service(node, &name, service, Some(record));
        }
        for (offer_name, offer) in &distribution.offers {
            self.write_upstream_offer(node, &format!("{name}\n{offer_name}"), offer);
        }
        for statement in &distribution.statements {
            self.state_about(&node.clone().into(), statement);
        }
        if let Some(record) = distribution.record.as_ref().map(Expanded) {
            self.copy_distribution(node, record);
            if distribution.access_url.is_none() {
                self.use_service_endpoint(node, record);
            }
        }
    }

    /// A distribution has one licence: its own first, else its dataset's.
    fn write_licence(&mut self, node: &NamedNode, distribution: &Distribution) {
        let inherited = self.terms.licences.first();
        let mut licence = inherited
            .filter(|_| distribution.licences.is_empty())
            .cloned();
        for text in &distribution.licences {
            let own = self.licence_iri(text);
            if own.is_none() {
                let unfit = original::unfit(dct::LICENSE);
                self.graph.add(node, &unfit, LiteralRef::from(text.trim()));
            }
            licence = licence.or(own);
        }
        if let Some(licence) = &licence {
            self.graph.add(node, dct::LICENSE, licence);
        }
    }

    fn write_service(
        &mut self,
        distribution: &NamedNode,
        name: &str,
        service: &Service,
        record: Option<&Value>,
    ) {
        let connector = self.id.part(&format!("service\n{name}"));
        self.graph
            .add(distribution, dcat::ACCESS_SERVICE, &connector);
        self.graph.add(&connector, rdf::TYPE, dcat::DATA_SERVICE);
        self.graph
            .add(&connector, dcat::ENDPOINT_URL, &service.endpoint);
        for (property, value) in &service.statements {
            self.graph.add(&connector, property, value);
        }
        if let Some(record) = record {
            self.copy_connector(&connector, Expanded(record));
        }
    }

    /// A distribution that has only a service is reached at that service's endpoint.
    fn use_service_endpoint(&mut self, node: &NamedNode, record: Expanded<'_>) {
        let mut services = record.values("accessService");
        let endpoint = services.find_map(|service| service.first(&["endpointURL"]));
        if let Some(endpoint) = endpoint.and_then(|url| iri::resolve(&url, self.base)) {
            self.graph.add(node, dcat::ACCESS_URL, &endpoint);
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
