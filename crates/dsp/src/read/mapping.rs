//! Maps another connector's dataset, so that it stays negotiable there.

use catbridge_model::expanded::{self, Expanded, local_name};
use catbridge_model::vocab::{cb, odrl};
use catbridge_model::{Description, Diagnostic, Mapped, Reading, Record, Statement, quoted};
use oxrdf::NamedNode;
use serde_json::{Map, Value, json};

use super::distribution::{Surroundings, add_distributions};
use super::edc_properties::{add_dcat_equivalents, name_bare_properties};
use super::envelope::Envelope;
use super::names;
use super::offer::{OfferOrigin, carry_offers, take_offers};
use crate::expand::{UNDEFINED, expand};
use crate::lenient;
use crate::merge_outcome::MergeOutcome;

const MAX_CONTEXT_LOADS: usize = 4096;
/// The properties under which a dataset and its catalogue's services are expanded together.
const DATASET: &str = "urn:X-expanding:dataset";
const SERVICES: &str = "urn:X-expanding:services";

/// Maps one record. `contexts` are the operator's, as URLs and texts.
pub fn map(
    record: &Record,
    reading: Reading<'_>,
    contexts: &[(String, String)],
) -> Result<Mapped, Diagnostic> {
    let malformed = |cause: String| Diagnostic::set_aside("malformed-dataset", cause);
    let envelope: Envelope =
        serde_json::from_str(&record.body).map_err(|error| malformed(error.to_string()))?;
    let services = envelope.services.iter().map(as_node);
    let document = json!({
        "@context": envelope.context,
        DATASET: envelope.dataset,
        SERVICES: services.collect::<Vec<_>>(),
    });
    let expansion = expand(&document, contexts, MAX_CONTEXT_LOADS).map_err(|error| {
        malformed(format!(
            "it is not valid JSON-LD: {}",
            quoted(&error.to_string())
        ))
    })?;
    let mut expanded =
        restore_undefined_terms(expansion.nodes.into_iter().next().unwrap_or_default());
    let services = names::take(&mut expanded, local_name(SERVICES));
    let Some(mut tree) = names::take(&mut expanded, local_name(DATASET))
        .pop()
        .filter(|node| Expanded(node).is_described())
    else {
        return Err(malformed("it says nothing".into()));
    };
    // A provider compares rules in the order in which it sent them, so offers are not sorted.
    let offers = take_offers(&mut tree);
    let distributions = names::take(&mut tree, "distribution");
    name_bare_properties(&mut tree);
    expanded::sort(&mut tree);

    let own_id = reading.id_of(record);
    let upstream_id = lenient::id(&envelope.dataset).unwrap_or(&record.key);
    let dataset = Expanded(&tree);
    let mut description = Description::new(own_id, None);
    description.set_brokered();
    description.read(dataset);
    add_dcat_equivalents(dataset, &mut description);
    let provider = names::stated(dataset, cb::ORIGIN_PARTICIPANT).or(envelope.participant.clone());
    if let Some(provider) = &provider {
        description.state(Statement::new(cb::ORIGIN_PARTICIPANT, provider));
    }
    description.set_provenance(reading.source, record, Some(upstream_id));
    for url in &expansion.unknown_contexts {
        description.add_diagnostic(unknown_context(url));
    }

    // In EDC 0.1 an offer targets the asset, whose id is not the dataset's.
    let nested = dataset.values("properties").flat_map(Expanded::statements);
    let asset_ids = dataset.statements().chain(nested);
    let asset_ids = asset_ids.filter(|(key, _)| names::is_asset_id(key));
    let mut ids: Vec<String> = asset_ids.filter_map(|(_, id)| id.text()).collect();
    ids.extend(
        [Some(upstream_id), dataset.id()]
            .into_iter()
            .flatten()
            .map(String::from),
    );
    let origin = OfferOrigin {
        dataset: &ids,
        provider: provider.as_deref(),
        unknown_contexts: &expansion.unknown_contexts,
    };
    carry_offers(&offers, &origin, &mut description)?;
    let around = Surroundings {
        envelope: &envelope,
        services: &services,
        origin: &origin,
    };
    let access_url = add_distributions(distributions, &around, &mut description)?;
    let href = access_url.map_or_else(|| own_id.to_string(), NamedNode::into_string);

    let mut mapped = description.finish(href, upstream_id, &[]);
    let graph = mapped.dataset.graph.view();
    for offer in graph.root_node().values(odrl::HAS_POLICY) {
        mapped
            .diagnostics
            .extend(MergeOutcome::of(offer).diagnostic());
    }
    Ok(mapped)
}

/// A service that is only a string is no node, and would not be found by its id.
fn as_node(service: &Value) -> Value {
    match service {
        Value::String(id) => json!({"@id": id}),
        node => node.clone(),
    }
}

fn unknown_context(url: &str) -> Diagnostic {
    let cause = format!(
        "the context {} is not known, so its terms are kept as written; \
         name a file for it under `contexts`",
        quoted(url)
    );
    Diagnostic::warning("unknown-context", cause)
}

/// Removes [`UNDEFINED`] from the terms that no context defined, so that they read as they were sent.
fn restore_undefined_terms(value: Value) -> Value {
    let restore = |name: String| match name.strip_prefix(UNDEFINED) {
        Some(term) => term.to_owned(),
        None => name,
    };
    match value {
        Value::Object(members) => {
            let mut restored = Map::new();
            for (key, value) in members {
                if key == "@value" {
                    restored.insert(key, value);
                } else {
                    restored.insert(restore(key), restore_undefined_terms(value));
                }
            }
            restored.into()
        }
        Value::Array(values) => values.into_iter().map(restore_undefined_terms).collect(),
        Value::String(name) => restore(name).into(),
        other => other,
    }
}
