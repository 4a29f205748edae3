//! Reads other connectors' catalogues, in every form that they are known to send.
//!
//! A page is cut into records by the local names of its keys, which needs no context. Each record keeps the context
//! that it came with, and is expanded when it is mapped, so that a context which the operator supplies later applies
//! to what is already stored.

mod mapping;
mod offer;
mod policy;

use std::collections::BTreeMap;

use catbridge_model::expanded::{local_name, members};
use catbridge_model::{Diagnostic, Record, RecordKind};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Version, contexts};
pub use mapping::map;

/// The deepest nesting of inline catalogues.
const MAX_DEPTH: usize = 16;

/// The path of each version that a connector lists, by the version's name.
pub type Paths = BTreeMap<Version, String>;

/// What a record of this protocol holds.
#[derive(Serialize, Deserialize)]
struct Envelope {
    context: Value,
    /// The version of the catalogue that it was in.
    version: Version,
    participant: Option<String>,
    /// The services that the dataset may refer to; the first is its catalogue's own.
    services: Vec<Value>,
    /// The endpoint of the catalogue's own service in each version that its connector lists.
    endpoints: BTreeMap<Version, String>,
    dataset: Value,
}

/// One page of a catalogue.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Page {
    /// Each dataset, keyed by its id, those of inline catalogues included.
    pub records: Vec<Record>,
    /// The endpoints of sub-catalogues that are only pointed to.
    pub links: Vec<String>,
    /// How many datasets and sub-catalogues stood at its top, which is what an offset counts.
    pub entries: usize,
    /// The catalogue's title.
    pub title: Option<String>,
    /// What was wrong with it.
    pub flaws: Vec<Diagnostic>,
    /// The bytes in its records, each of which has a copy of the context.
    size: usize,
}

impl Page {
    /// Whether reading stopped because its records passed 512 MiB.
    pub fn is_too_large(&self) -> bool {
        self.size > 512 << 20
    }
}

/// Reads `/.well-known/dspace-version`, with bare or prefixed keys.
pub fn paths(listing: &Value) -> Paths {
    let entry = |entry: &Value| {
        let name = text(entry, "version")?.replace('/', "-");
        let version = Version::ALL.iter().find(|known| {
            name.trim_start_matches('v')
                .starts_with(known.name().trim_start_matches('v'))
        })?;
        Some((
            *version,
            text(entry, "path")?.trim_end_matches('/').to_owned(),
        ))
    };
    // Of two entries for one version, the first counts.
    all(listing, "protocolVersions")
        .into_iter()
        .rev()
        .filter_map(entry)
        .collect()
}

/// A `CatalogRequestMessage` as connectors of that version expect it, for `limit` datasets from `offset` if given.
pub fn request(version: Version, window: Option<(usize, usize)>) -> Value {
    let mut message = json!({"@context": version.context(), "@type": version.term("dspace:CatalogRequestMessage")});
    if let (Some((offset, limit)), Some(fields)) = (window, message.as_object_mut()) {
        let edc = |name: &str| format!("{}{name}", catbridge_model::vocab::EDC);
        let filter = match version {
            Version::V2025_1 => json!([{"@type": "QuerySpec", "offset": offset, "limit": limit}]),
            _ => json!({"@type": edc("QuerySpec"), edc("offset"): offset, edc("limit"): limit}),
        };
        fields.insert(version.term("dspace:filter").into(), filter);
        fields.extend((version == Version::V2025_1).then(|| {
            (
                "@context".into(),
                json!([contexts::DSP_2025, contexts::EDC]),
            )
        }));
    }
    message
}

/// The version that `document` is a DSP catalogue of, if it is one.
pub fn version_of(document: &Value) -> Option<Version> {
    let document = members(document)
        .first()
        .filter(|first| is_a(first, "Catalog"))?;
    let mentioned = document
        .get("@context")
        .map_or_else(|| document.to_string(), Value::to_string);
    Version::mentioned_in(&mentioned)
}

/// Cuts a page into records. `paths` are those of the connector that sent it.
pub fn page(document: &Value, paths: &Paths) -> Option<Page> {
    let (version, root) = (version_of(document)?, members(document).first()?);
    let endpoint = all(root, "service")
        .into_iter()
        .find_map(|service| text(service, "endpointURL"));
    // The connector may know itself by another address than we do, so only the end of its endpoint is changed.
    let stem = endpoint
        .as_deref()
        .zip(paths.get(&version))
        .and_then(|(url, path)| url.trim_end_matches('/').strip_suffix(path.as_str()));
    let endpoints = paths
        .iter()
        .filter_map(|(version, path)| Some((*version, format!("{}{path}", stem?))))
        .collect();
    let context = root.get("@context").cloned().unwrap_or_default();
    let outer = Envelope {
        context,
        version,
        participant: None,
        services: Vec::new(),
        endpoints,
        dataset: Value::Null,
    };
    let entries = all(root, "dataset").len() + all(root, "catalog").len();
    let mut page = Page {
        entries,
        title: text(root, "title"),
        ..Page::default()
    };
    collect(root, &outer, 0, &mut page);
    page.records
        .iter_mut()
        .for_each(|record| record.upstream = text(root, "participantId"));
    Some(page)
}

fn collect(catalog: &Value, outer: &Envelope, depth: usize, page: &mut Page) {
    let own_services: Vec<Value> = all(catalog, "service").into_iter().cloned().collect();
    let scope = Envelope {
        context: outer.context.clone(),
        version: outer.version,
        participant: text(catalog, "participantId").or_else(|| outer.participant.clone()),
        endpoints: if depth == 0 || own_services.is_empty() {
            outer.endpoints.clone()
        } else {
            BTreeMap::new()
        },
        services: own_services
            .into_iter()
            .chain(outer.services.iter().cloned())
            .collect(),
        dataset: Value::Null,
    };
    let by_id: BTreeMap<&str, &Value> = scope
        .services
        .iter()
        .skip(1)
        .filter_map(|service| Some((id(service)?, service)))
        .collect();
    let subs = all(catalog, "catalog")
        .into_iter()
        .map(|entry| (entry, true));
    for (entry, is_catalog) in all(catalog, "dataset")
        .into_iter()
        .map(|entry| (entry, is_a(entry, "Catalog")))
        .chain(subs)
    {
        match is_catalog {
            _ if page.is_too_large() => return,
            false => match record(entry, &scope, &by_id) {
                Ok(record) => {
                    page.size += record.body.len();
                    page.records.push(record);
                }
                Err(flaw) => page.flaws.push(flaw),
            },
            true if all(entry, "dataset").is_empty() && all(entry, "catalog").is_empty() => {
                page.links.extend(
                    all(entry, "service")
                        .into_iter()
                        .find_map(|service| text(service, "endpointURL")),
                );
            }
            true if depth < MAX_DEPTH => collect(entry, &scope, depth + 1, page),
            true => page.flaws.push(Diagnostic::set_aside(
                "too-deep",
                format!("catalogues nest deeper than {MAX_DEPTH} levels"),
            )),
        }
    }
}

fn record(
    dataset: &Value,
    scope: &Envelope,
    services: &BTreeMap<&str, &Value>,
) -> Result<Record, Diagnostic> {
    let key = id(dataset)
        .ok_or_else(|| Diagnostic::set_aside("malformed-dataset", "a dataset has no @id"))?;
    let references = all(dataset, "distribution")
        .into_iter()
        .flat_map(|distribution| all(distribution, "accessService"));
    let named = references
        .filter(|service| text(service, "endpointURL").is_none())
        .filter_map(|service| services.get(id(service)?).copied());
    let envelope = Envelope {
        context: scope.context.clone(),
        version: scope.version,
        participant: scope.participant.clone(),
        services: scope
            .services
            .first()
            .into_iter()
            .chain(named)
            .cloned()
            .collect(),
        endpoints: scope.endpoints.clone(),
        dataset: dataset.clone(),
    };
    Ok(Record::new(
        RecordKind::Dsp,
        key.into(),
        serde_json::to_string(&envelope).unwrap_or_default(),
    ))
}

/// The participant whose dataset a record is.
pub fn provider_of(record: &Record) -> Option<String> {
    serde_json::from_str::<Envelope>(&record.body)
        .ok()?
        .participant
}

/// The values of every key of `node` with this local name.
fn all<'a>(node: &'a Value, name: &str) -> Vec<&'a Value> {
    let fields = node.as_object().into_iter().flatten();
    fields
        .filter(|(key, _)| local_name(key).eq_ignore_ascii_case(name))
        .flat_map(|(_, values)| members(values))
        .collect()
}

fn id(node: &Value) -> Option<&str> {
    node.as_str()
        .or_else(|| node.get("@id")?.as_str())
        .filter(|id| !id.is_empty())
}

fn text(node: &Value, name: &str) -> Option<String> {
    all(node, name)
        .into_iter()
        .find_map(|value| id(value).or_else(|| value.get("@value")?.as_str()))
        .map(Into::into)
}

fn is_a(node: &Value, class: &str) -> bool {
    node.get("@type")
        .into_iter()
        .flat_map(members)
        .filter_map(Value::as_str)
        .any(|given| local_name(given) == class)
}

#[cfg(test)]
mod tests;
