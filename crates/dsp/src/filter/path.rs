//! The left operand of a criterion: a property path that starts at a dataset.

use std::str::FromStr;

use catbridge_model::expanded::local_name;
use catbridge_model::vocab::{EDC, cb, dcat, dct, odrl, rdf};
use catbridge_model::{iri, original, quoted};
use oxrdf::{NamedNode, NamedNodeRef};
use percent_encoding::percent_decode_str;

use crate::CatalogError;

/// The most steps in a path.
const MAX_STEPS: usize = 8;

/// Names that EDC assets or our 2025-1 JSON use for a property of the graph.
const ALIASES: [(&str, NamedNodeRef<'static>); 17] = [
    ("@type", rdf::TYPE),
    ("name", dct::TITLE),
    ("title", dct::TITLE),
    ("description", dct::DESCRIPTION),
    ("keyword", dcat::KEYWORD),
    ("version", dcat::VERSION),
    ("contenttype", cb::CONTENT_TYPE),
    ("distribution", dcat::HAS_DISTRIBUTION),
    ("hasPolicy", odrl::HAS_POLICY),
    ("permission", odrl::PERMISSION),
    ("prohibition", odrl::PROHIBITION),
    ("obligation", odrl::OBLIGATION),
    ("duty", odrl::DUTY),
    ("action", odrl::ACTION),
    ("constraint", odrl::CONSTRAINT),
    ("leftOperand", odrl::LEFT_OPERAND),
    ("rightOperand", odrl::RIGHT_OPERAND),
];

/// The properties to follow from a dataset. With none, the value is the dataset's id.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Path(Vec<String>);

impl Path {
    /// Whether the path leads to the dataset's id.
    pub fn is_id(&self) -> bool {
        self.0.is_empty()
    }

    /// The properties, in order.
    pub fn steps(&self) -> impl Iterator<Item = NamedNodeRef<'_>> {
        self.0.iter().map(|step| NamedNodeRef::new_unchecked(step))
    }
}

/// The properties that a step of a path follows. A short name is one property in a Hypercat item,
/// another in an EDC asset, and perhaps a third in DCAT. `with_originals` adds those that hold a
/// provider's own values where the graph has normalised ones.
pub fn properties_of(step: NamedNodeRef<'_>, with_originals: bool) -> Vec<NamedNode> {
    let mut properties = vec![step.into_owned()];
    let rel = step
        .as_str()
        .strip_prefix(cb::NS)
        .and_then(|name| name.strip_prefix("rel:"));
    let rel = rel.and_then(|name| percent_decode_str(name).decode_utf8().ok());
    properties.extend(rel.and_then(|name| iri::absolute(&format!("{EDC}{name}"))));
    for (alias, _) in ALIASES
        .iter()
        .filter(|(alias, property)| *property == step && !alias.starts_with('@'))
    {
        properties.push(NamedNode::new_unchecked(format!("{EDC}{alias}")));
        properties.push(iri::own("rel", alias));
    }
    if with_originals {
        properties.push(original::as_sent(step));
    }
    properties
}

impl FromStr for Path {
    type Err = CatalogError;

    fn from_str(text: &str) -> Result<Self, CatalogError> {
        let invalid = |problem: &str| {
            CatalogError::filter(format!("the property {} {problem}", quoted(text)))
        };
        let mut names =
            split(text.trim()).ok_or_else(|| invalid("has an empty step or an unclosed quote"))?;
        if names.len() > 1 && names.first() == Some(&"properties") {
            names.remove(0);
        }
        // The value of a node is its IRI, and that of a literal its text, so these steps add nothing.
        if matches!(names.last(), Some(&("@id" | "@value"))) {
            names.pop();
        }
        if names.len() > MAX_STEPS {
            return Err(invalid(&format!("has more than {MAX_STEPS} steps")));
        }
        let mut steps: Vec<String> = Vec::new();
        for name in &names {
            let name = name
                .strip_prefix(EDC)
                .or_else(|| name.strip_prefix("edc:"))
                .unwrap_or(name);
            let in_distribution = steps
                .last()
                .is_some_and(|step| step == dcat::HAS_DISTRIBUTION.as_str());
            if name == "id" && names.len() == 1 {
                break;
            }
            let in_offer = steps.iter().any(|step| step == odrl::HAS_POLICY.as_str());
            if (in_offer || in_distribution)
                && matches!(local_name(name), "assigner" | "accessService")
            {
                return Err(invalid(
                    "is added as a dataset is served; filter on cb:originParticipant instead",
                ));
            }
            let property = match ALIASES.iter().find(|(alias, _)| *alias == name) {
                Some((_, property)) => property.into_owned(),
                None if name.starts_with('@') => {
                    return Err(invalid("has a keyword that cannot be filtered on"));
                }
                None if name.contains(':') => {
                    iri::absolute(name).ok_or_else(|| invalid("is not an IRI"))?
                }
                None => iri::own("rel", name),
            };
            let is_format = in_distribution && (name == "format" || property == dct::FORMAT);
            steps.push(if is_format {
                cb::TRANSFER_FORMAT.as_str().into()
            } else {
                property.into_string()
            });
        }
        Ok(Self(steps))
    }
}

/// Splits `'a.b'.c` at the dots outside quotes. An IRI with no quotes is one step, dots and all.
fn split(text: &str) -> Option<Vec<&str>> {
    if !text.contains('\'') && (text.contains("://") || text.starts_with("urn:")) {
        return Some(vec![text]);
    }
    let mut names = Vec::new();
    let mut rest = text;
    loop {
        let (name, after) = match rest.strip_prefix('\'') {
            Some(inside) => inside.split_once('\'')?,
            None => rest.split_at_checked(rest.find('.').unwrap_or(rest.len()))?,
        };
        if name.is_empty() {
            return None;
        }
        names.push(name);
        if after.is_empty() {
            return Some(names);
        }
        rest = after.strip_prefix('.')?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_read_as_edc_writes_them() {
        for (text, expected) in [
            ("https://w3id.org/edc/v0.0.1/ns/id", Some(vec![])),
            ("'@id'", Some(vec![])),
            ("http://purl.org/dc/terms/title", Some(vec![dct::TITLE])),
            (
                "'http://purl.org/dc/terms/license'.'@id'",
                Some(vec![dct::LICENSE]),
            ),
            (
                "properties.'https://w3id.org/edc/v0.0.1/ns/name'",
                Some(vec![dct::TITLE]),
            ),
            (
                "distribution.dct:format",
                Some(vec![dcat::HAS_DISTRIBUTION, cb::TRANSFER_FORMAT]),
            ),
            ("'dct:title", None),
            ("a..b", None),
            ("dct:title.@language", None),
            ("", None),
        ] {
            let path = text.parse::<Path>().ok();
            assert_eq!(
                path.as_ref().map(|path| path.steps().collect::<Vec<_>>()),
                expected,
                "{text}"
            );
        }
    }
}
