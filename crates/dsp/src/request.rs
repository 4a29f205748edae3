//! Reads a request, in any JSON-LD form, into plain JSON whose keys are the protocol's own names.

use std::collections::HashMap;

use catbridge_model::vocab::EDC;
use catbridge_model::{json, quoted, text};
use serde_json::{Map, Value};

use crate::expand::{UNDEFINED, expand};
use crate::query::Query;
use crate::{CatalogError, Version, contexts};

/// The deepest nesting of a request.
const MAX_DEPTH: usize = 32;
/// The most objects, keys and arrays in a request that needs expansion, whose cost grows with their square.
const MAX_PARTS: usize = 2048;
/// The most values that a request may expand to.
const MAX_VALUES: usize = 100_000;
const MAX_CONTEXT_LOADS: usize = 32;
/// Every name that the usual shapes use, beside `@context` and `@type`.
const USUAL_NAMES: [&str; 9] = [
    "filter",
    "offset",
    "limit",
    "sortOrder",
    "sortField",
    "filterExpression",
    "operandLeft",
    "operator",
    "operandRight",
];

/// A request that is JSON within the limits, and is yet to be understood.
#[derive(Debug)]
pub struct Request(Value);

/// An understood request.
#[derive(Debug)]
pub struct Message {
    version: Version,
    kind: String,
    fields: Map<String, Value>,
}

impl Request {
    /// Reads the body of a request.
    pub fn parse(body: &[u8]) -> Result<Self, CatalogError> {
        let text =
            text::decode(body, None).map_err(|_| CatalogError::message("the body is not UTF-8"))?;
        if json::depth(&text) > MAX_DEPTH {
            return Err(CatalogError::message(format!(
                "the body nests deeper than {MAX_DEPTH} levels"
            )));
        }
        serde_json::from_str(&text)
            .map(Self)
            .map_err(|e| CatalogError::message(format!("the body is not JSON: {e}")))
    }

    pub(crate) fn json(&self) -> &Value {
        &self.0
    }

    /// Understands a catalogue request of the shape that connectors send, in a few microseconds. Any other is
    /// given back, for [`Request::expand`].
    pub fn recognise(self) -> Result<Message, Self> {
        let recognised = self.0.as_object().and_then(|fields| {
            let version = usual_context(fields.get("@context")?)?;
            (fields.get("@type")? == version.term("dspace:CatalogRequestMessage")).then_some(())?;
            let mut plain = Map::new();
            for (key, value) in fields
                .iter()
                .filter(|(key, _)| !matches!(key.as_str(), "@context" | "@type"))
            {
                (key == version.term("dspace:filter") && is_usual(value)).then_some(())?;
                plain.insert("filter".into(), value.clone());
            }
            Some(Message {
                version,
                kind: "CatalogRequestMessage".into(),
                fields: plain,
            })
        });
        recognised.ok_or(self)
    }

    /// Understands a request of any shape. It takes milliseconds, so keep it off threads that serve others.
    pub fn expand(&self) -> Result<Message, CatalogError> {
        if parts(&self.0) > MAX_PARTS {
            return Err(CatalogError::message(format!(
                "the body has more than {MAX_PARTS} objects, arrays and keys"
            )));
        }
        let expanded = expand(&self.0, &[], MAX_CONTEXT_LOADS).map_err(|error| {
            CatalogError::message(format!("the body is not valid JSON-LD: {}", quoted(&error)))
        })?;
        let mut messages = expanded
            .nodes
            .iter()
            .filter_map(|node| Some((node, message_type(node)?)));
        let (Some((node, (version, kind))), None) = (messages.next(), messages.next()) else {
            let unknown = expanded
                .unknown_contexts
                .first()
                .map(|url| format!("; the context {} is not known here", quoted(url)));
            return Err(CatalogError::message(format!(
                r#"the body must be one DSP message, such as {{"@context":["{}"],"@type":"CatalogRequestMessage"}}{}"#,
                contexts::DSP_2025,
                unknown.unwrap_or_default()
            )));
        };
        let by_id = expanded
            .nodes
            .iter()
            .filter_map(|node| Some((node.get("@id")?.as_str()?, node)))
            .collect();
        let fields = Simplifier { by_id, values: 0 }.node(node, 0)?;
        Ok(Message {
            version,
            kind: kind.into(),
            fields,
        })
    }
}

impl Message {
    /// The version that the message is written in.
    pub fn version(&self) -> Version {
        self.version
    }

    /// The query of a `CatalogRequestMessage`.
    pub fn query(&self) -> Result<Query, CatalogError> {
        self.expect("CatalogRequestMessage")?;
        let is_filter = |key: &str| {
            matches!(
                key.rsplit(['/', '#', ':']).next(),
                Some("filter" | "querySpec")
            )
        };
        // A filter under a mistaken name must not be passed over, or the caller gets more than it asked for.
        Query::from_filters(
            self.fields
                .iter()
                .filter(|(key, _)| is_filter(key))
                .map(|(_, filter)| filter),
        )
    }

    /// The id in a `DatasetRequestMessage`.
    pub fn dataset(&self) -> Result<&str, CatalogError> {
        self.expect("DatasetRequestMessage")?;
        match self
            .fields
            .get("dataset")
            .and_then(Value::as_array)
            .map(Vec::as_slice)
        {
            Some([Value::String(id)]) => Ok(id),
            _ => Err(CatalogError::message(
                "a DatasetRequestMessage needs one `dataset`",
            )),
        }
    }

    fn expect(&self, kind: &str) -> Result<(), CatalogError> {
        match self.kind == kind {
            true => Ok(()),
            false => Err(CatalogError::message(format!(
                "this endpoint takes a {kind}, not {}",
                quoted(&self.kind)
            ))),
        }
    }
}

/// The version of a context that gives every usual name its usual meaning.
fn usual_context(context: &Value) -> Option<Version> {
    match context {
        Value::Array(urls) if urls.first()? == contexts::DSP_2025 => (urls.len() == 1
            || (urls.len() == 2 && urls.last()? == contexts::EDC))
            .then_some(Version::V2025_1),
        Value::String(url) if url == contexts::DSP_2024 => Some(Version::V2024_1),
        Value::String(url) if url == contexts::DSP_08 => Some(Version::V0_8),
        Value::Object(terms) => {
            let is_prefix = |(name, value): (&String, &Value)| match value.as_str() {
                Some(iri) if name == "@vocab" => iri == EDC,
                Some(iri) => {
                    iri.ends_with(['/', '#'])
                        && name.bytes().all(|b| b.is_ascii_lowercase() || b == b'-')
                        && !USUAL_NAMES.contains(&name.as_str())
                }
                None => false,
            };
            let namespace = terms
                .get("dspace")
                .filter(|_| terms.iter().all(is_prefix))?;
            [Version::V2024_1, Version::V0_8]
                .into_iter()
                .find(|version| namespace == version.namespace())
        }
        _ => None,
    }
}

fn is_usual(value: &Value) -> bool {
    match value {
        Value::Array(values) => values.iter().all(is_usual),
        Value::Object(fields) => fields.iter().all(|(key, value)| match key.as_str() {
            "@type" => value == "QuerySpec" || value == "Criterion",
            name => USUAL_NAMES.contains(&name) && is_usual(value),
        }),
        _ => true,
    }
}

fn parts(value: &Value) -> usize {
    match value {
        Value::Array(values) => 1 + values.iter().map(parts).sum::<usize>(),
        Value::Object(fields) => 1 + fields.len() + fields.values().map(parts).sum::<usize>(),
        _ => 0,
    }
}

fn message_type(node: &Value) -> Option<(Version, &str)> {
    let mut types = node
        .get("@type")?
        .as_array()?
        .iter()
        .filter_map(Value::as_str);
    types.find_map(|iri| {
        Version::ALL
            .iter()
            .find_map(|&version| Some((version, iri.strip_prefix(version.namespace())?)))
    })
}

/// The protocol's own name for an IRI; any other IRI stays as it is.
fn local_name(iri: &str) -> &str {
    let namespaces = Version::ALL
        .iter()
        .map(|version| version.namespace())
        .chain([EDC, UNDEFINED, "edc:"]);
    namespaces
        .into_iter()
        .find_map(|namespace| iri.strip_prefix(namespace))
        .unwrap_or(iri)
}

/// Turns expanded nodes into plain JSON, following references between the nodes of a flattened document.
struct Simplifier<'a> {
    by_id: HashMap<&'a str, &'a Value>,
    values: usize,
}

impl Simplifier<'_> {
    fn node(&mut self, node: &Value, depth: usize) -> Result<Map<String, Value>, CatalogError> {
        let mut plain = Map::new();
        for (key, values) in node
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(key, _)| *key != "@id")
        {
            let mut all = plain
                .remove(local_name(key))
                .and_then(|old| old.as_array().cloned())
                .unwrap_or_default();
            for value in values.as_array().into_iter().flatten() {
                all.push(self.value(value, depth + 1)?);
            }
            plain.insert(local_name(key).into(), all.into());
        }
        Ok(plain)
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<Value, CatalogError> {
        self.values += 1;
        if depth > MAX_DEPTH || self.values > MAX_VALUES {
            return Err(CatalogError::message(
                "the body's nodes refer to each other in a loop, or too often",
            ));
        }
        let reference = value
            .get("@id")
            .and_then(Value::as_str)
            .filter(|_| value.as_object().is_some_and(|o| o.len() == 1));
        Ok(
            match (value, value.get("@value"), value.get("@list"), reference) {
                (Value::String(class), ..) => local_name(class).into(),
                (_, Some(literal), ..) => literal.clone(),
                (_, _, Some(Value::Array(list)), _) => list
                    .iter()
                    .map(|one| self.value(one, depth + 1))
                    .collect::<Result<_, _>>()?,
                (.., Some(id)) => match self.by_id.get(id) {
                    Some(node) => self.node(node, depth)?.into(),
                    None if id.starts_with("_:") => Map::new().into(),
                    None => id.into(),
                },
                _ => self.node(value, depth)?.into(),
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn read(request: &Value) -> Result<Query, CatalogError> {
        Request(request.clone()).expand()?.query()
    }

    #[test]
    fn equivalent_forms_mean_the_same() {
        let (dspace, message) = (
            Version::V2025_1.namespace(),
            "https://w3id.org/dspace/2025/1/CatalogRequestMessage",
        );
        for request in [
            json!([{"@type": [message], format!("{dspace}filter"): [{format!("{EDC}limit"): [{"@value": 7}]}]}]),
            json!({"@context": {"d": dspace, "is": "@type", "most": format!("{EDC}limit")}, "is": message, "d:filter": {"most": 7}}),
            json!({"@context": {"d": dspace, "e": EDC}, "@graph": [
                {"@id": "_:q", "e:limit": {"@value": "7", "@type": "http://www.w3.org/2001/XMLSchema#integer"}},
                {"@type": message, "d:filter": {"@id": "_:q"}},
            ]}),
            json!({"@context": ["https://unknown.test/c", contexts::DSP_2025], "@type": "CatalogRequestMessage", "filter": {"limit": 7}}),
            json!({"@context": contexts::DSP_2024, "@type": "dspace:CatalogRequestMessage", "filter": {"limit": 7}}),
        ] {
            assert_eq!(
                read(&request).map(|query| query.limit),
                Ok(Some(7)),
                "{request}"
            );
        }
    }

    #[test]
    fn a_filter_is_never_lost_in_expansion() {
        let message = "https://w3id.org/dspace/2025/1/CatalogRequestMessage";
        for filter in [
            json!({"colour": "red"}),
            json!({"@context": {"@vocab": null}, "colour": "red"}),
            json!({"@id": "urn:x:f"}),
        ] {
            assert!(
                read(&json!({"@type": message, "urn:x:filter": filter})).is_err(),
                "{filter}"
            );
        }
    }

    #[test]
    fn costly_documents_are_refused_or_survived() {
        let message = "https://w3id.org/dspace/2025/1/CatalogRequestMessage";
        let looped = json!({"@id": "_:a", "@type": message, "filter": {"@id": "_:a"}});
        assert!(read(&looped).unwrap_err().to_string().contains("loop"));
        let contexts: Vec<_> = (0..99)
            .map(|number| format!("https://unknown.test/{number}"))
            .collect();
        assert!(read(&json!({"@context": contexts, "@type": message})).is_err());
        let mut chain: Map<_, _> = (0..MAX_PARTS - 9)
            .map(|n| (format!("t{n:04}"), json!(format!("t{:04}", n + 1))))
            .collect();
        chain.insert(format!("t{:04}", MAX_PARTS - 9), json!("urn:x:end"));
        assert!(
            read(&json!({"@context": chain, "@type": message}))
                .unwrap_err()
                .to_string()
                .contains("32 deep")
        );
    }

    proptest! {
        #![proptest_config(catbridge_testing::seeded(48))]
        #[test]
        fn the_quick_reading_agrees_with_expansion(
            (context, version) in prop::sample::select(vec![
                (json!([contexts::DSP_2025]), Version::V2025_1),
                (json!([contexts::DSP_2025, contexts::EDC]), Version::V2025_1),
                (json!(contexts::DSP_2024), Version::V2024_1),
                (json!({"@vocab": EDC, "dspace": Version::V0_8.namespace()}), Version::V0_8),
            ]),
            operator in "=|in|like|<|near",
            operand in prop_oneof![".{0,5}".prop_map(Value::from), any::<i32>().prop_map(Value::from), Just(json!(["a", "b"]))],
            limit in prop::option::of(-1..9),
        ) {
            let criterion = json!({"@type": "Criterion", "operandLeft": "dct:title", "operator": operator, "operandRight": operand});
            let request = json!({
                "@context": context, "@type": version.term("dspace:CatalogRequestMessage"),
                version.term("dspace:filter"): {"@type": "QuerySpec", "limit": limit, "filterExpression": criterion},
            });
            let quick = Request(request.clone()).recognise().unwrap();
            assert_eq!((quick.version(), quick.query()), (version, read(&request)));
        }
    }
}
