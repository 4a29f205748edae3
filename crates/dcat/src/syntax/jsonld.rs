//! [JSON-LD](https://www.w3.org/TR/json-ld11/), with one node on each line.

use catbridge_model::vocab::rdf;

use super::escape::push_quoted;
use super::names::{namespaces, prefixed};
use super::tree::{LiteralType, Object, Resource};

pub(super) fn start(out: &mut String) {
    let terms: Vec<String> = namespaces()
        .map(|(prefix, namespace)| format!("\"{prefix}\":\"{namespace}\""))
        .collect();
    out.extend(["{\"@context\":{", &terms.join(","), "},\"@graph\":["]);
}

pub(super) fn write(node: &Resource<'_>, is_first: bool, out: &mut String) {
    out.push_str(if is_first { "\n" } else { ",\n" });
    node_object(node, out);
}

fn node_object(node: &Resource<'_>, out: &mut String) {
    out.push('{');
    if let Some(id) = &node.id {
        out.push_str("\"@id\":");
        push_quoted(id, out);
    }
    for (property, group) in node.groups() {
        out.push_str(if out.ends_with('{') { "" } else { "," });
        let is_type = property == rdf::TYPE.as_str()
            && group
                .iter()
                .all(|(_, value)| matches!(value, Object::Reference(_)));
        term(if is_type { "@type" } else { &property }, out);
        out.push_str(if group.len() > 1 { ":[" } else { ":" });
        for (number, (_, one)) in group.iter().enumerate() {
            out.push_str(if number > 0 { "," } else { "" });
            match one {
                Object::Reference(class) if is_type => term(class, out),
                _ => value(one, out),
            }
        }
        out.push_str(if group.len() > 1 { "]" } else { "" });
    }
    out.push('}');
}

fn value(value: &Object<'_>, out: &mut String) {
    let (key, text, tag) = match value {
        Object::Nested(inner) => return node_object(inner, out),
        Object::Literal(text, LiteralType::Plain) => return push_quoted(text, out),
        Object::Literal(text, tag) => ("{\"@value\":", text, *tag),
        Object::Reference(iri) => ("{\"@id\":", iri, LiteralType::Plain),
    };
    out.push_str(key);
    push_quoted(text, out);
    match tag {
        LiteralType::Plain => {}
        LiteralType::Language(language) => out.extend([",\"@language\":\"", language, "\""]),
        LiteralType::Datatype(datatype) => {
            out.push_str(",\"@type\":");
            term(datatype, out);
        }
    }
    out.push('}');
}

fn term(iri: &str, out: &mut String) {
    match prefixed(iri) {
        Some((prefix, name)) => out.extend(["\"", prefix, ":", name, "\""]),
        None => push_quoted(iri, out),
    }
}
