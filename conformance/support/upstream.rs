//! Upstreams for a broker, and ways to look at one.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Answer, CONTEXT, Folder, Mock, Seen, Server, Value, eventually, json, list, text};

/// The config of a source that is read again and again.
pub(crate) fn source(name: &str, location: &str, more: &str) -> String {
    format!("[[source]]\nname = '{name}'\nlocation = '{location}'\nevery = '100ms'\n{more}\n")
}

/// A server with this config, once it has tried every source.
pub(crate) fn broker(config: &str) -> Server {
    let folder = Folder::new();
    let server = folder
        .serve_config(&format!("catalog.page_size = 999\n{config}"))
        .owning(folder);
    server.await_ready();
    server
}

/// An id that is new each time, as EDC makes them.
fn fresh() -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    format!("{:08}", COUNT.fetch_add(1, Ordering::Relaxed))
}

/// A 2025-1 catalogue with fresh catalogue, offer and service ids. `definition` is the first part of each offer's.
pub(crate) fn edc_catalog(
    participant: &str,
    endpoint: &str,
    ids: &[String],
    definition: &str,
) -> Value {
    let service = fresh();
    let dataset = |id: &String| {
        let constraint =
            json!({"leftOperand": "Membership", "operator": "eq", "rightOperand": "active"});
        let offer = json!({"@id": format!("{definition}:YQ==:{}", fresh()), "@type": "Offer", "permission": [{"action": "use", "constraint": [constraint]}]});
        let distribution =
            json!({"@type": "Distribution", "format": "AmazonS3-PUSH", "accessService": service});
        json!({"@id": id, "@type": "Dataset", "title": id, "hasPolicy": [offer], "distribution": [distribution]})
    };
    json!({
        "@context": [CONTEXT], "@id": fresh(), "@type": "Catalog", "participantId": participant,
        "service": [{"@id": service, "@type": "DataService", "endpointURL": endpoint}],
        "dataset": ids.iter().map(dataset).collect::<Vec<_>>(),
    })
}

pub(crate) fn asset_ids(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("asset-{number}")).collect()
}

/// The `offset` or `limit` in a request's filter, in any version.
pub(crate) fn asked(seen: &Seen, name: &str) -> Option<usize> {
    let filter = list(super::term(&seen.json(), "dspace:filter")).pop()?;
    filter
        .as_object()?
        .iter()
        .find(|(key, _)| key.ends_with(name))?
        .1
        .as_u64()
        .map(|number| number as usize)
}

impl Mock {
    /// Answers at `base` as a connector with no version listing, no paging and no filters.
    pub(crate) fn connector(&self, base: &str, participant: &str, ids: &[&str]) -> &Self {
        let (participant, endpoint, ids) = (
            participant.to_owned(),
            self.at(base),
            ids.iter().map(|id| id.to_string()).collect::<Vec<_>>(),
        );
        self.on(&format!("{base}/catalog/request"), move |_| {
            Answer::json(&edc_catalog(&participant, &endpoint, &ids, "MQ=="))
        })
    }
}

impl Server {
    /// The ids in the DSP catalogue.
    pub(crate) fn ids(&self) -> Vec<String> {
        self.datasets()
            .iter()
            .map(|dataset| text(&dataset["@id"]))
            .collect()
    }

    #[track_caller]
    pub(crate) fn status(&self, source: &str) -> Value {
        list(&self.get("/sources").expect(200).json()["sources"])
            .into_iter()
            .find(|status| status["name"] == source)
            .unwrap()
    }

    /// Waits until a source is stale for this cause.
    #[track_caller]
    pub(crate) fn await_stale(&self, source: &str, cause: &str) {
        eventually(&format!("{source} is stale: {cause}"), || {
            let status = self.status(source);
            if status["state"] != "stale" {
                return false;
            }
            let found = text(&status["last_error"]["cause"]);
            let is_awaited = found.contains(cause);
            if is_awaited {
                // The log has it too.
                super::may_log(&[&found]);
            }
            is_awaited
        });
    }

    /// Waits until the titles, in any order, are these.
    #[track_caller]
    pub(crate) fn await_titles(&self, expected: &[&str]) {
        eventually(&format!("the titles are {expected:?}"), || {
            let mut titles = self.titles();
            titles.sort();
            titles == expected
        });
    }
}
