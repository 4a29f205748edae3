//! A request message, before it is known to be of the type that its endpoint takes.

use catbridge_model::quoted;
use serde_json::{Map, Value};

use super::catalog_request::CatalogRequestMessage;
use crate::{CatalogError, Version};

/// A DSP message of any type, compacted to the protocol's own terms.
#[derive(Clone, Debug)]
pub struct RequestMessage {
    version: Version,
    /// The local name of its `@type`.
    class: String,
    members: Map<String, Value>,
}

impl RequestMessage {
    pub(super) fn new(version: Version, class: &str, members: Map<String, Value>) -> Self {
        Self {
            version,
            class: class.into(),
            members,
        }
    }

    /// The version that the message is written in.
    pub fn version(&self) -> Version {
        self.version
    }

    /// The message as a `CatalogRequestMessage`, if it is one.
    pub fn into_catalog_request(self) -> Result<CatalogRequestMessage, CatalogError> {
        self.require_class("CatalogRequestMessage")?;
        let mut filters = Vec::new();
        for (key, value) in self.members {
            match value {
                _ if !is_filter(&key) => {}
                Value::Array(values) => filters.extend(values),
                one => filters.push(one),
            }
        }
        let version = self.version;
        Ok(CatalogRequestMessage { version, filters })
    }

    /// The id in a `DatasetRequestMessage` (Catalog HTTPS Binding 2024-1, 2.2.1).
    pub fn dataset(&self) -> Result<&str, CatalogError> {
        self.require_class("DatasetRequestMessage")?;
        let ids = self.members.get("dataset").and_then(Value::as_array);
        let Some([Value::String(id)]) = ids.map(Vec::as_slice) else {
            return Err(CatalogError::invalid_message(
                "a DatasetRequestMessage needs one `dataset`",
            ));
        };
        Ok(id)
    }

    fn require_class(&self, class: &str) -> Result<(), CatalogError> {
        if self.class == class {
            return Ok(());
        }
        let reason = format!("this endpoint takes a {class}, not {}", quoted(&self.class));
        Err(CatalogError::invalid_message(reason))
    }
}

/// A filter counts in any namespace. Ignoring one would return more than the caller asked for.
fn is_filter(key: &str) -> bool {
    let local_name = key.rsplit(['/', '#', ':']).next();
    matches!(local_name, Some("filter" | "querySpec"))
}
