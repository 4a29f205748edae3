//! How a dataset of another connector is stored.

use std::collections::BTreeMap;

use catbridge_model::Record;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Version, lenient};

/// The body of a DSP record: one dataset, with what it needs from its catalogue. This is a stored format.
#[derive(Serialize, Deserialize)]
pub(super) struct Envelope {
    pub(super) context: Value,
    /// The version of the catalogue that it was in.
    pub(super) version: Version,
    pub(super) participant: Option<String>,
    /// The services that the dataset may refer to; the first is its catalogue's own.
    pub(super) services: Vec<Value>,
    /// The endpoint of the catalogue's own service in each version that its connector lists.
    pub(super) endpoints: BTreeMap<Version, String>,
    pub(super) dataset: Value,
}

/// The participant whose dataset a record is.
pub fn provider_of(record: &Record) -> Option<String> {
    connector_of(record).0
}

/// That participant, and the endpoint of the catalogue that the record was in.
pub fn connector_of(record: &Record) -> (Option<String>, Option<String>) {
    let Ok(envelope) = serde_json::from_str::<Envelope>(&record.body) else {
        return (None, None);
    };
    let service = envelope.services.first();
    let endpoint = service.and_then(|service| lenient::text(service, "endpointURL"));
    (envelope.participant, endpoint)
}
