//! JSON-LD, with one node on each line.

use catbridge_model::vocab::rdf;

use super::{Node, Tag, Value, namespaces, prefixed, push_quoted};

pub(super) fn start(out: &mut String) {
    let terms: Vec<String> = namespaces()
        .map(|(prefix, namespace)| format!("\"{prefix}\":\"{namespace}\""))
        .collect();
    out.extend(["{\"@context\":{", &terms.join(","), "},\"@graph\":["]);
}

pub(super) fn write(node: &Node<'_>, is_first: bool, out: &mut String) {
    out.push_str(if is_first { "\n" } else { ",\n" });
    object(node, out);
}

fn object(node: &Node<'_>, out: &mut String) {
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
                .all(|(_, value)| matches!(value, Value::Link(_)));
        term(if is_type { "@type" } else { &property }, out);
        out.push_str(if group.len() > 1 { ":[" } else { ":" });
        for (number, (_, one)) in group.iter().enumerate() {
            out.push_str(if number > 0 { "," } else { "" });
            match one {
                Value::Link(class) if is_type => term(class, out),
                _ => value(one, out),
            }
        }
        out.push_str(if group.len() > 1 { "]" } else { "" });
    }
    out.push('}');
}

fn value(value: &Value<'_>, out: &mut String) {
    let (key, text, tag) = match value {
        Value::Node(inner) => return object(inner, out),
        Value::Text(text, Tag::Plain) => return push_quoted(text, out),
        Value::Text(text, tag) => ("{\"@value\":", text, *tag),
        Value::Link(iri) => ("{\"@id\":", iri, Tag::Plain),
    };
    out.push_str(key);
    push_quoted(text, out);
    match tag {
        Tag::Plain => {}
        Tag::Language(language) => out.extend([",\"@language\":\"", language, "\""]),
        Tag::Datatype(datatype) => {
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
