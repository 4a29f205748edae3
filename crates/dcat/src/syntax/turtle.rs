//! Turtle, with prefixes and nesting, and N-Triples.

use catbridge_model::vocab::rdf;

use super::{Node, Tag, Value, indent, namespaces, prefixed, push_quoted};

pub(super) fn start(out: &mut String) {
    namespaces().for_each(|(prefix, namespace)| {
        out.extend(["@prefix ", prefix, ": <", namespace, "> .\n"])
    });
}

pub(super) fn write(node: &Node<'_>, out: &mut String) {
    out.push('\n');
    short(node.id.as_deref().unwrap_or_default(), out);
    statements(node, 1, out);
    out.push_str(" .\n");
}

fn statements(node: &Node<'_>, depth: usize, out: &mut String) {
    for (number, (property, group)) in node.groups().enumerate() {
        out.push_str(if number == 0 { "\n" } else { " ;\n" });
        indent(depth, out);
        if property == rdf::TYPE.as_str() {
            out.push('a')
        } else {
            short(&property, out)
        }
        for (number, (_, value)) in group.iter().enumerate() {
            out.push_str(if number == 0 { " " } else { ", " });
            if number > 0 && group.len() > 3 {
                out.pop();
                out.push('\n');
                indent(depth + 1, out);
            }
            match value {
                Value::Link(iri) => short(iri, out),
                Value::Text(text, tag) => literal(text, *tag, short, out),
                Value::Node(inner) => {
                    out.push('[');
                    statements(inner, depth + 1, out);
                    out.push('\n');
                    indent(depth, out);
                    out.push(']');
                }
            }
        }
    }
}

/// Writes `node` as N-Triples, labelling the nodes inside it from `count` on.
pub(super) fn write_lines(node: &Node<'_>, id: &str, count: &mut u64, out: &mut String) {
    for (property, group) in node.groups() {
        for (_, value) in group {
            for term in [id, &property] {
                full(term, out);
                out.push(' ');
            }
            match value {
                Value::Link(iri) => full(iri, out),
                Value::Text(text, tag) => literal(text, *tag, full, out),
                Value::Node(inner) => {
                    *count += 1;
                    let label = format!("_:n{count}");
                    out.extend([&label, " .\n"]);
                    write_lines(inner, &label, count, out);
                    continue;
                }
            }
            out.push_str(" .\n");
        }
    }
}

fn literal(text: &str, tag: Tag<'_>, iri: fn(&str, &mut String), out: &mut String) {
    push_quoted(text, out);
    match tag {
        Tag::Plain => {}
        Tag::Language(language) => out.extend(["@", language]),
        Tag::Datatype(datatype) => {
            out.push_str("^^");
            iri(datatype, out);
        }
    }
}

fn short(iri: &str, out: &mut String) {
    match prefixed(iri) {
        Some((prefix, name)) => out.extend([prefix, ":", name]),
        None => full(iri, out),
    }
}

fn full(iri: &str, out: &mut String) {
    if iri.starts_with("_:") {
        out.push_str(iri)
    } else {
        out.extend(["<", iri, ">"])
    }
}
