//! Writes catalogues and datasets. A dataset is written once, when it changes; a response only joins the pieces.

mod fragment;
mod node;
mod offer;

use catbridge_model::vocab::cb;
use catbridge_model::{Dataset, PolicySpelling, Site};
use oxrdf::NamedNode;
use serde_json::{Value, json};

use crate::{Version, contexts};
pub use fragment::{Claim, Claimed, Fragment, Listing};
pub(crate) use offer::rules_of;

/// Writes one version's JSON for one site.
#[derive(Debug)]
pub struct Renderer {
    version: Version,
    site: Site,
    /// The site's spelling, if this is the version that it applies to.
    spelling: PolicySpelling,
    /// `{"@context":…,`
    opening: String,
    /// Our DataService.
    service: String,
    /// The catalogue's own members, up to its datasets.
    head: String,
    /// The ids of the catalogue and the service, which no upstream may take.
    own_ids: [String; 2],
}

/// The property under which another provider's service keeps its endpoint for one version.
pub(crate) fn endpoint_property(version: Version) -> NamedNode {
    NamedNode::new_unchecked(format!("{}endpoint-{}", cb::NS, version.name()))
}

impl Renderer {
    /// A renderer for `version`.
    pub fn new(version: Version, site: &Site) -> Self {
        let (endpoint, own_ids) = (
            site.endpoint(version.name()),
            ["catalog", "service"].map(|name| site.id_of(name)),
        );
        let keys = version
            .endpoint_keys()
            .iter()
            .map(|key| (*key, endpoint.clone()));
        let service: Value = keys
            .chain([
                ("@id", site.id_of("service")),
                ("@type", version.term("dcat:DataService").into()),
            ])
            .collect();
        let spelling = if version == Version::V2025_1 {
            site.policy_spelling
        } else {
            PolicySpelling::Standard
        };
        let context = if spelling == PolicySpelling::CatenaX {
            json!([contexts::DSP_2025, contexts::CATENA_X])
        } else {
            version.context()
        };
        let opening = format!(r#"{{"@context":{context},"#);
        let description = match version {
            Version::V2024_1 => json!([{"@value": site.description, "@language": "und"}]),
            _ => json!([site.description]),
        };
        let members = json!({
            "@id": site.id_of("catalog"),
            "@type": version.term("dcat:Catalog"),
            "dct:title": site.title,
            "dct:description": description,
            version.term("dspace:participantId"): site.participant_id,
        });
        let head = format!(
            "{opening}{}",
            members
                .to_string()
                .trim_start_matches('{')
                .trim_end_matches('}')
        );
        Self {
            version,
            site: site.clone(),
            spelling,
            opening,
            service: service.to_string(),
            head,
            own_ids,
        }
    }

    /// The version that it writes.
    pub fn version(&self) -> Version {
        self.version
    }

    /// Writes a dataset.
    pub fn render(&self, dataset: &Dataset) -> Fragment {
        node::write(self, dataset)
    }

    /// A dataset of the merged catalogue as a document of its own.
    pub fn document(&self, fragment: &Fragment, grants: impl Fn(&Claim) -> bool) -> Vec<u8> {
        self.document_in(Listing::Merged, fragment, grants)
    }

    /// A dataset of `listing` as a document of its own.
    pub fn document_in(
        &self,
        listing: Listing,
        fragment: &Fragment,
        grants: impl Fn(&Claim) -> bool,
    ) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.opening.len() + fragment.size() + 256);
        out.extend_from_slice(self.opening.trim_end_matches(',').as_bytes());
        let brace = out.len();
        fragment.write_in(listing, &mut out, grants);
        out.get_mut(brace).into_iter().for_each(|byte| *byte = b',');
        out
    }

    /// What comes before a catalogue's first dataset. Commas go between them.
    pub fn open(&self, has_datasets: bool) -> Vec<u8> {
        // The schema forbids an empty list.
        let list = if has_datasets {
            format!(r#","{}":["#, self.version.term("dcat:dataset"))
        } else {
            String::new()
        };
        [&self.head, &list].map(String::as_bytes).concat()
    }

    pub(crate) fn site(&self) -> &Site {
        &self.site
    }

    pub(crate) fn opening(&self) -> &str {
        &self.opening
    }

    pub(crate) fn own_service(&self) -> &str {
        &self.service
    }

    /// What comes after the last. EDC looks for a distribution's service among the catalogue's, so other providers'
    /// `services` are listed after ours.
    pub fn close<'a>(
        &self,
        has_datasets: bool,
        services: impl IntoIterator<Item = &'a Vec<u8>>,
    ) -> Vec<u8> {
        let list_end = if has_datasets { "]" } else { "" };
        let mut out = format!(
            r#"{list_end},"{}":[{}"#,
            self.version.term("dcat:service"),
            self.service
        )
        .into_bytes();
        services
            .into_iter()
            .for_each(|service| out.extend([b','].iter().chain(service)));
        out.extend_from_slice(b"]}");
        out
    }
}

#[cfg(test)]
mod tests;
