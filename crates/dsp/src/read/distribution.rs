//! The distributions of another connector's dataset, and the data service at which each is negotiated.

use catbridge_model::expanded::{Expanded, local_name};
use catbridge_model::vocab::{EDC, cb, dct};
use catbridge_model::{Description, Diagnostic, Distribution, Service, iri};
use oxrdf::{Literal, NamedNode, Term};
use serde_json::Value;

use super::envelope::Envelope;
use crate::render::endpoint_property;
use crate::{Version, lenient};

/// Adds the distributions, each at its provider's service, and returns the first access URL.
pub(super) fn add_distributions(
    dataset: Expanded<'_>,
    envelope: &Envelope,
    description: &mut Description<'_>,
) -> Result<Option<NamedNode>, Diagnostic> {
    let mut distributions = Vec::new();
    for node in dataset.values("distribution") {
        distributions.push(read_distribution(node, envelope, description)?);
    }
    if distributions.is_empty() {
        description.add_diagnostic(Diagnostic::repaired(
            "no-distribution",
            "it has no distribution, and gets one at its provider's service",
        ));
        let mut distribution = Distribution::default();
        distribution.service = Some(service(None, None, envelope)?);
        distributions.push(distribution);
    }
    // Connectors generate new ids for each response, so ids must not decide the order.
    distributions.sort_by_cached_key(|distribution| {
        let service = distribution.service.as_ref()?;
        Some((
            service.transfer_format.clone(),
            service.endpoint.clone(),
            distribution.media_type.clone(),
        ))
    });
    let access_url = distributions
        .iter()
        .find_map(|distribution| distribution.access_url.clone());
    for distribution in distributions {
        description.add_distribution(distribution);
    }
    Ok(access_url)
}

fn read_distribution(
    node: Expanded<'_>,
    envelope: &Envelope,
    description: &mut Description<'_>,
) -> Result<Distribution, Diagnostic> {
    // In DSP these two say how to transfer, and do not describe the data.
    let mut rest = node.0.clone();
    if let Some(members) = rest.as_object_mut() {
        members.retain(|key, _| !matches!(local_name(key), "format" | "accessService"));
    }
    let mut distribution = description.read_distribution(Expanded(&rest));
    let format = node.first(&["format"]);
    let format = format
        .as_deref()
        .map(|format| format.trim_start_matches(EDC));
    let access_service = node.values("accessService").next();
    let access_service = access_service.map(|service| service.0.get("@value").unwrap_or(service.0));
    distribution.service = Some(service(access_service, format, envelope)?);
    Ok(distribution)
}

/// The service that a distribution embeds or refers to, else its catalogue's own.
fn service(
    access_service: Option<&Value>,
    format: Option<&str>,
    envelope: &Envelope,
) -> Result<Service, Diagnostic> {
    let id = access_service.and_then(lenient::id);
    let referenced = envelope
        .services
        .iter()
        .filter(|service| lenient::id(service) == id);
    let mut candidates = access_service
        .into_iter()
        .chain(referenced)
        .chain(&envelope.services);
    let Some((node, endpoint)) = candidates.find_map(|node| Some((node, endpoint_of(node)?)))
    else {
        let cause = "neither it nor its catalogue names a DataService with an endpoint";
        return Err(Diagnostic::set_aside("no-service", cause));
    };
    let format = format.filter(|format| !format.starts_with(['@', '_']));
    Ok(Service {
        transfer_format: format.unwrap_or("unspecified").into(),
        statements: service_statements(node, &endpoint, envelope),
        endpoint,
    })
}

/// A service's title, protocol version and upstream id, and its endpoint in each version.
fn service_statements(
    service: &Value,
    endpoint: &NamedNode,
    envelope: &Envelope,
) -> Vec<(NamedNode, Term)> {
    let literal = |text: &str| Term::from(Literal::from(text));
    let conforms_to = lenient::text(service, "conformsTo");
    let version = conforms_to.as_deref().and_then(Version::mentioned_in);
    let version = version.unwrap_or(envelope.version);
    let mut statements = vec![
        (dct::TITLE.into(), literal("Dataspace Protocol endpoint")),
        (cb::PROTOCOL_VERSION.into(), literal(version.name())),
    ];
    let origin_id = lenient::text(service, "originId");
    if let Some(id) = origin_id.as_deref().or(lenient::id(service)) {
        statements.push((cb::ORIGIN_ID.into(), literal(id)));
    }
    let catalog_endpoint = envelope.services.first().and_then(endpoint_of);
    let is_catalog_service = catalog_endpoint.as_ref() == Some(endpoint);
    for &version in Version::ALL {
        let property = endpoint_property(version);
        // An upstream catbridge states the endpoints that it discovered.
        let stated = lenient::values(service, local_name(property.as_str()));
        let stated = stated.into_iter().find_map(lenient::id);
        let discovered = envelope
            .endpoints
            .get(&version)
            .filter(|_| is_catalog_service);
        let url = stated.or(discovered.map(String::as_str));
        if let Some(url) = url.and_then(|url| iri::resolve(url, None)) {
            statements.push((property, url.into()));
        }
    }
    statements
}

fn endpoint_of(service: &Value) -> Option<NamedNode> {
    iri::resolve(&lenient::text(service, "endpointURL")?, None)
}
