//! EDC's federated catalogue query: one catalogue for each provider, at whose own address a dashboard negotiates.

mod query;

use catbridge_model::vocab::{EDC, cb, dcat, dct};
use catbridge_model::{Dataset, DatasetId, Site, text_of};
use serde_json::json;

use crate::render::endpoint_property;
use crate::{Renderer, Version};
pub use query::FederatedQuery;

/// Stands for a provider whose catalogue gave no `participantId`.
pub(crate) const UNKNOWN_PARTICIPANT: &str = "urn:X-catbridge:unknown";

/// A participant at one DSP address. Connectors left at their defaults share a participant id, so both are needed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Provider {
    /// Its participant id.
    pub participant_id: String,
    /// Its DSP address: that of 2025-1 if it has one.
    pub originator: String,
    /// The id of its catalogue, which is ours to give, since a connector makes up a new one for each answer.
    catalog_id: String,
}

impl Provider {
    /// Ourselves.
    pub fn own(site: &Site) -> Self {
        Self {
            participant_id: site.participant_id.clone(),
            originator: site.endpoint(Version::V2025_1.name()),
            catalog_id: site.id_of("catalog"),
        }
    }

    /// The provider at which a brokered dataset is negotiated. A dataset of our own has none.
    pub fn of(dataset: &Dataset) -> Option<Self> {
        let graph = dataset.graph.view();
        let mut distributions = graph.root_values(dcat::HAS_DISTRIBUTION);
        let service =
            distributions.find_map(|one| graph.values(one, dcat::ACCESS_SERVICE).next())?;
        let current = graph.text(service, endpoint_property(Version::V2025_1).as_ref());
        let originator = current.or_else(|| graph.text(service, dcat::ENDPOINT_URL))?;
        let participant_id = graph
            .root_values(cb::ORIGIN_PARTICIPANT)
            .next()
            .map_or(UNKNOWN_PARTICIPANT, text_of);
        Some(Self {
            participant_id: participant_id.into(),
            originator: originator.into(),
            catalog_id: DatasetId::new("", &format!("{participant_id}\n{originator}\ncatalog"))
                .to_string(),
        })
    }
}

impl Renderer {
    /// What comes before the first dataset of a provider's catalogue, and what comes after the last. `services` are
    /// those of its datasets, and are none for our own.
    pub fn provider_catalog<'a>(
        &self,
        provider: &Provider,
        has_datasets: bool,
        services: impl IntoIterator<Item = &'a Vec<u8>>,
    ) -> (Vec<u8>, Vec<u8>) {
        let version = self.version();
        let site = self.site();
        let mut services: Vec<&[u8]> = services.into_iter().map(Vec::as_slice).collect();
        let mut members = vec![
            ("@id".to_owned(), json!(provider.catalog_id)),
            ("@type".to_owned(), json!(version.term("dcat:Catalog"))),
            (
                version.term("dspace:participantId").to_owned(),
                json!(provider.participant_id),
            ),
            (format!("{EDC}originator"), json!(provider.originator)),
        ];
        if *provider == Provider::own(site) {
            members.push((dct::TITLE.as_str().to_owned(), json!(site.title)));
            services.insert(0, self.own_service().as_bytes());
        }
        let members: Vec<String> = members
            .iter()
            .map(|(key, value)| format!("{}:{value}", json!(key)))
            .collect();
        let mut start = format!("{}{}", self.opening(), members.join(","));
        let mut end = Vec::new();
        // The schema forbids an empty list.
        if has_datasets {
            start.push_str(&format!(r#","{}":["#, version.term("dcat:dataset")));
            end.push(b']');
        }
        end.extend(format!(r#","{}":["#, version.term("dcat:service")).bytes());
        end.extend(services.join(&b','));
        end.extend(b"]}");
        (start.into_bytes(), end)
    }
}
