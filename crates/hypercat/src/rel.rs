//! The standard rels, and how to recognise them however they are spelt.

use std::borrow::Cow;

macro_rules! rels {
    ($($name:ident $local:literal),* $(,)?) => {
        $(
            #[doc = concat!("`", $local, "`")]
            pub const $name: &str = concat!("urn:X-hypercat:rels:", $local);
        )*
        const STANDARD: &[&str] = &[$($name),*];
    };
}

rels! {
    DESCRIPTION_EN "hasDescription:en", CONTENT_TYPE "isContentType", LAST_UPDATED "lastUpdated",
    LICENSE "hasLicense", HOMEPAGE "hasHomepage", DESCRIPTION "hasDescription",
    CONTAINS_CONTENT_TYPE "containsContentType", SUPPORTS_SEARCH "supportsSearch", ACCESS_HINT "accessHint",
    ACQUIRE_CREDENTIAL "acquireCredential", ROBOTS "hasRobotstxt", EVENT_SOURCES "eventsources",
    EVENT_SOURCE "eventsource", JWS_ALG "jws:alg", JWS_KEY "jws:key", JWS_SIGNATURE "jws:signature",
}

/// The namespace of the standard rels.
pub const NS: &str = "urn:X-hypercat:rels:";
/// Latitude (PAS 212, table 14).
pub const LAT: &str = catbridge_model::vocab::geo::LAT.as_str();
/// Longitude.
pub const LONG: &str = catbridge_model::vocab::geo::LONG.as_str();
/// The class of a resource (8.2).
pub const TYPE: &str = catbridge_model::vocab::rdf::TYPE.as_str();

/// The namespace of version 1.1.
const OLD_NS: &str = "urn:X-tsbiot:rels:";

/// The 3.0 spelling of a standard rel. Any other rel only loses stray white space and invisible characters.
///
/// ```
/// use catbridge_hypercat::rel::canonical;
/// assert_eq!(canonical("urn:Xtsbiot:rels:hasHomePage "), "urn:X-hypercat:rels:hasHomepage");
/// assert_eq!(canonical(" urn:X-acme:rels:Colour"), "urn:X-acme:rels:Colour");
/// ```
pub fn canonical(rel: &str) -> Cow<'_, str> {
    // Unlike `all`, a fold has no early exit, so it can be vectorised.
    let is_graphic = rel
        .bytes()
        .fold(true, |all, byte| all & byte.is_ascii_graphic());
    if is_graphic {
        if STANDARD.contains(&rel) {
            return rel.into();
        }
        return standard(rel).unwrap_or(rel.into());
    }
    let is_invisible = |c: char| {
        matches!(
            c,
            '\u{ad}' | '\u{200b}'..='\u{200d}' | '\u{2060}' | '\u{feff}'
        )
    };
    let trimmed = if rel.contains(is_invisible) {
        Cow::Owned(rel.replace(is_invisible, "").trim().to_owned())
    } else {
        Cow::Borrowed(rel.trim())
    };
    let found = if trimmed.contains(char::is_whitespace) {
        standard(&trimmed.replace(char::is_whitespace, ""))
    } else {
        standard(&trimmed)
    };
    found.unwrap_or(trimmed)
}

/// The standard rel of which `rel` is a spelling, if there is one.
fn standard(rel: &str) -> Option<Cow<'static, str>> {
    let other_spellings = [(LAT, "geo:lat"), (LONG, "geo:long"), (TYPE, "rdf:type")];
    let is_spelling = |(iri, short): &(&str, &str)| {
        rel.eq_ignore_ascii_case(iri) || rel.eq_ignore_ascii_case(short)
    };
    if let Some((iri, _)) = other_spellings.into_iter().find(is_spelling) {
        return Some(iri.into());
    }
    let namespaces = [
        NS,
        OLD_NS,
        "urn:Xhypercat:rels:",
        "urn:Xtsbiot:rels:",
        "urn:hypercat:rels:",
    ];
    let name = namespaces
        .iter()
        .find_map(|namespace| strip_prefix_ignore_case(rel, namespace))
        .unwrap_or(rel);
    let name = if name.eq_ignore_ascii_case("hasLicence") {
        "hasLicense"
    } else {
        name
    };
    let has_name = |known: &&&str| {
        let local = known.get(NS.len()..);
        local.is_some_and(|local| local.eq_ignore_ascii_case(name))
    };
    if let Some(known) = STANDARD.iter().find(has_name) {
        return Some((*known).into());
    }
    let language = strip_prefix_ignore_case(name, "hasDescription:")?;
    Some(format!("{DESCRIPTION}:{language}").into())
}

/// Whether `written` differs from `canonical` by more than the namespace of version 1.1.
pub(crate) fn is_misspelt(written: &str, canonical: &str) -> bool {
    written != canonical
        && written
            .strip_prefix(OLD_NS)
            .is_none_or(|name| canonical.strip_prefix(NS) != Some(name))
}

/// The name of a bare rel, or of one in any vendor's `urn:…:rels:` namespace.
pub(crate) fn local_name(rel: &str) -> &str {
    let after = |(at, _)| rel.get(at..)?.strip_prefix(":rels:");
    strip_prefix_ignore_case(rel, "urn:")
        .and_then(|_| rel.match_indices(':').find_map(after))
        .unwrap_or(rel)
}

/// Whether `rel` is one of the three that make a signature.
pub(crate) fn is_signature(rel: &str) -> bool {
    [JWS_ALG, JWS_KEY, JWS_SIGNATURE].contains(&rel)
}

fn strip_prefix_ignore_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    text.split_at_checked(prefix.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(prefix))
        .map(|(_, rest)| rest)
}
