//! Lenient readers of portals' feeds, few of which pass the DCAT-AP shapes.

mod error;
mod graph;
mod json;
mod page;
mod rdf;
mod xml;

use catbridge_model::expanded::Expanded;
use catbridge_model::policy::{self, Offer};
use catbridge_model::{Description, Diagnostic, Distribution, Mapped, Reading, Record, RecordKind};
use oxrdf::NamedNode;
use serde_json::Value;

#[doc(hidden)]
pub use crate::compat::in_read::*;
pub use error::ParseError;
pub use json::{DcipListEntry, data_json, dcip_list, dcip_record, dcip_revision};
pub use page::FeedPage;
pub use rdf::parse_rdf;

/// Maps a DCAT, `data.json` or DCIP record. `offers` are the operator's that match it.
pub fn map(record: &Record, reading: Reading<'_>, offers: &[&Offer]) -> Result<Mapped, Diagnostic> {
    let body: Value = serde_json::from_str(&record.body)
        .map_err(|error| Diagnostic::set_aside("malformed-dataset", error.to_string()))?;
    let tree = match record.kind {
        RecordKind::DataJson => json::data_json_tree(&body),
        RecordKind::Dcip => json::dcip_tree(body.get("dataset").unwrap_or(&body)),
        _ => body,
    };
    let node = Expanded(&tree);
    let id = reading.id_of(record);
    let mut description = Description::new(id, reading.base_of(record));
    description.read(node);
    description.set_provenance(reading.source, record, Some(&record.key));

    let distributions: Vec<Distribution> = node
        .values("distribution")
        .map(|one| description.read_distribution(one))
        .collect();
    let href = distributions
        .iter()
        .find_map(|one| one.access_url.clone())
        .map_or_else(|| id.to_string(), NamedNode::into_string);
    if distributions.is_empty() {
        description.add_diagnostic(Diagnostic::repaired(
            "no-distribution",
            "it names no way to reach its data, so its own page stands in",
        ));
        description.distribute_by_media_type(None);
    }
    for distribution in distributions {
        description.add_distribution(distribution);
    }
    let mut policies = node
        .values("distribution")
        .chain([node])
        .flat_map(|holder| holder.values("hasPolicy"));
    if policies.any(|policy| !is_plain_use(policy) && policy.first(&["license"]).is_none()) {
        description.require_policy_review();
    }
    Ok(description.finish(href, &record.key, offers))
}

/// Whether a policy permits `odrl:use` with no constraint, duty, prohibition or obligation.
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
