//! RDF/XML, and the two things that it cannot write.

use std::borrow::Cow;

use super::{Node, Tag, Value, indent, namespaces, prefixed, push_escaped};

/// No element may be in these.
const RESERVED_NAMESPACES: [&str; 2] = [
    "http://www.w3.org/2000/xmlns/",
    "http://www.w3.org/XML/1998/namespace",
];

/// `text` with U+FFFD in place of each character that XML 1.0 cannot hold.
pub fn xml_text(text: &str) -> Cow<'_, str> {
    let is_banned = |c: char| {
        (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{fffe}' | '\u{ffff}')
    };
    match text
        .bytes()
        .fold(false, |found, byte| found | (byte < b' ') | (byte == 0xef))
        && text.contains(is_banned)
    {
        true => text.replace(is_banned, "\u{fffd}").into(),
        false => text.into(),
    }
}

/// A property's IRI, with a final `_` if it does not end in an XML name.
pub(super) fn writable_property(iri: &str) -> Cow<'_, str> {
    if split(iri).is_some() {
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
fn split(iri: &str) -> Option<(&str, &str)> {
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

pub(super) fn start(out: &mut String) {
    out.push_str("<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<rdf:RDF");
    namespaces()
        .for_each(|(prefix, namespace)| out.extend(["\n  xmlns:", prefix, "=\"", namespace, "\""]));
    out.push_str(">\n");
}

pub(super) fn write(node: &Node<'_>, depth: usize, out: &mut String) {
    indent(depth, out);
    out.push_str("<rdf:Description");
    node.id
        .iter()
        .for_each(|id| reference("rdf:about", id, out));
    out.push_str(">\n");
    for (property, group) in node.groups() {
        group
            .iter()
            .for_each(|(_, value)| statement(&property, value, depth + 1, out));
    }
    indent(depth, out);
    out.push_str("</rdf:Description>\n");
}

fn statement(property: &str, value: &Value<'_>, depth: usize, out: &mut String) {
    let (namespace, local) = split(property).unwrap_or((property, ""));
    let (prefix, name) = prefixed(property).unwrap_or(("ns", local));
    indent(depth, out);
    out.extend(["<", prefix, ":", name]);
    if prefix == "ns" {
        attribute("xmlns:ns", namespace, out);
    }
    match value {
        Value::Link(iri) => {
            reference("rdf:resource", iri, out);
            return out.push_str("/>\n");
        }
        Value::Text(text, tag) => {
            match tag {
                Tag::Plain => {}
                Tag::Language(language) => attribute("xml:lang", language, out),
                Tag::Datatype(datatype) => attribute("rdf:datatype", datatype, out),
            }
            out.push('>');
            push_escaped(text, escape, out);
        }
        Value::Node(inner) => {
            out.push_str(">\n");
            write(inner, depth + 1, out);
            indent(depth, out);
        }
    }
    out.extend(["</", prefix, ":", name, ">\n"]);
}

fn reference(name: &str, id: &str, out: &mut String) {
    match id.strip_prefix("_:") {
        Some(label) => attribute("rdf:nodeID", label, out),
        None => attribute(name, id, out),
    }
}

fn attribute(name: &str, value: &str, out: &mut String) {
    out.extend([" ", name, "=\""]);
    push_escaped(value, escape, out);
    out.push('"');
}

fn escape(byte: u8) -> Option<&'static str> {
    match byte {
        b'&' => Some("&amp;"),
        b'<' => Some("&lt;"),
        b'>' => Some("&gt;"),
        b'"' => Some("&quot;"),
        // A parser turns a bare one into a line feed.
        b'\r' => Some("&#13;"),
        _ => None,
    }
}
