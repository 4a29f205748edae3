//! Maps another connector's dataset, so that it stays negotiable there.

use catbridge_model::expanded::{self, Expanded, local_name, members};
use catbridge_model::vocab::{EDC, cb, dcat, dct, odrl};
use catbridge_model::{
    Description, Diagnostic, Distribution, Mapped, Reading, Record, Said, Service, Statement,
    Verbatim,
};
use catbridge_model::{iri, quoted};
use oxrdf::{Literal, NamedNode, Term};
use serde_json::{Map, Value, json};

use super::{Envelope, all, id, offer, text};
use crate::Version;
use crate::expand::{UNDEFINED, expand};
use crate::merging::Merging;
use crate::render::endpoint_property;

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
    let expanded = expand(&document, contexts, MAX_CONTEXT_LOADS)
        .map_err(|error| malformed(format!("it is not valid JSON-LD: {}", quoted(&error))))?;
    let mut tree = expanded
        .nodes
        .into_iter()
        .next()
        .map(defined)
        .ok_or_else(|| malformed("it says nothing".into()))?;
    // A provider agrees to its rules in the order in which it sent them, so those are not sorted.
    let offers = offer::take_offers(&mut tree);
    expanded::sort(&mut tree);

    let own_id = reading.id_of(record);
    let mut description = Description::new(own_id, None);
    let edc = take_edc_properties(&mut tree, &mut description);
    let (node, their_id) = (
        Expanded(&tree),
        id(&envelope.dataset).unwrap_or(&record.key),
    );
    description.read(node);
    description.carry(&edc);
    let provider = node
        .first(&["originParticipant"])
        .or(envelope.participant.clone());
    provider
        .iter()
        .for_each(|provider| description.state(Statement::new(cb::ORIGIN_PARTICIPANT, provider)));
    description.came_from(reading.source, record, Some(their_id));

    for url in &expanded.unknown_contexts {
        let cause = format!(
            "the context {} is not known, so its terms are kept as written; name a file for it under `contexts`",
            quoted(url)
        );
        description.note(Diagnostic::warning("unknown-context", cause));
    }
    let setting = offer::Setting {
        dataset: their_id,
        provider: provider.as_deref(),
        contexts: &expanded.unknown_contexts,
    };
    offer::carry_offers(&offers, &setting, &mut description)?;
    let href = distribute(node, &envelope, &mut description)?;
    let mut mapped = description.finish(
        href.map_or_else(|| own_id.to_string(), NamedNode::into_string),
        their_id,
        &[],
    );
    let graph = mapped.dataset.graph.view();
    let notes = graph
        .root_values(odrl::HAS_POLICY)
        .filter_map(|offer| Merging::of(&graph, offer).diagnostic());
    mapped.diagnostics.extend(notes);
    Ok(mapped)
}

/// Gives back their own spelling to names that no context defined.
fn defined(value: Value) -> Value {
    let plain = |name: String| {
        name.strip_prefix(UNDEFINED)
            .map(String::from)
            .unwrap_or(name)
    };
    match value {
        Value::Object(fields) => {
            let field = |(key, value): (String, Value)| {
                (
                    plain(key.clone()),
                    if key == "@value" {
                        value
                    } else {
                        defined(value)
                    },
                )
            };
            fields.into_iter().map(field).collect()
        }
        Value::Array(values) => values.into_iter().map(defined).collect(),
        Value::String(name) => plain(name).into(),
        other => other,
    }
}

/// Renames EDC's asset properties, and bare ones, to what DCAT has for them. The rest of EDC's are taken out and
/// given back, to be kept as they are.
fn take_edc_properties(tree: &mut Value, description: &mut Description<'_>) -> Verbatim {
    let (mut fields, mut kept) = (Map::new(), Verbatim::default());
    for (key, values) in tree.as_object_mut().map(std::mem::take).unwrap_or_default() {
        let name = key
            .strip_prefix(EDC)
            .or((!key.contains(':')).then_some(&key));
        let renamed = match name {
            Some("title" | "name") => dct::TITLE.as_str(),
            Some("description") => dct::DESCRIPTION.as_str(),
            Some("keyword") => dcat::KEYWORD.as_str(),
            Some("version") => dcat::VERSION.as_str(),
            _ => &key,
        };
        let is_edcs =
            key.starts_with(EDC) && !matches!(local_name(&key), "hasPolicy" | "distribution");
        if let Some(property) = iri::absolute(&key).filter(|_| is_edcs) {
            let text = |value: &Value| Expanded(value).text().unwrap_or_else(|| value.to_string());
            kept.0.extend(members(&values).iter().map(|value| {
                (
                    property.clone(),
                    Said::Term(Literal::from(text(value)).into()),
                )
            }));
        }
        if name == Some("contenttype") {
            members(&values)
                .iter()
                .filter_map(|value| Expanded(value).text())
                .for_each(|text| description.content_type(&text));
        } else if !is_edcs || renamed != key {
            let merged: Vec<Value> = fields
                .get(renamed)
                .into_iter()
                .chain([&values])
                .flat_map(members)
                .cloned()
                .collect();
            fields.insert(
                renamed.into(),
                if key.starts_with('@') {
                    values
                } else {
                    merged.into()
                },
            );
        }
    }
    *tree = fields.into();
    kept
}

/// Adds the distributions, each at its provider's service, and gives the first access URL.
fn distribute(
    node: Expanded<'_>,
    envelope: &Envelope,
    description: &mut Description<'_>,
) -> Result<Option<NamedNode>, Diagnostic> {
    let nowhere = || {
        Diagnostic::set_aside(
            "no-service",
            "neither it nor its catalogue names a DataService with an endpoint",
        )
    };
    let mut distributions = Vec::new();
    for one in node.values("distribution") {
        let mut rest = one.0.clone();
        rest.as_object_mut().into_iter().for_each(|fields| {
            fields.retain(|key, _| !matches!(local_name(key), "format" | "accessService"))
        });
        let mut distribution = description.read_distribution(Expanded(&rest));
        let format = one
            .first(&["format"])
            .map(|format| format.trim_start_matches(EDC).to_owned());
        let named = one
            .values("accessService")
            .map(|service| service.0.get("@value").unwrap_or(service.0))
            .next();
        distribution.service = Some(service(named, format, envelope).ok_or_else(nowhere)?);
        distributions.push(distribution);
    }
    if distributions.is_empty() {
        description.note(Diagnostic::repaired(
            "no-distribution",
            "it has no distribution, and gets one at its provider's service",
        ));
        let mut distribution = Distribution::default();
        distribution.service = Some(service(None, None, envelope).ok_or_else(nowhere)?);
        distributions.push(distribution);
    }
    // Ids are fresh in each answer, so they must not decide the order.
    distributions.sort_by_cached_key(|one| {
        one.service.as_ref().map(|service| {
            (
                service.transfer_format.clone(),
                service.endpoint.clone(),
                one.media_type.clone(),
            )
        })
    });
    let href = distributions
        .iter()
        .find_map(|distribution| distribution.access_url.clone());
    distributions
        .into_iter()
        .for_each(|distribution| description.distribute(distribution));
    Ok(href)
}

/// The service that a distribution holds or names, else its catalogue's own.
fn service(named: Option<&Value>, format: Option<String>, envelope: &Envelope) -> Option<Service> {
    let endpoint_of =
        |service: &Value| text(service, "endpointURL").and_then(|url| iri::resolve(&url, None));
    let listed = envelope
        .services
        .iter()
        .filter(|service| id(service) == named.and_then(id));
    let (node, endpoint) = named
        .into_iter()
        .chain(listed)
        .chain(&envelope.services)
        .find_map(|service| Some((service, endpoint_of(service)?)))?;

    let stated = text(node, "conformsTo").and_then(|namespace| Version::mentioned_in(&namespace));
    let words = |text: &str| Term::from(Literal::from(text));
    let mut statements = vec![
        (dct::TITLE.into(), words("Dataspace Protocol endpoint")),
        (
            cb::PROTOCOL_VERSION.into(),
            words(stated.unwrap_or(envelope.version).name()),
        ),
    ];
    statements.extend(
        text(node, "originId")
            .as_deref()
            .or(id(node))
            .map(|id| (cb::ORIGIN_ID.into(), words(id))),
    );
    let is_catalogues_own =
        envelope.services.first().and_then(endpoint_of).as_ref() == Some(&endpoint);
    for &version in Version::ALL {
        let property = endpoint_property(version);
        let passed_on = all(node, local_name(property.as_str()))
            .into_iter()
            .find_map(id);
        let url = passed_on.or(envelope
            .endpoints
            .get(&version)
            .filter(|_| is_catalogues_own)
            .map(String::as_str));
        statements.extend(
            url.and_then(|url| iri::resolve(url, None))
                .map(|url| (property, url.into())),
        );
    }
    let transfer_format = format
        .filter(|format| !format.starts_with(['@', '_']))
        .unwrap_or("unspecified".into());
    Some(Service {
        transfer_format,
        endpoint,
        statements,
    })
}
