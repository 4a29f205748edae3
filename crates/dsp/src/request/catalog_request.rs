//! `CatalogRequestMessage` (Catalog HTTPS Binding 2024-1, 2.1.1).

use catbridge_model::vocab::EDC;
use serde_json::{Map, Value, json};

use crate::filter::Query;
use crate::paging::Window;
use crate::{CatalogError, Version, contexts};

/// A consumer's request for a catalogue. A received one comes from
/// [`RequestMessage::into_catalog_request`](crate::RequestMessage::into_catalog_request).
#[derive(Clone, Debug, PartialEq)]
pub struct CatalogRequestMessage {
    pub(super) version: Version,
    /// The values of `filter`, with EDC's terms bare.
    pub(super) filters: Vec<Value>,
}

impl CatalogRequestMessage {
    /// A request with no filter.
    pub fn new(version: Version) -> Self {
        Self {
            version,
            filters: Vec::new(),
        }
    }

    /// Adds a `QuerySpec` that asks for this range of datasets.
    pub fn with_window(mut self, window: Window) -> Self {
        self.filters.push(window.to_query_spec());
        self
    }

    /// What its filter asks for.
    pub fn query(&self) -> Result<Query, CatalogError> {
        Query::from_filters(self.filters.iter())
    }

    /// The JSON, as connectors of its version expect it.
    pub fn to_json(&self) -> Value {
        let version = self.version;
        let class = version.term("dspace:CatalogRequestMessage");
        if self.filters.is_empty() {
            return json!({"@context": version.context(), "@type": class});
        }
        if version == Version::V2025_1 {
            let context = [contexts::DSP_2025, contexts::EDC];
            return json!({"@context": context, "@type": class, "filter": self.filters});
        }
        // No context of the older versions defines EDC's terms.
        let filter = match self.filters.as_slice() {
            [only] => with_edc_iris(only),
            several => several.iter().map(with_edc_iris).collect(),
        };
        json!({"@context": version.context(), "@type": class, "dspace:filter": filter})
    }
}

/// `filter` with each bare key and type as a full IRI in EDC's namespace.
fn with_edc_iris(filter: &Value) -> Value {
    let members = match filter {
        Value::Object(members) => members,
        Value::Array(values) => return values.iter().map(with_edc_iris).collect(),
        scalar => return scalar.clone(),
    };
    let mut expanded = Map::new();
    for (key, value) in members {
        if key == "@type" {
            expanded.insert(key.clone(), edc_types(value));
        } else {
            expanded.insert(edc_iri(key), with_edc_iris(value));
        }
    }
    expanded.into()
}

fn edc_types(types: &Value) -> Value {
    match types {
        Value::String(class) => edc_iri(class).into(),
        Value::Array(classes) => classes.iter().map(edc_types).collect(),
        other => other.clone(),
    }
}

fn edc_iri(term: &str) -> String {
    if term.contains([':', '@']) {
        term.into()
    } else {
        format!("{EDC}{term}")
    }
}
