//! Takes the subgraph of one record out of a document, as a tree of expanded JSON-LD.
//!
//! The tree has every node that the record reaches without passing another record or a catalogue.
//! It does not depend on the order of the document, nor on the labels of its blank nodes.

use std::collections::{HashMap, HashSet};

use catbridge_model::vocab::{rdf, xsd};
use catbridge_model::{expanded, text_of};
use oxrdf::{Literal, Term};
use serde_json::{Map, Value, json};

use super::graph::{ParsedGraph, as_written};
use super::index::Index;

/// The most bytes in one record's tree.
pub(super) const MAX_TREE: usize = 4 << 20;
/// How deep a tree nests.
const MAX_DEPTH: usize = 24;
/// How many statements are taken from IRIs that the record does not link to itself, at the least.
/// Without a limit, one theme would bring its whole thesaurus.
const MIN_DISTANT_STATEMENTS: usize = 500;
/// The bytes that each value in a tree is charged beside its text.
const VALUE_COST: usize = 64;

/// The member by which a link gives the key of the record that it leads to.
pub(super) const KEY: &str = "@index";

pub(super) struct Tree {
    /// `None` if it would be over [`MAX_TREE`].
    pub(super) value: Option<Value>,
    pub(super) size: usize,
    /// A node whose description did not fit.
    pub(super) cut_at: Option<Term>,
}

/// `key_of` gives the key of another record that `record` links to.
pub(super) fn of<'a>(
    record: &'a Term,
    graph: &'a ParsedGraph,
    index: &'a Index,
    key_of: &mut dyn FnMut(&'a Term) -> Option<String>,
) -> Tree {
    let mut builder = Builder {
        graph,
        index,
        key_of,
        levels: HashMap::new(),
        path: Vec::new(),
        bytes_left: MAX_TREE,
        cut_at: None,
    };
    builder.choose_named_nodes(record);
    let mut value = builder.node(record, 0);
    if let Some(value) = &mut value {
        expanded::sort(value);
    }
    Tree {
        value,
        size: MAX_TREE - builder.bytes_left,
        cut_at: builder.cut_at.cloned(),
    }
}

struct Builder<'a, 'k> {
    graph: &'a ParsedGraph,
    index: &'a Index,
    key_of: &'k mut dyn FnMut(&'a Term) -> Option<String>,
    /// The IRIs to describe, each with the fewest IRIs on a way to it. Only there is it described.
    levels: HashMap<&'a Term, usize>,
    path: Vec<&'a Term>,
    bytes_left: usize,
    cut_at: Option<&'a Term>,
}

impl<'a> Builder<'a, '_> {
    /// Fills `levels` breadth first, and the smallest nodes of each level first.
    fn choose_named_nodes(&mut self, record: &'a Term) {
        let graph = self.graph;
        let mut seen = HashSet::from([record]);
        let mut frontier = vec![record];
        let mut allowance = MIN_DISTANT_STATEMENTS;
        for level in 0.. {
            frontier.sort_unstable_by_key(|node| (graph.about(node).len(), text_of(node.as_ref())));
            let mut next = Vec::new();
            for node in frontier {
                if level > 1 && graph.about(node).len() > allowance {
                    self.cut_at.get_or_insert(node);
                    break;
                }
                self.levels.insert(node, level);
                let count = self.walk_blank_nodes(node, &mut seen, &mut next);
                allowance = match level {
                    0 | 1 => allowance + 4 * count,
                    _ => allowance.saturating_sub(count),
                };
            }
            if next.is_empty() {
                return;
            }
            frontier = next;
        }
    }

    /// Counts the statements of `start` and its blank nodes, and adds the new IRIs that they lead
    /// to.
    fn walk_blank_nodes(
        &self,
        start: &'a Term,
        seen: &mut HashSet<&'a Term>,
        named: &mut Vec<&'a Term>,
    ) -> usize {
        let mut count = 0;
        let mut pending = vec![start];
        while let Some(node) = pending.pop() {
            for (property, value) in self.graph.about(node) {
                count += 1;
                let leads_on = !value.is_literal()
                    && *property != rdf::TYPE
                    && !self.graph.about(value).is_empty()
                    && !self.index.is_boundary(value);
                if leads_on && seen.insert(value) {
                    let list = if value.is_blank_node() {
                        &mut pending
                    } else {
                        &mut *named
                    };
                    list.push(value);
                }
            }
        }
        count
    }

    /// A value of a node at `level`.
    fn value(&mut self, value: &'a Term, level: usize) -> Option<Value> {
        self.spend(VALUE_COST + text_of(value.as_ref()).len())?;
        if let Term::Literal(literal) = value {
            return Some(literal_value(literal));
        }
        if self.index.is_boundary(value) || self.path.contains(&value) {
            return Some(self.link(value));
        }
        let level = level + usize::from(value.is_named_node());
        if value.is_named_node() && self.levels.get(value) != Some(&level) {
            return Some(self.link(value));
        }
        if self.path.len() >= MAX_DEPTH {
            self.cut_at.get_or_insert(value);
            return Some(self.link(value));
        }
        let Some(members) = self.list_members(value) else {
            return self.node(value, level);
        };
        self.path.push(value);
        let members = members.into_iter().map(|member| self.value(member, level));
        let members: Option<Vec<Value>> = members.collect();
        self.path.pop();
        Some(json!({"@list": members?}))
    }

    fn node(&mut self, node: &'a Term, level: usize) -> Option<Value> {
        let mut fields = id_of(node);
        self.path.push(node);
        for (property, value) in self.graph.about(node) {
            self.spend(property.as_str().len())?;
            let (key, value) = if *property != rdf::TYPE {
                (property.as_str(), self.value(value, level)?)
            } else if value.is_blank_node() {
                (property.as_str(), json!({}))
            } else {
                self.spend(VALUE_COST)?;
                ("@type", as_written(value).into())
            };
            fields
                .entry(key)
                .or_insert(json!([]))
                .as_array_mut()?
                .push(value);
        }
        self.path.pop();
        Some(fields.into())
    }

    fn link(&mut self, node: &'a Term) -> Value {
        let mut fields = id_of(node);
        let is_from_record = self.path.len() == 1 && self.path.first() != Some(&node);
        if is_from_record
            && self.index.is_record(node)
            && let Some(key) = (self.key_of)(node)
        {
            fields.insert(KEY.into(), key.into());
        }
        fields.into()
    }

    /// The members of a well-formed [RDF collection](https://www.w3.org/TR/rdf-schema/#ch_collectionvocab).
    fn list_members(&self, head: &'a Term) -> Option<Vec<&'a Term>> {
        let mut members = Vec::new();
        let mut cell = head;
        while cell.is_blank_node() && members.len() <= MAX_TREE / VALUE_COST {
            let statements = self.graph.about(cell);
            let value_of = |wanted| {
                let found = statements.iter().find(|(property, _)| *property == wanted);
                found
                    .map(|(_, value)| value)
                    .filter(|_| statements.len() == 2)
            };
            members.push(value_of(rdf::FIRST)?);
            cell = value_of(rdf::REST)?;
        }
        (!members.is_empty() && cell.as_ref() == rdf::NIL.into()).then_some(members)
    }

    fn spend(&mut self, bytes: usize) -> Option<()> {
        self.bytes_left = self.bytes_left.checked_sub(bytes)?;
        Some(())
    }
}

fn id_of(node: &Term) -> Map<String, Value> {
    let id = node.is_named_node().then(|| as_written(node));
    id.map(|id| ("@id".into(), id.into())).into_iter().collect()
}

fn literal_value(literal: &Literal) -> Value {
    match literal.language() {
        Some(language) => json!({"@value": literal.value(), "@language": language}),
        None if literal.datatype() == xsd::STRING => json!({"@value": literal.value()}),
        None => json!({"@value": literal.value(), "@type": literal.datatype().as_str()}),
    }
}
