//! The ways to reach a dataset's data.

use std::collections::HashSet;

use oxrdf::{LiteralRef, NamedNode};

use super::{Description, Statement};
use crate::media_type;
use crate::vocab::{cb, dcat, dct, rdf};

/// One form of a dataset's data.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Distribution {
    /// Where the data is. Without it, faces give the dataset's own page.
    pub access_url: Option<NamedNode>,
    /// A type from [`media_type::essence`].
    pub media_type: Option<String>,
    /// What else the record says of it.
    pub statements: Vec<Statement>,
}

impl Description<'_> {
    /// Adds one distribution at `access_url` for each media type that was stated, and always at least one.
    pub fn distribute_by_media_type(&mut self, access_url: Option<&NamedNode>) {
        let mut media_types: Vec<Option<String>> = self.media_types.iter().cloned().map(Some).collect();
        if media_types.is_empty() {
            media_types.push(None);
        }
        let statements = std::mem::take(&mut self.of_distribution);
        // A download link or a size cannot be true of several formats at once.
        let statements = if media_types.iter().all(|other| Some(other) == media_types.first()) {
            statements
        } else {
            statements.iter().for_each(|statement| self.state_unfit(statement, "does not say which format it is for"));
            Vec::new()
        };
        for media_type in media_types {
            let (access_url, statements) = (access_url.cloned(), statements.clone());
            self.distributions.push(Distribution { access_url, media_type, statements });
        }
    }

    pub(super) fn write_distributions(&mut self) {
        let mut written = HashSet::new();
        for distribution in std::mem::take(&mut self.distributions) {
            let node =
                self.id.part(&format!("distribution\n{}", distribution.media_type.as_deref().unwrap_or_default()));
            if written.insert(node.clone()) {
                self.write_distribution(&node, &distribution);
            }
        }
    }

    fn write_distribution(&mut self, node: &NamedNode, distribution: &Distribution) {
        self.graph.add(&self.node, dcat::HAS_DISTRIBUTION, node);
        self.graph.add(node, rdf::TYPE, dcat::DISTRIBUTION);
        let format = transfer_format(distribution.access_url.as_ref());
        self.graph.add(node, cb::TRANSFER_FORMAT, LiteralRef::from(format));
        if let Some(url) = &distribution.access_url {
            self.graph.add(node, dcat::ACCESS_URL, url);
        }
        if let Some(essence) = &distribution.media_type {
            self.graph.add(node, dcat::MEDIA_TYPE, &media_type::iri(essence));
            // EDC drops a distribution's properties, so the type stands on the dataset too.
            self.graph.add(&self.node, cb::CONTENT_TYPE, LiteralRef::from(essence.as_str()));
        }
        if let Some(licence) = self.licences.first() {
            self.graph.add(node, dct::LICENSE, licence);
        }
        distribution.statements.iter().for_each(|statement| self.state_about(node, statement));
    }
}

/// How a consumer gets at the data, in the words of a DSP distribution's `format`.
fn transfer_format(access_url: Option<&NamedNode>) -> &'static str {
    let scheme = access_url.and_then(|url| url.as_str().split_once("://")).map(|(scheme, _)| scheme);
    match scheme.filter(|scheme| !scheme.contains(':')).map(str::to_ascii_uppercase).as_deref() {
        Some("HTTP" | "HTTPS") => "HttpData-PULL",
        Some("MQTT" | "MQTTS") => "MQTT",
        Some("COAP" | "COAPS" | "COAP+TCP" | "COAPS+TCP") => "CoAP",
        Some("WS" | "WSS") => "WebSocket",
        _ => "unspecified",
    }
}
