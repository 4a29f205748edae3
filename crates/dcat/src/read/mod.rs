//! Reads portals' feeds. Few of them pass the shapes, so nothing here depends on their doing so.

mod plain;
mod rdf;
mod xml;

use catbridge_model::expanded::{Expanded, local_name};
use catbridge_model::policy::{self, Offer};
use catbridge_model::{Description, Diagnostic, Distribution, Mapped, Reading, Record, RecordKind};
use oxrdf::NamedNode;
use serde_json::Value;

pub use plain::{DcipLine, data_json, dcip_list, dcip_record, dcip_revision};
pub use rdf::rdf;

/// One document of a feed.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Page {
    /// Its datasets.
    pub records: Vec<Record>,
    /// The link to the next page, as written.
    pub next: Option<String>,
    /// How many datasets it says that all pages have.
    pub total: Option<usize>,
    /// The catalogue's title.
    pub title: Option<String>,
    /// What was wrong with it.
    pub flaws: Vec<Diagnostic>,
}

impl Page {
    /// Adds a record, keyed by its identifier, else its IRI, else its first access URL, else its title.
    fn add(&mut self, kind: RecordKind, tree: &Value, body: String) {
        match key_of(Expanded(tree)) {
            Some(key) => self.records.push(Record::new(kind, key, body)),
            None => self.flaws.push(Diagnostic::set_aside(
                "malformed-dataset",
                "a dataset has no identifier, IRI, access URL or title",
            )),
        }
    }
}

fn key_of(node: Expanded<'_>) -> Option<String> {
    let mut identifiers = node
        .statements()
        .filter(|(name, _)| name.contains("purl.org/dc/") && local_name(name) == "identifier");
    let identifier =
        identifiers.find_map(|(_, value)| value.text().filter(|text| !text.trim().is_empty()));
    let url = || {
        node.values("distribution")
            .find_map(|distribution| distribution.first(&["accessURL", "downloadURL"]))
    };
    identifier
        .or_else(|| node.id().map(Into::into))
        .or_else(url)
        .or_else(|| node.first(&["title"]))
        .map(|key| key.trim().into())
}

/// Maps a DCAT, `data.json` or DCIP record. `offers` are the operator's that match it.
pub fn map(record: &Record, reading: Reading<'_>, offers: &[&Offer]) -> Result<Mapped, Diagnostic> {
    let body: Value = serde_json::from_str(&record.body)
        .map_err(|error| Diagnostic::set_aside("malformed-dataset", error.to_string()))?;
    let tree = match record.kind {
        RecordKind::DataJson => plain::data_json_tree(&body),
        RecordKind::Dcip => plain::dcip_tree(body.get("dataset").unwrap_or(&body)),
        _ => body,
    };
    let (node, id) = (Expanded(&tree), reading.id_of(record));
    let mut description = Description::new(id, reading.base_of(record));
    description.read(node);
    description.came_from(reading.source, record, Some(&record.key));

    let distributions: Vec<Distribution> = node
        .values("distribution")
        .map(|one| description.read_distribution(one))
        .collect();
    let href = distributions
        .iter()
        .find_map(|one| one.access_url.clone())
        .map_or_else(|| id.to_string(), NamedNode::into_string);
    if distributions.is_empty() {
        description.note(Diagnostic::repaired(
            "no-distribution",
            "it names no way to reach its data, so its own page stands in",
        ));
        description.distribute_by_media_type(None);
    }
    distributions
        .into_iter()
        .for_each(|one| description.distribute(one));
    let mut policies = node
        .values("distribution")
        .chain([node])
        .flat_map(|holder| holder.values("hasPolicy"));
    if policies.any(|policy| !is_plain_use(policy) && policy.first(&["license"]).is_none()) {
        description.has_unread_terms();
    }
    Ok(description.finish(href, &record.key, offers))
}

fn is_plain_use(policy: Expanded<'_>) -> bool {
    let is_use = |rule: Expanded<'_>| {
        let action = rule
            .first(&["action"])
            .and_then(|action| policy::action(&action));
        rule.statements().count() == 1
            && action.is_some_and(|action| action == catbridge_model::vocab::odrl::USE)
    };
    policy.values("permission").any(is_use)
        && ["prohibition", "obligation"]
            .iter()
            .all(|rule| policy.values(rule).next().is_none())
}

#[cfg(test)]
mod tests;
