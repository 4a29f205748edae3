//! Prefixed names and XML qualified names.

use std::borrow::Cow;

use catbridge_model::vocab;

/// The prefixes that documents declare.
const PREFIXES: [&str; 19] = [
    "adms", "cb", "cc", "dcat", "dct", "foaf", "gsp", "hydra", "locn", "odrl", "owl", "prov",
    "rdf", "rdfs", "skos", "spdx", "vcard", "wgs84", "xsd",
];

/// The namespaces in which no XML element may be.
const RESERVED_NAMESPACES: [&str; 2] = [
    "http://www.w3.org/2000/xmlns/",
    "http://www.w3.org/XML/1998/namespace",
];

/// A declared prefix and a name that is valid after it in every syntax.
pub(super) fn prefixed(iri: &str) -> Option<(&'static str, &str)> {
    vocab::split(iri).filter(|(prefix, name)| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|b| b.is_ascii_alphanumeric())
            && PREFIXES.contains(prefix)
    })
}

pub(super) fn namespaces() -> impl Iterator<Item = &'static (&'static str, &'static str)> {
    vocab::PREFIXES
        .iter()
        .filter(|(prefix, _)| PREFIXES.contains(prefix))
}

/// A property's IRI, with a final `_` if it does not end in an XML name. RDF/XML cannot
/// [write](https://www.w3.org/TR/rdf-syntax-grammar/#section-Serialising) such a property.
pub(super) fn writable_property(iri: &str) -> Cow<'_, str> {
    if split_qname(iri).is_some() {
        iri.into()
    } else {
        format!("{iri}{}", if has_path(iri) { "_" } else { "/_" }).into()
    }
}

/// Whether text added to `iri` would go after its host and port.
fn has_path(iri: &str) -> bool {
    iri.split_once("://")
        .is_none_or(|(_, rest)| rest.contains(['/', '?', '#']))
}

/// A namespace and an XML name.
pub(super) fn split_qname(iri: &str) -> Option<(&str, &str)> {
    let is_name_byte =
        |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
    let run = iri.bytes().rposition(|byte| !is_name_byte(byte))? + 1;
    // The two digits after a percent sign are not a name's.
    let run = if iri.get(..run)?.ends_with('%') {
        run + 2
    } else {
        run
    };
    let mut starts = iri
        .bytes()
        .enumerate()
        .skip(run)
        .filter(|(_, byte)| byte.is_ascii_alphabetic() || *byte == b'_');
    starts.find_map(|(at, _)| {
        iri.split_at_checked(at)
            .filter(|(namespace, _)| !RESERVED_NAMESPACES.contains(namespace))
    })
}
