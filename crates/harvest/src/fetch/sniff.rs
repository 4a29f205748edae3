//! Tells a document's format from its content, since upstreams' media types cannot be relied on.

use serde_json::Value;

const HTML_TAGS: [&str; 4] = ["<html", "<!doctype html", "<body", "<h1"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Json,
    Html,
    Xml,
    /// Any other text, such as Turtle.
    Text,
}

impl Format {
    /// The format of a text that starts with `head`.
    pub(crate) fn of(head: &str) -> Self {
        let mut head: String = head.trim_start().chars().take(1024).collect();
        head.make_ascii_lowercase();
        if !starts_with_tag(&head) {
            return if starts_as_json(&head) {
                Self::Json
            } else {
                Self::Text
            };
        }
        let has_html_tag = HTML_TAGS.iter().any(|tag| head.contains(tag));
        if has_html_tag && !head.contains("<rdf:rdf") {
            Self::Html
        } else {
            Self::Xml
        }
    }
}

/// Turtle may start with `<` too, but then with an IRI, which has no spaces.
fn starts_with_tag(head: &str) -> bool {
    let first = head.split('>').next().unwrap_or_default();
    let is_iri = first.contains([':', '/', '#']) && !first.contains(char::is_whitespace);
    head.starts_with('<') && !is_iri
}

/// Turtle may start with `[` too, for a blank node.
fn starts_as_json(head: &str) -> bool {
    let Some(rest) = head.strip_prefix('[') else {
        return head.is_empty() || head.starts_with('{');
    };
    let rest = rest.trim();
    rest.starts_with(['{', '"', '[']) || matches!(rest, "]" | "")
}

/// Whether `node` is an object with any of `keys`, in any case.
pub(crate) fn has_any_key(node: &Value, keys: &[&str]) -> bool {
    let Some(object) = node.as_object() else {
        return false;
    };
    let is_wanted = |given: &String| keys.iter().any(|key| key.eq_ignore_ascii_case(given));
    object.keys().any(is_wanted)
}
