//! One provider's catalogue in the response to a federated query.

use catbridge_model::vocab::{EDC, dct};
use serde_json::json;

use super::Provider;
use crate::Renderer;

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
