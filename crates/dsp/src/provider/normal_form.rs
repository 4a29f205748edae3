//! The normal form of an ODRL policy, in which two that mean the same are equal however they were spelt.

use std::collections::BTreeMap;

use catbridge_model::expanded::{Expanded, members};
use catbridge_model::vocab::{odrl, rdf, xsd};
use catbridge_model::{Graph, GraphBuilder, Node};
use jiff::Timestamp;
use oxrdf::{BlankNode, LiteralRef, NamedNode, TermRef};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::expand::UNDEFINED;

/// A policy's asset and parties, which are checked separately from its rules.
const PARTIES: [&str; 3] = ["target", "assigner", "assignee"];

/// A policy with its names in full, its sets in order, and no ids or classes. ODRL's properties have their local
/// names. A value is its text, since connectors turn references into strings and drop datatypes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub enum PolicyNode {
    /// A literal or a reference.
    Text(String),
    /// A policy, rule or constraint.
    Node(BTreeMap<String, Vec<PolicyNode>>),
}

impl PolicyNode {
    /// The normal form of a policy in expanded JSON-LD.
    pub(super) fn of(policy: &Value) -> Self {
        let mut terms = Self::read(Expanded(policy), "");
        if let Self::Node(properties) = &mut terms {
            // Other vocabularies only describe an offer, as its name and licence do.
            properties.retain(|name, _| !name.contains(':') && !PARTIES.contains(&name.as_str()));
        }
        terms
    }

    /// The normal form of an offer in a graph.
    pub(super) fn in_graph(offer: Node<'_>) -> Self {
        Self::of(&expanded_node(offer))
    }

    fn read(node: Expanded<'_>, property: &str) -> Self {
        let mut properties = BTreeMap::<String, Vec<Self>>::new();
        for (name, value) in node.statements() {
            let name = name
                .strip_prefix(odrl::NS)
                .or(name.strip_prefix(UNDEFINED))
                .unwrap_or(name);
            let values = properties.entry(name.into()).or_default();
            match unpack(value).filter(|_| name == "rightOperand") {
                Some(packed) => values.extend(members(&packed).iter().map(Self::operand)),
                None if name == "rightOperand" && value.literal().is_some() => {
                    values.push(Self::operand(value.0))
                }
                None => values.push(Self::read(value, name)),
            }
        }
        for (name, values) in properties
            .iter_mut()
            .filter(|(name, _)| *name != "andSequence")
        {
            values.sort();
            values.dedup_by(|one, other| one == other && name != "xone");
        }
        match (node.text(), properties.get("type").map(Vec::as_slice)) {
            (_, Some([Self::Text(action)])) if property == "action" && properties.len() == 1 => {
                Self::name(action)
            }
            (Some(text), _)
                if properties.is_empty()
                    && matches!(property, "action" | "leftOperand" | "operator") =>
            {
                Self::name(&text)
            }
            (Some(text), _) if properties.is_empty() => Self::Text(text),
            _ => Self::Node(properties),
        }
    }

    /// A term of ODRL's by its local name, and any other in full.
    fn name(text: &str) -> Self {
        let local = [odrl::NS, UNDEFINED, "odrl:"]
            .iter()
            .find_map(|start| text.strip_prefix(start));
        Self::Text(
            local
                .map_or(text, |local| local.trim_start_matches("term-"))
                .into(),
        )
    }

    /// A value, with one spelling for each instant and each number.
    fn operand(value: &Value) -> Self {
        let text = Expanded(value)
            .text()
            .unwrap_or_else(|| value.as_str().map_or_else(|| value.to_string(), Into::into));
        let is_number = value.get("@value").unwrap_or(value).is_number()
            || Expanded(value)
                .types()
                .any(|name| name.ends_with("#decimal"));
        Self::Text(match text.parse::<Timestamp>() {
            Ok(instant) => instant.to_string(),
            _ if is_number && text.contains('.') && !text.contains(['e', 'E']) => {
                text.trim_end_matches('0').trim_end_matches('.').into()
            }
            _ => text,
        })
    }

    /// The innermost property in which it differs from `other`, where that can be told.
    pub(super) fn difference<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        let (Self::Node(ours), Self::Node(theirs)) = (self, other) else {
            return None;
        };
        let name = ours
            .keys()
            .chain(theirs.keys())
            .find(|name| self.all(name) != other.all(name))?;
        let mut pairs = self.all(name).iter().zip(other.all(name));
        pairs
            .find_map(|(one, other)| one.difference(other))
            .or(Some(name))
    }

    /// The same as a graph, whose root is this node.
    pub(super) fn to_graph(&self) -> Graph {
        let in_full = |name: &str| {
            let namespace = if name.contains(':') { "" } else { odrl::NS };
            NamedNode::new_unchecked(format!("{namespace}{name}"))
        };
        let blank = |number: usize| BlankNode::new_unchecked(format!("n{number}"));
        let mut graph = GraphBuilder::default();
        graph.add(&blank(0), rdf::TYPE, odrl::OFFER);
        let mut count = 0;
        let mut nodes = vec![(blank(0), self)];
        while let Some((subject, Self::Node(properties))) = nodes.pop() {
            for (name, values) in properties {
                let is_term = matches!(name.as_str(), "action" | "leftOperand" | "operator");
                let property = in_full(name);
                for value in values {
                    match value {
                        Self::Text(text) if is_term => {
                            graph.add(&subject, &property, &in_full(text))
                        }
                        Self::Text(text) => {
                            graph.add(&subject, &property, LiteralRef::from(text.as_str()))
                        }
                        Self::Node(_) => {
                            count += 1;
                            graph.add(&subject, &property, &blank(count));
                            nodes.push((blank(count), value));
                        }
                    }
                }
            }
        }
        graph.finish()
    }

    pub(super) fn all(&self, property: &str) -> &[Self] {
        match self {
            Self::Node(properties) => properties.get(property).map_or(&[], Vec::as_slice),
            Self::Text(_) => &[],
        }
    }

    pub(super) fn texts(&self, property: &str) -> impl Iterator<Item = &str> {
        self.all(property).iter().filter_map(|value| {
            if let Self::Text(text) = value {
                Some(text.as_str())
            } else {
                None
            }
        })
    }
}

/// The JSON in a right operand. EDC sends a list or a reference as the text of its JSON.
pub(super) fn unpack(operand: Expanded<'_>) -> Option<Value> {
    operand
        .literal()
        .filter(|text| text.starts_with(['[', '{']))?
        .parse()
        .ok()
}

/// A node and the blank nodes below it, as expanded JSON-LD.
fn expanded_node(node: Node<'_>) -> Value {
    let mut properties = BTreeMap::<&str, Vec<Value>>::new();
    for (property, object) in node
        .statements()
        .filter(|(property, _)| *property != rdf::TYPE)
    {
        let value = match object.term() {
            TermRef::BlankNode(_) => expanded_node(object),
            TermRef::Literal(literal) if literal.datatype() != xsd::STRING => {
                json!({"@value": literal.value(), "@type": literal.datatype().as_str()})
            }
            TermRef::Literal(_) => json!({"@value": object.as_str()}),
            TermRef::NamedNode(_) => json!({"@id": object.as_str()}),
        };
        properties.entry(property.as_str()).or_default().push(value);
    }
    json!(properties)
}
