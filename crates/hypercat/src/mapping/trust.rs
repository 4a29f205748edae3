//! Cross-domain trust (PAS 212, 8.3.3): a catalogue may state the terms only of its own resources.

use catbridge_model::vocab::{cb, dcat, dct};
use catbridge_model::{Diagnostic, Statement, iri, quoted};
use oxrdf::NamedNode;
use url::{Host, Url};

/// Whether an item's href and download URLs are all on the domain of its catalogue.
pub(super) fn is_trusted(
    catalogue: &Url,
    href: Option<&NamedNode>,
    statements: &[Statement],
    base: Option<&Url>,
) -> bool {
    let mut downloads = statements
        .iter()
        .filter(|statement| statement.property == dcat::DOWNLOAD_URL)
        .filter_map(|statement| iri::link(&statement.text, base));
    href.is_some_and(|url| is_on_domain(url, catalogue))
        && downloads.all(|url| is_on_domain(&url, catalogue))
}

/// Whether a statement sets the terms of access to the resource.
pub(super) fn needs_trust(statement: &Statement) -> bool {
    let is_terms = statement.property == dct::LICENSE || statement.property == cb::ACCESS_HINT;
    is_terms && !statement.text.trim().is_empty()
}

pub(super) fn untrusted(statement: &Statement) -> Diagnostic {
    let text = quoted(&statement.text);
    let cause = format!("{text} is stated for another domain's resource (PAS 212, 8.3.3)");
    Diagnostic::warning("untrusted", cause)
}

/// Whether the resource is on the catalogue's host or a subdomain of it. Accepting a parent domain
/// would need the public suffix list, to keep one tenant of a shared domain from speaking for another.
fn is_on_domain(resource: &NamedNode, catalogue: &Url) -> bool {
    let Ok(resource) = Url::parse(resource.as_str()) else {
        return false;
    };
    let (Some(host), Some(domain)) = (resource.host_str(), catalogue.host_str()) else {
        return false;
    };
    let host = host.to_ascii_lowercase();
    let domain = domain.trim_start_matches("www.");
    let has_subdomains = matches!(catalogue.host(), Some(Host::Domain(_))) && domain.contains('.');
    let is_subdomain = host
        .strip_suffix(domain)
        .is_some_and(|start| start.ends_with('.'));
    host == domain || (has_subdomains && is_subdomain)
}
