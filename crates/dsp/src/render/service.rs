//! The data service of a distribution: ours, or that of the provider of a brokered dataset.

use catbridge_model::vocab::{cb, dcat};
use oxrdf::{NamedNode, TripleRef};

use super::writer::{Writer, first_text};
use crate::Version;

/// The property under which another provider's service keeps its endpoint for one version.
pub(crate) fn endpoint_property(version: Version) -> NamedNode {
    NamedNode::new_unchecked(format!("{}endpoint-{}", cb::NS, version.name()))
}

impl Writer<'_> {
    /// Writes another provider's endpoint for this version. If none is known, writes the one that is,
    /// with its version as `dct:conformsTo`.
    pub(super) fn endpoint(&mut self, service: &[TripleRef<'_>]) {
        let of_this_version = first_text(service, endpoint_property(self.version).as_ref());
        let url = of_this_version.or(first_text(service, dcat::ENDPOINT_URL));
        for key in self.version.endpoint_keys() {
            self.key(key);
            self.string(url.unwrap_or_default());
        }
        if of_this_version.is_none()
            && let Some(other) = first_text(service, cb::PROTOCOL_VERSION).and_then(Version::named)
            && other != self.version
        {
            self.key("dct:conformsTo");
            self.string(other.namespace());
        }
    }

    /// Writes our own service into a distribution, and the dataset's page if it has no access URL.
    pub(super) fn own_access_service(&mut self, distribution: &[TripleRef<'_>]) {
        if first_text(distribution, dcat::ACCESS_URL).is_none() {
            self.key("dcat:accessURL");
            self.reference(&self.renderer.site.dataset_url(self.dataset.id));
        }
        self.key(self.version.term("dcat:accessService"));
        let always_array = self.version == Version::V2024_1;
        self.list([self.renderer.own_service()], always_array, Self::raw);
    }
}
