//! Writes catalogues and datasets. A dataset is written once, when it changes; a response only joins the pieces.

mod node;

use catbridge_model::{Dataset, Site, json::push_string};
use serde_json::{Value, json};

use crate::Version;

/// Writes one version's JSON for one site.
#[derive(Debug)]
pub struct Renderer {
    version: Version,
    site: Site,
    /// `{"@context":…,`
    opening: Vec<u8>,
    /// Our DataService, as a distribution names it.
    access_service: Vec<u8>,
    frame: CatalogFrame,
}

/// What surrounds the datasets of a catalogue.
#[derive(Clone, Debug)]
pub struct CatalogFrame {
    head: Vec<u8>,
    list_key: &'static str,
}

impl Renderer {
    /// A renderer for `version`.
    pub fn new(version: Version, site: &Site) -> Self {
        let endpoint = format!("{}/{}", site.base_url(), version.name());
        let mut service = vec![
            ("@id", json!(site.id_of("service"))),
            ("@type", json!(version.term("dcat:DataService"))),
            (version.term("dcat:endpointURL"), json!(endpoint)),
        ];
        if version == Version::V0_8 {
            // The spelling that EDC read while it spoke v0.8.
            service.push(("dcat:endpointUrl", json!(endpoint)));
        }
        let service: Value = service.into_iter().collect();
        let opening = format!(r#"{{"@context":{},"#, version.context()).into_bytes();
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
            version.term("dcat:service"): [service],
        })
        .to_string();
        let head = [&opening, members.trim_start_matches('{').trim_end_matches('}').as_bytes()].concat();
        let frame = CatalogFrame { head, list_key: version.term("dcat:dataset") };
        Self { version, site: site.clone(), opening, access_service: service.to_string().into_bytes(), frame }
    }

    /// The version that it writes.
    pub fn version(&self) -> Version {
        self.version
    }

    /// Appends a dataset as it stands in a catalogue.
    pub fn write_dataset(&self, dataset: &Dataset, out: &mut Vec<u8>) {
        node::write(self, dataset, out);
    }

    /// Makes what [`Renderer::write_dataset`] wrote into a document of its own.
    pub fn document(&self, dataset: &[u8]) -> Vec<u8> {
        [&self.opening, dataset.get(1..).unwrap_or_default()].concat()
    }

    /// The frame of the catalogue.
    pub fn frame(&self) -> &CatalogFrame {
        &self.frame
    }
}

impl CatalogFrame {
    /// Appends what comes before the first dataset, and gives what comes after the last. Commas go between them.
    pub fn open(&self, has_datasets: bool, out: &mut Vec<u8>) -> &'static [u8] {
        out.extend_from_slice(&self.head);
        // The schema forbids an empty list.
        if !has_datasets {
            return b"}";
        }
        out.push(b',');
        push_string(out, self.list_key);
        out.extend_from_slice(b":[");
        b"]}"
    }
}

#[cfg(test)]
mod tests;
