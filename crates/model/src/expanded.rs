//! [Expanded JSON-LD](https://www.w3.org/TR/json-ld11/#expanded-document-form), the one tree that
//! every reader of DCAT-like records produces.

use serde_json::Value;

use crate::language_tag;

/// A node, a reference or a literal.
#[derive(Clone, Copy, Debug)]
pub struct Expanded<'a>(pub &'a Value);

impl<'a> Expanded<'a> {
    /// The `@id`, unless it is a blank node's.
    pub fn id(self) -> Option<&'a str> {
        self.0
            .get("@id")?
            .as_str()
            .filter(|id| !id.starts_with("_:"))
    }

    /// A literal's text.
    pub fn literal(self) -> Option<String> {
        self.0
            .get("@value")
            .map(|value| value.as_str().map_or_else(|| value.to_string(), Into::into))
    }

    /// A literal's text, or else the id.
    pub fn text(self) -> Option<String> {
        self.literal().or_else(|| self.id().map(Into::into))
    }

    /// A literal's language, if it has a valid one.
    pub fn language(self) -> Option<String> {
        language_tag(self.0.get("@language")?.as_str()?)
    }

    /// A node's classes, or a literal's datatype.
    pub fn types(self) -> impl Iterator<Item = &'a str> {
        self.0
            .get("@type")
            .into_iter()
            .flat_map(members)
            .filter_map(Value::as_str)
    }

    /// Each property with each of its values. Those in a list are given one by one.
    pub fn statements(self) -> impl Iterator<Item = (&'a str, Self)> {
        let properties = self
            .0
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(key, _)| !key.starts_with('@'));
        properties.flat_map(|(key, values)| {
            let values = members(values)
                .iter()
                .flat_map(|value| members(value.get("@list").unwrap_or(value)));
            values.map(move |value| (key.as_str(), Self(value)))
        })
    }

    /// The values of the properties with this local name, in any namespace: producers get those
    /// wrong.
    pub fn values(self, name: &str) -> impl Iterator<Item = Self> {
        self.statements()
            .filter(move |(property, _)| local_name(property).eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    /// The first text under the first of `names` that has one.
    pub fn first(self, names: &[&str]) -> Option<String> {
        names
            .iter()
            .flat_map(|name| self.values(name))
            .filter_map(Self::text)
            .find(|text| !text.trim().is_empty())
    }
}

/// The values of an array, or a lone value as one of them.
pub fn members(value: &Value) -> &[Value] {
    match value {
        Value::Array(values) => values,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}

/// What follows the last `/`, `#` or `:`.
pub fn local_name(iri: &str) -> &str {
    iri.rsplit(['/', '#', ':']).next().unwrap_or(iri)
}

/// Puts every set of values in one order, so that a tree does not change with the order in which it
/// was sent.
pub fn sort(value: &mut Value) {
    let Some(fields) = value.as_object_mut() else {
        return;
    };
    for (key, values) in fields {
        if key == "@value" {
            continue;
        }
        let Value::Array(values) = values else {
            continue;
        };
        values.iter_mut().for_each(sort);
        let is_ordered =
            key == "@list" || local_name(key) == "andSequence" || key.ends_with(":via");
        if !is_ordered {
            values.sort_by_cached_key(Value::to_string);
            values.dedup();
        }
    }
}
