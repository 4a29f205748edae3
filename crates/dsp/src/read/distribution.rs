//! The distributions of another connector's dataset, and the data services at which each is negotiated.

use catbridge_model::expanded::{self, Expanded, local_name, members};
use catbridge_model::vocab::{EDC, cb, dcat, dct};
use catbridge_model::{Description, Diagnostic, Distribution, Service, iri};
use oxrdf::{Literal, NamedNode, Term};
use serde_json::{Map, Value};

use super::envelope::Envelope;
use super::names::{self, set_aside};
use super::offer::{OfferOrigin, distribution_offers};
use crate::Version;
use crate::render::endpoint_property;

/// What a dataset's distributions are read with.
pub(super) struct Surroundings<'a> {
    pub(super) envelope: &'a Envelope,
    /// The envelope's services, expanded.
    pub(super) services: &'a [Value],
    pub(super) origin: &'a OfferOrigin<'a>,
}

/// Adds the distributions, each at its provider's services, and returns the first access URL.
pub(super) fn add_distributions(
    nodes: Vec<Value>,
    around: &Surroundings<'_>,
    description: &mut Description<'_>,
) -> Result<Option<NamedNode>, Diagnostic> {
    let mut distributions = Vec::new();
    for node in nodes {
        distributions.push(read_distribution(node, around, description)?);
    }
    if distributions.is_empty() {
        description.add_diagnostic(Diagnostic::repaired(
            "no-distribution",
            "it has no distribution, and gets one at its provider's service",
        ));
        let mut distribution = Distribution::default();
        around.add_services(&[], None, &mut distribution)?;
        distributions.push((distribution, String::new()));
    }
    // Connectors generate new ids for each response, so ids must not decide the order.
    distributions.sort_by_cached_key(|(distribution, content)| {
        let service = distribution.service.as_ref()?;
        Some((
            service.transfer_format.clone(),
            service.endpoint.clone(),
            distribution.media_type.clone(),
            content.clone(),
        ))
    });
    let access_url = distributions
        .iter()
        .find_map(|(distribution, _)| distribution.access_url.clone());
    for (distribution, _) in distributions {
        description.add_distribution(distribution);
    }
    Ok(access_url)
}

/// A distribution, and what it says of its data as a text to sort by.
fn read_distribution(
    mut node: Value,
    around: &Surroundings<'_>,
    description: &mut Description<'_>,
) -> Result<(Distribution, String), Diagnostic> {
    let offers = distribution_offers(&mut node, around.origin, description);
    // In DSP these two say how to transfer, and do not describe the data.
    let formats = names::take(&mut node, "format");
    let services = names::take(&mut node, "accessService");
    let text = |format: &Value| {
        Expanded(format)
            .text()
            .filter(|text| !text.trim().is_empty())
    };
    let format = formats.iter().find_map(text);
    let others = formats
        .iter()
        .filter(|one| format.is_none() || text(one) != format);
    set_aside(&mut node, dct::FORMAT, others.cloned().collect());
    let has_no_endpoint = |one: &&Value| around.resolve(Expanded(one)).is_none();
    let described = services.iter().filter(|one| size(Expanded(one)) > 0);
    set_aside(
        &mut node,
        dcat::ACCESS_SERVICE,
        described.filter(has_no_endpoint).cloned().collect(),
    );
    expanded::sort(&mut node);
    let mut distribution = description.read_distribution(Expanded(&node));
    // A reference is a distribution's id, and no link to its data.
    if !Expanded(&node).statements().any(|_| true) && Expanded(&node).id().is_some() {
        distribution.access_url = None;
    }
    let format = format
        .as_deref()
        .map(|format| format.trim_start_matches(EDC));
    around.add_services(&services, format, &mut distribution)?;
    for (name, offer) in offers {
        distribution.add_upstream_offer(name, offer);
    }
    let statements = Expanded(&node).statements();
    let content = statements.map(|(key, value)| format!("{key}{}", value.0));
    Ok((distribution, content.collect()))
}

impl Surroundings<'_> {
    /// Adds each service that a distribution embeds or refers to, else its catalogue's own.
    fn add_services(
        &self,
        named: &[Value],
        format: Option<&str>,
        distribution: &mut Distribution,
    ) -> Result<(), Diagnostic> {
        let mut services: Vec<_> = named
            .iter()
            .filter_map(|one| self.resolve(Expanded(one)))
            .collect();
        if services.is_empty() {
            let first = self.services.iter().map(Expanded).find_map(with_endpoint);
            services.extend(first.map(|(node, endpoint)| (node.0.clone(), endpoint)));
        }
        if services.is_empty() {
            let cause = "neither it nor its catalogue names a DataService with an endpoint";
            return Err(Diagnostic::set_aside("no-service", cause));
        }
        let format = format.filter(|format| !format.starts_with(['@', '_']));
        for (node, endpoint) in services {
            let service = Service {
                transfer_format: format.unwrap_or("unspecified").into(),
                statements: self.statements(Expanded(&node), &endpoint),
                endpoint,
            };
            distribution.add_service(service, description_of(node));
        }
        Ok(())
    }

    fn resolve(&self, service: Expanded<'_>) -> Option<(Value, NamedNode)> {
        let id = service.text();
        let listed = self.services.iter().map(Expanded);
        let mut listed =
            listed.filter(|listed| listed.id().is_some() && listed.id() == id.as_deref());
        let listed = listed.find_map(with_endpoint);
        let (_, endpoint) = with_endpoint(service).or(listed.clone())?;
        // The catalogue and the distribution may each say something of the same service.
        let listed = listed.filter(|(_, url)| *url == endpoint);
        let mut fields = Map::new();
        let copies = [Some(service), listed.map(|(node, _)| node)];
        let copies = copies
            .into_iter()
            .flatten()
            .filter(|one| one.literal().is_none());
        for (key, values) in copies.filter_map(|one| one.0.as_object()).flatten() {
            match fields.get_mut(key) {
                Some(Value::Array(all)) => all.extend_from_slice(members(values)),
                _ => drop(fields.insert(key.clone(), values.clone())),
            }
        }
        Some((fields.into(), endpoint))
    }

    /// A service's protocol version and upstream id, and its endpoint in each version.
    fn statements(&self, service: Expanded<'_>, endpoint: &NamedNode) -> Vec<(NamedNode, Term)> {
        let literal = |text: &str| Term::from(Literal::from(text));
        let mut standards = service.values("conformsTo").filter_map(Expanded::text);
        let version = standards.find_map(|standard| Version::mentioned_in(&standard));
        let version = version.unwrap_or(self.envelope.version);
        let catalog_service = self.services.first().map(Expanded).and_then(with_endpoint);
        let is_catalog_service = catalog_service.is_some_and(|(_, own)| own == *endpoint);
        let mut statements = Vec::new();
        if is_catalog_service && service.first(&["title"]).is_none() {
            statements.push((dct::TITLE.into(), literal("Dataspace Protocol endpoint")));
        }
        statements.push((cb::PROTOCOL_VERSION.into(), literal(version.name())));
        if let Some(id) = names::stated(service, cb::ORIGIN_ID)
            .as_deref()
            .or(service.id())
        {
            statements.push((cb::ORIGIN_ID.into(), literal(id)));
        }
        for &version in Version::ALL {
            let property = endpoint_property(version);
            // An upstream catbridge states the endpoints that it discovered.
            let stated = service.first(&[local_name(property.as_str())]);
            let discovered = self
                .envelope
                .endpoints
                .get(&version)
                .filter(|_| is_catalog_service);
            let url = stated.as_ref().or(discovered);
            if let Some(url) = url.and_then(|url| iri::resolve(url, None)) {
                statements.push((property, url.into()));
            }
        }
        statements
    }
}

fn size(node: Expanded<'_>) -> usize {
    node.statements().count()
}

fn with_endpoint(service: Expanded<'_>) -> Option<(Expanded<'_>, NamedNode)> {
    Some((
        service,
        iri::resolve(&service.first(&["endpointURL"])?, None)?,
    ))
}

/// A service without its first endpoint, and without the `dct:conformsTo` that gives that one's
/// version, since each of our versions may serve another endpoint.
fn description_of(mut service: Value) -> Value {
    let first = Expanded(&service).first(&["endpointURL"]);
    let mut others = names::take(&mut service, "endpointURL");
    others.retain(|url| Expanded(url).text() != first);
    set_aside(&mut service, dcat::ENDPOINT_URL, others);
    for (key, values) in service.as_object_mut().into_iter().flatten() {
        if let (Value::Array(values), "conformsTo") = (values, local_name(key)) {
            let version = |value: &Value| Version::mentioned_in(&Expanded(value).text()?);
            values.retain(|value| version(value).is_none());
        }
    }
    expanded::sort(&mut service);
    service
}
