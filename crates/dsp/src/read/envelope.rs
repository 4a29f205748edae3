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
    serde_json::from_str::<Envelope>(&record.body)
        .ok()?
        .participant
}

/// The endpoint of the catalogue that a record was in.
pub fn connector_of(record: &Record) -> Option<String> {
    let envelope: Envelope = serde_json::from_str(&record.body).ok()?;
    lenient::text(envelope.services.first()?, "endpointURL")
}
