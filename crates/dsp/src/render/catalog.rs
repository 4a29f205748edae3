//! What a catalogue has around its datasets.

use catbridge_model::{PolicySpelling, Site};
use serde_json::{Value, json};

use crate::{Version, contexts};

/// Writes one version's JSON for one site.
#[derive(Debug)]
pub struct Renderer {
    pub(super) version: Version,
    pub(super) site: Site,
    /// The site's spelling, if this is the version that it applies to.
    pub(super) spelling: PolicySpelling,
    /// `{"@context":…,`
    pub(super) opening: String,
    /// Our DataService.
    pub(super) service: String,
    /// The catalogue's own members, up to its datasets.
    head: String,
    /// The ids of the catalogue and the service, which no upstream may take.
    pub(super) own_ids: [String; 2],
}

impl Renderer {
    /// A renderer for `version`.
    pub fn new(version: Version, site: &Site) -> Self {
        let endpoint = site.endpoint(version.name());
        let own_ids = ["catalog", "service"].map(|name| site.id_of(name));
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
        let members = members.to_string();
        let members = members.trim_start_matches('{').trim_end_matches('}');
        let head = format!("{opening}{members}");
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
        for service in services {
            out.push(b',');
            out.extend_from_slice(service);
        }
        out.extend_from_slice(b"]}");
        out
    }
}
