//! Maps another connector's dataset, so that it stays negotiable there.

use catbridge_model::expanded::{self, Expanded};
use catbridge_model::vocab::{cb, odrl};
use catbridge_model::{Description, Diagnostic, Mapped, Reading, Record, Statement, quoted};
use oxrdf::NamedNode;
use serde_json::{Map, Value, json};

use super::distribution::add_distributions;
use super::edc_properties::take_edc_properties;
use super::envelope::Envelope;
use super::offer::{OfferOrigin, carry_offers, take_offers};
use crate::expand::{UNDEFINED, expand};
use crate::lenient;
use crate::merge_outcome::MergeOutcome;

const MAX_CONTEXT_LOADS: usize = 4096;

/// Maps one record. `contexts` are the operator's, as URLs and texts.
pub fn map(
    record: &Record,
    reading: Reading<'_>,
    contexts: &[(String, String)],
) -> Result<Mapped, Diagnostic> {
    let malformed = |cause: String| Diagnostic::set_aside("malformed-dataset", cause);
    let envelope: Envelope =
        serde_json::from_str(&record.body).map_err(|error| malformed(error.to_string()))?;
    let document = json!({"@context": envelope.context, "@graph": [envelope.dataset]});
    let expansion = expand(&document, contexts, MAX_CONTEXT_LOADS).map_err(|error| {
        malformed(format!(
            "it is not valid JSON-LD: {}",
            quoted(&error.to_string())
        ))
    })?;
    let Some(node) = expansion.nodes.into_iter().next() else {
        return Err(malformed("it says nothing".into()));
    };
    let mut tree = restore_undefined_terms(node);
    // A provider compares rules in the order in which it sent them, so offers are not sorted.
    let offers = take_offers(&mut tree);
    expanded::sort(&mut tree);

    let own_id = reading.id_of(record);
    let upstream_id = lenient::id(&envelope.dataset).unwrap_or(&record.key);
    let mut description = Description::new(own_id, None);
    let edc_properties = take_edc_properties(&mut tree, &mut description);
    let dataset = Expanded(&tree);
    description.read(dataset);
    description.add_properties(&edc_properties);
    let provider = dataset
        .first(&["originParticipant"])
        .or(envelope.participant.clone());
    if let Some(provider) = &provider {
        description.state(Statement::new(cb::ORIGIN_PARTICIPANT, provider));
    }
    description.set_provenance(reading.source, record, Some(upstream_id));
    for url in &expansion.unknown_contexts {
        description.add_diagnostic(unknown_context(url));
    }

    let origin = OfferOrigin {
        dataset: upstream_id,
        provider: provider.as_deref(),
        unknown_contexts: &expansion.unknown_contexts,
    };
    carry_offers(&offers, &origin, &mut description)?;
    let access_url = add_distributions(dataset, &envelope, &mut description)?;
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
