//! [RDF/XML](https://www.w3.org/TR/rdf-syntax-grammar/).

use super::escape::{indent, push_escaped};
use super::names::{namespaces, prefixed, split_qname};
use super::tree::{LiteralType, Object, Resource};

pub(super) fn start(out: &mut String) {
    out.push_str("<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<rdf:RDF");
    for (prefix, namespace) in namespaces() {
        out.extend(["\n  xmlns:", prefix, "=\"", namespace, "\""]);
    }
    out.push_str(">\n");
}

pub(super) fn write(node: &Resource<'_>, depth: usize, out: &mut String) {
    indent(depth, out);
    out.push_str("<rdf:Description");
    if let Some(id) = &node.id {
        reference("rdf:about", id, out);
    }
    out.push_str(">\n");
    for (property, group) in node.groups() {
        for (_, value) in group {
            statement(&property, value, depth + 1, out);
        }
    }
    indent(depth, out);
    out.push_str("</rdf:Description>\n");
}

fn statement(property: &str, value: &Object<'_>, depth: usize, out: &mut String) {
    let (namespace, local) = split_qname(property).unwrap_or((property, ""));
    let (prefix, name) = prefixed(property).unwrap_or(("ns", local));
    indent(depth, out);
    out.extend(["<", prefix, ":", name]);
    if prefix == "ns" {
        attribute("xmlns:ns", namespace, out);
    }
    match value {
        Object::Reference(iri) => {
            reference("rdf:resource", iri, out);
            return out.push_str("/>\n");
        }
        Object::Literal(text, tag) => {
            match tag {
                LiteralType::Plain => {}
                LiteralType::Language(language) => attribute("xml:lang", language, out),
                LiteralType::Datatype(datatype) => attribute("rdf:datatype", datatype, out),
            }
            out.push('>');
            push_escaped(text, escape, out);
        }
        Object::Nested(inner) => {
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
