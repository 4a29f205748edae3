//! The `dataAddress` of a `TransferStartMessage` or a `TransferRequestMessage`.

use catbridge_model::expanded::members;
use catbridge_model::vocab::EDC;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

const HTTP_ENDPOINT: &str = "https://w3id.org/idsa/v4.1/HTTP";

/// Where data is pulled from or pushed to over HTTP. The journal stores it, so its serde names are fixed.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DataAddress {
    /// The URL, which is a secret if it is signed.
    pub endpoint: String,
    /// The token, which is a secret.
    pub token: Option<String>,
    /// Whether the token has the word `Bearer` before it.
    pub is_bearer: bool,
    /// The header that carries the token, if not `Authorization`.
    pub header: Option<String>,
    /// The HTTP method of a push, if not `POST`.
    pub method: Option<String>,
    /// What a push appends to the endpoint's path.
    pub path: Option<String>,
    /// The media type of a push, if not the source's.
    pub content_type: Option<String>,
    /// Further headers of a push, whose values may be secrets.
    #[serde(default)]
    pub headers: Vec<(String, String)>,
    /// The name under which a vault has the token.
    pub secret_name: Option<String>,
    /// The JSON that an operator gave, which is written in place of the fields above.
    given: Option<Value>,
}

impl std::fmt::Debug for DataAddress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DataAddress").finish_non_exhaustive()
    }
}

impl DataAddress {
    /// An address with a bearer token.
    pub fn new(endpoint: String, token: String) -> Self {
        Self {
            endpoint,
            token: Some(token),
            is_bearer: true,
            ..Self::default()
        }
    }

    /// An operator's address of any type, to be passed on as it is. It needs an `endpointType` or an endpoint, and
    /// with only the latter it is one of HTTP.
    pub fn from_operator(address: &Value) -> Option<Self> {
        let mut given = address.as_object()?.clone();
        let http = Self::from_json(address);
        if http.is_some() {
            given.entry("endpointType").or_insert(HTTP_ENDPOINT.into());
        }
        given.get("endpointType")?.as_str()?;
        given.entry("@type").or_insert("DataAddress".into());
        Some(Self {
            endpoint: http.map(|http| http.endpoint).unwrap_or_default(),
            given: Some(given.into()),
            ..Self::default()
        })
    }

    /// Reads an address that has an endpoint. It takes the standard's properties, and EDC's `baseUrl`, `authKey`,
    /// `authCode`, `secretName`, `method`, `path`, `contentType` and `header:*`.
    pub fn from_json(address: &Value) -> Option<Self> {
        let properties = address
            .get("endpointProperties")
            .map(members)
            .unwrap_or_default();
        let properties = properties.iter().filter_map(|property| {
            let name = property.get("name")?.as_str()?;
            Some((
                name.strip_prefix(EDC).unwrap_or(name),
                property.get("value")?.as_str()?,
            ))
        });
        let property = |wanted: &str| {
            let (_, value) = properties.clone().find(|(name, _)| *name == wanted)?;
            Some(value.to_owned())
        };
        let headers = properties
            .clone()
            .filter_map(|(name, value)| Some((name.strip_prefix("header:")?.into(), value.into())));
        let endpoint = address.get("endpoint").and_then(Value::as_str);
        Some(Self {
            endpoint: endpoint
                .map(String::from)
                .or_else(|| property("endpoint"))
                .or_else(|| property("baseUrl"))?,
            token: property("authorization").or_else(|| property("authCode")),
            is_bearer: property("authType").is_some_and(|kind| kind.eq_ignore_ascii_case("bearer")),
            header: property("authKey"),
            method: property("method"),
            path: property("path"),
            content_type: property("contentType"),
            headers: headers.collect(),
            secret_name: property("secretName"),
            given: None,
        })
    }

    /// Writes it, with its secrets.
    ///
    /// EDC reads only properties in its own namespace, and the standard's examples name them bare, so both are
    /// written. The data plane of EDC's Minimum Viable Dataspace looks for the token under `access_token`.
    pub fn to_json(&self) -> Value {
        if let Some(given) = &self.given {
            return given.clone();
        }
        let property = |name: String, value: &str| json!({"@type": "EndpointProperty", "name": name, "value": value});
        let token = self.token.as_deref();
        let access = [
            ("authorization", token),
            ("authType", self.is_bearer.then_some("bearer")),
            ("access_token", token),
            ("authKey", self.header.as_deref()),
            ("authCode", self.header.as_ref().and(token)),
            ("method", self.method.as_deref()),
        ];
        let mut properties = vec![property(format!("{EDC}endpoint"), &self.endpoint)];
        for prefix in [EDC, ""] {
            for (name, value) in access {
                properties.extend(value.map(|value| property(format!("{prefix}{name}"), value)));
            }
        }
        json!({
            "@type": "DataAddress",
            "endpointType": HTTP_ENDPOINT,
            "endpoint": self.endpoint,
            "endpointProperties": properties,
        })
    }

    /// The name and the value of the header that carries the token, if there is a token.
    pub fn authorization(&self) -> Option<(&str, String)> {
        let token = self.token.as_deref()?;
        let name = self.header.as_deref().unwrap_or("authorization");
        if self.is_bearer && !token.starts_with("Bearer ") {
            return Some((name, format!("Bearer {token}")));
        }
        Some((name, token.into()))
    }
}
