//! Media types, and the IRIs that DCAT names them by.

use oxrdf::NamedNode;

const REGISTRY: &str = "www.iana.org/assignments/media-types/";
const TOP_LEVEL: [&str; 11] = [
    "application",
    "audio",
    "example",
    "font",
    "haptics",
    "image",
    "message",
    "model",
    "multipart",
    "text",
    "video",
];

/// The [essence](https://mimesniff.spec.whatwg.org/#mime-type-essence) of a media type or its IANA
/// IRI: `type/subtype` in lower case, without parameters.
pub fn essence(text: &str) -> Option<String> {
    let text = text.split_once(REGISTRY).map_or(text, |(_, rest)| rest);
    let essence = text.split(';').next()?.trim().to_ascii_lowercase();
    let (kind, subtype) = essence.split_once('/')?;
    let valid = (TOP_LEVEL.contains(&kind) || kind.strip_prefix("x-").is_some_and(is_name))
        && is_name(subtype);
    valid.then_some(essence)
}

/// The IRI of a type that [`essence`] gave.
pub fn iri(essence: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("https://{REGISTRY}{essence}"))
}

fn is_name(name: &str) -> bool {
    (1..128).contains(&name.len())
        && name
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"!$&-_.+".contains(&b))
}
