//! Splits one page of a catalogue into a record for each dataset.

use std::collections::BTreeMap;

use catbridge_model::expanded::members;
use catbridge_model::{Diagnostic, Record, RecordKind};
use serde_json::Value;

use super::envelope::Envelope;
use crate::{Version, VersionResponse, lenient};

/// The deepest nesting of inline catalogues.
const MAX_DEPTH: usize = 16;
/// The most bytes in the records of one page.
const MAX_SIZE: usize = 512 << 20;

/// One page of a catalogue.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct CatalogPage {
    /// Each dataset, keyed by its id, those of inline catalogues included.
    pub records: Vec<Record>,
    /// The endpoints of sub-catalogues that are referenced and not inline.
    pub links: Vec<String>,
    /// How many datasets and sub-catalogues it has at the top level, which is what an offset counts.
    pub entries: usize,
    /// The catalogue's title.
    pub title: Option<String>,
    /// What was wrong with it.
    pub flaws: Vec<Diagnostic>,
    /// The bytes in its records, each of which has a copy of the context.
    size: usize,
}

impl CatalogPage {
    /// Reads `document`, if it is a DSP catalogue. `versions` are those of the connector that sent it.
    pub fn from_json(document: &Value, versions: &VersionResponse) -> Option<Self> {
        let version = version_of(document)?;
        let root = members(document).first()?;
        let outer = Envelope {
            context: root.get("@context").cloned().unwrap_or_default(),
            version,
            participant: None,
            services: Vec::new(),
            endpoints: endpoints_by_version(root, version, versions).unwrap_or_default(),
            dataset: Value::Null,
        };
        let mut page = Self {
            entries: lenient::values(root, "dataset").len()
                + lenient::values(root, "catalog").len(),
            title: lenient::text(root, "title"),
            ..Self::default()
        };
        page.add_catalog(root, &outer, 0);
        let upstream = lenient::text(root, "participantId");
        for record in &mut page.records {
            record.upstream.clone_from(&upstream);
        }
        Some(page)
    }

    /// Whether reading stopped because its records passed 512 MiB.
    pub fn is_too_large(&self) -> bool {
        self.size > MAX_SIZE
    }

    fn add_catalog(&mut self, catalog: &Value, outer: &Envelope, depth: usize) {
        let scope = scope_of(catalog, outer, depth);
        let services_by_id: BTreeMap<&str, &Value> = scope
            .services
            .iter()
            .skip(1)
            .filter_map(|service| Some((lenient::id(service)?, service)))
            .collect();
        for entry in lenient::values(catalog, "dataset") {
            // In DCAT a catalogue is a kind of dataset, so one may be listed here.
            if lenient::is_a(entry, "Catalog") {
                self.add_sub_catalog(entry, &scope, depth);
            } else {
                self.add_dataset(entry, &scope, &services_by_id);
            }
        }
        for entry in lenient::values(catalog, "catalog") {
            self.add_sub_catalog(entry, &scope, depth);
        }
    }

    fn add_dataset(
        &mut self,
        dataset: &Value,
        scope: &Envelope,
        services: &BTreeMap<&str, &Value>,
    ) {
        if self.is_too_large() {
            return;
        }
        match record(dataset, scope, services) {
            Ok(record) => {
                self.size += record.body.len();
                self.records.push(record);
            }
            Err(flaw) => self.flaws.push(flaw),
        }
    }

    fn add_sub_catalog(&mut self, catalog: &Value, scope: &Envelope, depth: usize) {
        if self.is_too_large() {
            return;
        }
        let has = |name| !lenient::values(catalog, name).is_empty();
        if !has("dataset") && !has("catalog") {
            self.links.extend(endpoint_of(catalog));
        } else if depth < MAX_DEPTH {
            self.add_catalog(catalog, scope, depth + 1);
        } else {
            let cause = format!("catalogues nest deeper than {MAX_DEPTH} levels");
            self.flaws.push(Diagnostic::set_aside("too-deep", cause));
        }
    }
}

/// The version that `document` is a DSP catalogue of, if it is one.
pub fn version_of(document: &Value) -> Option<Version> {
    let document = members(document)
        .first()
        .filter(|first| lenient::is_a(first, "Catalog"))?;
    let context = document
        .get("@context")
        .map_or_else(|| document.to_string(), Value::to_string);
    Version::mentioned_in(&context)
}

/// The first endpoint among a catalogue's services.
fn endpoint_of(catalog: &Value) -> Option<String> {
    let services = lenient::values(catalog, "service");
    services
        .into_iter()
        .find_map(|service| lenient::text(service, "endpointURL"))
}

/// The endpoint of a catalogue of `version` in each of `versions`. The connector may know itself by
/// another address than we do, so only the version's path at the end is replaced.
fn endpoints_by_version(
    catalog: &Value,
    version: Version,
    versions: &VersionResponse,
) -> Option<BTreeMap<Version, String>> {
    let endpoint = endpoint_of(catalog)?;
    let base = endpoint
        .trim_end_matches('/')
        .strip_suffix(versions.path(version)?)?;
    let endpoints = versions
        .paths()
        .map(|(version, path)| (version, format!("{base}{path}")));
    Some(endpoints.collect())
}

/// What the datasets of `catalog` inherit from it and from the catalogues around it.
fn scope_of(catalog: &Value, outer: &Envelope, depth: usize) -> Envelope {
    let own_services = lenient::values(catalog, "service");
    // A sub-catalogue with a service of its own is at a connector whose versions are not known.
    let endpoints = if depth == 0 || own_services.is_empty() {
        outer.endpoints.clone()
    } else {
        BTreeMap::new()
    };
    let participant = lenient::text(catalog, "participantId");
    Envelope {
        context: outer.context.clone(),
        version: outer.version,
        participant: participant.or_else(|| outer.participant.clone()),
        services: own_services
            .into_iter()
            .chain(&outer.services)
            .cloned()
            .collect(),
        endpoints,
        dataset: Value::Null,
    }
}

fn record(
    dataset: &Value,
    scope: &Envelope,
    services: &BTreeMap<&str, &Value>,
) -> Result<Record, Diagnostic> {
    let key = lenient::id(dataset)
        .ok_or_else(|| Diagnostic::set_aside("malformed-dataset", "a dataset has no @id"))?;
    let references = lenient::values(dataset, "distribution")
        .into_iter()
        .flat_map(|distribution| lenient::values(distribution, "accessService"));
    let referenced = references
        .filter(|service| lenient::text(service, "endpointURL").is_none())
        .filter_map(|service| services.get(lenient::id(service)?).copied());
    let envelope = Envelope {
        context: scope.context.clone(),
        version: scope.version,
        participant: scope.participant.clone(),
        services: scope
            .services
            .first()
            .into_iter()
            .chain(referenced)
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
