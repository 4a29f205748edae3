//! An object of `data.json` or DCIP as expanded JSON-LD.

use catbridge_model::expanded::{self, append, members};
use catbridge_model::vocab::{cb, foaf, rdf};
use catbridge_model::{iri, language_tag, wkt};
use serde_json::{Map, Value, json};

/// The keys of both formats, for datasets and the nodes in them alike, and their properties.
#[rustfmt::skip]
const KEYS: &[(&str, &str)] = &[
    ("accessRights", "dct:accessRights"), ("accessService", "dcat:accessService"), ("accessURL", "dcat:accessURL"),
    ("accrualPeriodicity", "dct:accrualPeriodicity"), ("author", "dct:creator"), ("bbox", "dcat:bbox"),
    ("byteSize", "dcat:byteSize"), ("centroid", "dcat:centroid"), ("conformsTo", "dct:conformsTo"),
    ("contactPoint", "dcat:contactPoint"), ("creator", "dct:creator"), ("describedBy", "foaf:page"),
    ("description", "dct:description"), ("distribution", "dcat:distribution"), ("downloadURL", "dcat:downloadURL"),
    ("endDate", "dcat:endDate"), ("endpointDescription", "dcat:endpointDescription"),
    ("endpointURL", "dcat:endpointURL"), ("fn", "vcard:fn"), ("format", "dct:format"), ("geometry", "locn:geometry"),
    ("hasEmail", "vcard:hasEmail"), ("hasURL", "vcard:hasURL"), ("identifier", "dct:identifier"),
    ("inSeries", "dcat:inSeries"), ("issued", "dct:issued"), ("keyword", "dcat:keyword"),
    ("landingPage", "dcat:landingPage"), ("language", "dct:language"), ("last_modified", "dct:modified"),
    ("license", "dct:license"), ("maintainer", "dct:publisher"), ("mediaType", "dcat:mediaType"),
    ("metadata_created", "dct:issued"), ("metadata_modified", "dct:modified"), ("mimetype", "dcat:mediaType"),
    ("modified", "dct:modified"), ("notes", "dct:description"), ("prefLabel", "skos:prefLabel"),
    ("publisher", "dct:publisher"), ("references", "dct:references"), ("rights", "dct:rights"),
    ("size", "dcat:byteSize"), ("spatial", "dct:spatial"), ("startDate", "dcat:startDate"),
    ("subOrganizationOf", "http://www.w3.org/ns/org#subOrganizationOf"), ("tags", "dcat:keyword"),
    ("temporal", "dct:temporal"), ("theme", "dcat:theme"), ("title", "dct:title"), ("version", "dcat:version"),
];

/// The keys whose text may be given as a map from languages.
const TEXTS: [&str; 6] = [
    "title",
    "description",
    "notes",
    "keyword",
    "name",
    "prefLabel",
];
/// The prefixes of the DCAT-US context that catbridge does not have itself.
const PREFIXES: [(&str, &str); 1] = [("org:", "http://www.w3.org/ns/org#")];

/// Stands in place of a property, for a key that is left out.
pub(super) const SKIP: &str = "";

/// `overrides` take precedence over [`KEYS`]. A key in neither is kept, and the mapping puts it
/// under `cb:rel:`. The object's own `@id` and `@type` are the caller's to read.
pub(super) fn tree(object: &Value, overrides: &[(&str, &str)]) -> Value {
    let mut node = Value::Object(properties(object, overrides));
    expanded::sort(&mut node);
    node
}

pub(super) fn is_known_key(key: &str) -> bool {
    KEYS.iter()
        .any(|(known, _)| known.eq_ignore_ascii_case(key))
}

fn properties(object: &Value, overrides: &[(&str, &str)]) -> Map<String, Value> {
    let mut fields = Map::new();
    let given = object.as_object().into_iter().flatten();
    for (key, given) in given.filter(|(key, _)| !key.starts_with('@')) {
        if key == "catbridge" {
            let origin = [
                ("via", cb::VIA),
                ("originId", cb::ORIGIN_ID),
                ("originParticipant", cb::ORIGIN_PARTICIPANT),
            ];
            for (key, property) in origin {
                if let Some(value) = given.get(key) {
                    append(&mut fields, property.as_str(), values(key, value));
                }
            }
            continue;
        }
        let known = || {
            let (_, name) = KEYS
                .iter()
                .find(|(known, _)| known.eq_ignore_ascii_case(key))?;
            Some(iri::absolute(name)?.into_string())
        };
        let property = overrides.iter().find(|(known, _)| known == key);
        let property = property
            .map(|(_, property)| (*property).into())
            .or_else(known);
        if property.as_deref() != Some(SKIP) && !(key == "license" && given == "notspecified") {
            append(
                &mut fields,
                property.as_deref().unwrap_or(key),
                values(key, given),
            );
        }
    }
    fields
}

fn values(key: &str, given: &Value) -> Vec<Value> {
    let mut all = Vec::new();
    for value in members(given).iter().filter(|value| !value.is_null()) {
        match by_language(key, value) {
            Some(texts) => all.extend(texts),
            None => all.push(one_value(key, value)),
        }
    }
    all
}

fn by_language(key: &str, value: &Value) -> Option<Vec<Value>> {
    let texts = value.as_object().filter(|_| TEXTS.contains(&key))?;
    let mut literals = Vec::new();
    for (tag, given) in texts {
        let language = language_tag(tag)?;
        for text in members(given) {
            literals.push(json!({"@value": text.as_str()?, "@language": language}));
        }
    }
    Some(literals)
}

fn one_value(key: &str, value: &Value) -> Value {
    match value {
        Value::Object(fields) if fields.get("@value").is_some_and(Value::is_string) => {
            value.clone()
        }
        Value::Object(fields)
            if key == "tags" && fields.len() == 1 && fields.contains_key("name") =>
        {
            one_value("name", value.get("name").unwrap_or(value))
        }
        Value::Object(_) => match geometry(value) {
            Some(wkt) => json!({"@value": wkt}),
            None => node(value),
        },
        // A list in a list keeps its order and its repeats, as an RDF container does.
        Value::Array(values) => {
            let ns = rdf::TYPE.as_str().trim_end_matches("type");
            let numbered = values.iter().zip(1..).filter(|(value, _)| !value.is_null());
            numbered
                .map(|(value, number)| (format!("{ns}_{number}"), json!([one_value("", value)])))
                .collect()
        }
        _ => json!({"@value": value}),
    }
}

fn node(object: &Value) -> Value {
    let overrides = [("name", foaf::NAME.as_str()), ("mbox", foaf::MBOX.as_str())];
    let mut fields = properties(object, &overrides);
    if let Some(id) = object.get("@id").filter(|id| id.is_string()) {
        fields.insert("@id".into(), id.clone());
    }
    // A bare class, such as `Distribution`, says no more than the node's place does.
    let classes = object.get("@type").into_iter().flat_map(members);
    let classes = classes
        .filter_map(Value::as_str)
        .filter(|name| name.contains(':'));
    for class in classes {
        let expand = |(prefix, namespace): &(&str, &str)| {
            Some(format!("{namespace}{}", class.strip_prefix(prefix)?))
        };
        let class = PREFIXES
            .iter()
            .find_map(expand)
            .unwrap_or_else(|| class.into());
        append(&mut fields, "@type", [class.into()]);
    }
    fields.into()
}

/// The WKT of a GeoJSON geometry, or the corners of Elasticsearch's `envelope` as four numbers.
fn geometry(object: &Value) -> Option<String> {
    let kind = object.get("type")?.as_str()?;
    if object.as_object()?.len() > 2 {
        return None;
    }
    if !kind.eq_ignore_ascii_case("envelope") {
        return wkt::from_geojson(object);
    }
    let corners: [[f64; 2]; 2] = serde_json::from_value(object.get("coordinates")?.clone()).ok()?;
    let [[west, a], [east, b]] = corners;
    Some(format!("{west},{},{east},{}", a.min(b), a.max(b)))
}
