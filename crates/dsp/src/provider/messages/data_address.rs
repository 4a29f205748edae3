//! The `dataAddress` of a `TransferStartMessage`.

use catbridge_model::expanded::members;
use catbridge_model::vocab::EDC;
use serde_json::{Value, json};

const HTTP_ENDPOINT: &str = "https://w3id.org/idsa/v4.1/HTTP";

/// Where a consumer pulls data over HTTP, and with which bearer token.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DataAddress {
    /// The URL.
    pub endpoint: String,
    /// The token, which is a secret.
    pub token: String,
}

impl std::fmt::Debug for DataAddress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DataAddress")
            .field("endpoint", &self.endpoint)
            .finish_non_exhaustive()
    }
}

impl DataAddress {
    /// An address.
    pub fn new(endpoint: String, token: String) -> Self {
        Self { endpoint, token }
    }

    pub(super) fn from_json(address: &Value) -> Option<Self> {
        let properties = address
            .get("endpointProperties")
            .map(members)
            .unwrap_or_default();
        let property = |wanted: &str| {
            let is_wanted = |property: &&Value| {
                let name = property.get("name").and_then(Value::as_str);
                name.is_some_and(|name| name.strip_prefix(EDC).unwrap_or(name) == wanted)
            };
            properties.iter().find(is_wanted)?.get("value")
        };
        let endpoint = address.get("endpoint").or_else(|| property("endpoint"))?;
        let token = property("authorization")?;
        Some(Self::new(endpoint.as_str()?.into(), token.as_str()?.into()))
    }

    /// EDC reads only properties in its own namespace, and the standard's examples name them bare, so both are
    /// written. The data plane of EDC's Minimum Viable Dataspace looks for the token under `access_token`.
    pub(super) fn to_json(&self) -> Value {
        let property = |name: String, value: &str| json!({"@type": "EndpointProperty", "name": name, "value": value});
        let access = [
            ("authorization", self.token.as_str()),
            ("authType", "bearer"),
            ("access_token", &self.token),
        ];
        let mut properties = vec![property(format!("{EDC}endpoint"), &self.endpoint)];
        for prefix in [EDC, ""] {
            for (name, value) in access {
                properties.push(property(format!("{prefix}{name}"), value));
            }
        }
        json!({
            "@type": "DataAddress",
            "endpointType": HTTP_ENDPOINT,
            "endpoint": self.endpoint,
            "endpointProperties": properties,
        })
    }
}
