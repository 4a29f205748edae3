//! Describes a dataset and its distributions from the tree of a DCAT-like record.

use oxrdf::{NamedNode, NamedNodeRef};

use super::normalise::statement_of;
use super::subgraph::Subject;
use super::{Description, Distribution, Statement, shape, terms};
use crate::expanded::{Expanded, local_name};
use crate::property::{self, ValueKind};
use crate::vocab::{self, cb, dcat, dct, rdf};
use crate::{iri, media_type};

/// The properties that [`Description::state`] holds back until the dataset is complete.
const DEFERRED: [NamedNodeRef<'_>; 6] = [
    dct::TITLE,
    dct::DESCRIPTION,
    dct::FORMAT,
    dcat::MEDIA_TYPE,
    dcat::DOWNLOAD_URL,
    dcat::BYTE_SIZE,
];

impl Description<'_> {
    /// Copies all that `node` says of a dataset, and adds the forms that DCAT-AP asks for. Its
    /// distributions are the caller's to read, and so are the offers of a brokered dataset.
    pub fn read(&mut self, node: Expanded<'_>) {
        let dataset = Subject::new(self.node.clone(), dcat::DATASET);
        for class in node.types() {
            self.read_class(class);
        }
        self.report_keywords(node);
        for (key, value) in node.statements() {
            if self.is_brokered || local_name(key) != "distribution" {
                self.read_statement(&dataset, node, key, value);
            }
        }
        if !self.is_brokered {
            self.copy_id(&dataset.node, node);
        }
        for licence in terms::licences_of(node) {
            self.state(Statement::new(dct::LICENSE, licence));
        }
        self.read_conditions(node);
        for service in node.values(local_name(cb::SERVED_BY.as_str())) {
            self.read_service_terms(service, &[]);
        }
    }

    fn read_class(&mut self, name: &str) {
        let class = shape::canonical_iri(name);
        let name = class.as_ref().map_or(name, NamedNode::as_str);
        match name.strip_prefix(dcat::NS).unwrap_or(name) {
            "Dataset" | "Resource" => {}
            "DatasetSeries" => self.graph.add(&self.node, rdf::TYPE, dcat::DATASET_SERIES),
            _ => self.state(Statement::new(rdf::TYPE, name)),
        }
    }

    fn read_statement(
        &mut self,
        dataset: &Subject,
        node: Expanded<'_>,
        key: &str,
        value: Expanded<'_>,
    ) {
        let property = shape::canonical_property(key);
        let text = || value.text().unwrap_or_default();
        let lacks = |name| node.values(name).next().is_none();
        match vocab::split(property.as_str()) {
            // An upstream catbridge derived these, and they are derived again here.
            Some(("cb", "source" | "contentType" | "alternativeLicense")) => return,
            Some(("cb", "href")) => return self.href(&text()),
            Some(("cb", "via" | "originId" | "originParticipant")) => {
                return self.state(Statement::new(property, text()));
            }
            Some(("rdf", "type")) => return self.read_class(&text()),
            Some(("foaf", "homepage")) => self.state_text_of(dcat::LANDING_PAGE, value),
            Some(("dct", "abstract")) if lacks("description") => {
                self.state_text_of(dct::DESCRIPTION, value)
            }
            Some(("rdfs", "label")) if lacks("title") => self.state_text_of(dct::TITLE, value),
            _ => {}
        }
        if property == dct::LICENSE {
            self.copy_original(dataset, dct::LICENSE, value);
        } else if !DEFERRED.contains(&property.as_ref()) {
            self.copy(dataset, &property, value);
        } else if self
            .copy_original(dataset, property.as_ref(), value)
            .is_some()
        {
            self.state_text_of(property.as_ref(), value);
        }
    }

    fn state_text_of(&mut self, property: NamedNodeRef<'_>, value: Expanded<'_>) {
        let kind = property::exact(property).map_or(ValueKind::Text, |known| known.kind);
        let Some(statement) = statement_of(property, kind, value) else {
            return;
        };
        // A format that is no media type stays as it was given.
        if kind != ValueKind::MediaType || media_type::essence(&statement.text).is_some() {
            self.state(statement);
        }
    }

    /// Reads what `node` says of a distribution. All of it is copied once the distribution is added.
    pub fn read_distribution(&self, node: Expanded<'_>) -> Distribution {
        let mut distribution = Distribution::default();
        let own_link = || node.text().filter(|_| node.statements().next().is_none());
        let url = node.first(&["accessURL", "downloadURL"]).or_else(own_link);
        let resolve = |url: String| iri::resolve(&url, self.base).filter(|url| *url != self.node);
        distribution.access_url = url.and_then(resolve);
        for (key, value) in node.statements() {
            let may_be_media_type = match local_name(key) {
                "format" if self.is_brokered => continue,
                "mediaType" | "format" => true,
                "fileFormat" => false,
                _ => continue,
            };
            let Some(text) = value.text_or_label().filter(|text| !text.trim().is_empty()) else {
                continue;
            };
            let essence = media_type::essence(&text).filter(|_| may_be_media_type);
            match (essence, &distribution.media_type) {
                (Some(essence), None) => distribution.media_type = Some(essence),
                (Some(essence), Some(first)) if essence == *first => {}
                _ => distribution.file_format = distribution.file_format.or(Some(text)),
            }
        }
        distribution.licences = terms::licences_of(node);
        distribution.record = Some(node.0.clone());
        distribution
    }

    /// Copies the statements of a distribution's record.
    pub(super) fn copy_distribution(&mut self, name: &NamedNode, node: Expanded<'_>) {
        if node.literal().is_some() {
            let subject = Subject::new(name.clone(), dcat::DISTRIBUTION);
            return self.copy(&subject, &dcat::ACCESS_URL.into(), node);
        }
        let subject = self.copy_classes(name.clone().into(), node, Some(dcat::DISTRIBUTION));
        // An upstream catbridge gives the provider's id beside its own.
        if node.first(&["originId"]).is_none() {
            self.copy_id(&subject.node, node);
        }
        self.report_keywords(node);
        for (key, value) in node.statements() {
            let property = shape::canonical_property(key);
            match property.as_ref() {
                cb::TRANSFER_FORMAT | cb::FILE_FORMAT | rdf::TYPE => {}
                // On the DSP face this property says how to transfer.
                dct::FORMAT if self.is_brokered => self.copy_aside(&subject, dct::FORMAT, value),
                dct::FORMAT | dcat::MEDIA_TYPE | dct::LICENSE => {
                    self.copy_original(&subject, property.as_ref(), value);
                }
                _ => self.copy(&subject, &property, value),
            }
        }
    }

    /// Copies what a provider says of its connector, apart from its ids and endpoints.
    pub(super) fn copy_connector(&mut self, name: &NamedNode, node: Expanded<'_>) {
        let subject = self.copy_classes(name.clone().into(), node, Some(dcat::DATA_SERVICE));
        for (key, value) in node.statements() {
            let property = shape::canonical_property(key);
            let is_derived = if key.starts_with(cb::NS) {
                property::is_reserved(property.as_ref())
            } else {
                local_name(key).eq_ignore_ascii_case("endpointURL") || property == rdf::TYPE
            };
            if !is_derived {
                self.copy(&subject, &property, value);
            }
        }
    }
}
