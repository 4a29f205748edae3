//! Holds normalising to the rule that it only adds.
//!
//! Every statement of a provider is noted as it is read. When the graph is complete, each is looked
//! for in it, and one that is not there is added under a property of [`crate::original`].

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};

use foldhash::fast::RandomState;
use oxrdf::{NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef};

use crate::date::Temporal;
use crate::vocab::dct;
use crate::{GraphBuilder, Node, media_type, original, text_of};

/// How the IRI of a theme that was only a word starts.
const THEMES: &str = "urn:X-catbridge:theme:";

type Set<T> = HashSet<T, RandomState>;

/// A provider's statements, in the order in which they came.
#[derive(Default)]
pub(super) struct Originals {
    /// Each with the number of its subject and of its property, by their first mention.
    statements: Vec<(usize, usize, Term)>,
    subjects: HashMap<NamedOrBlankNode, usize, RandomState>,
    properties: HashMap<NamedNode, usize, RandomState>,
}

impl Originals {
    pub(super) fn note(
        &mut self,
        subject: &NamedOrBlankNode,
        property: NamedNodeRef<'_>,
        value: &Term,
    ) {
        let next = self.subjects.len();
        let subject = *self.subjects.entry(subject.clone()).or_insert(next);
        let next = self.properties.len();
        let property = *self.properties.entry(property.into()).or_insert(next);
        self.statements.push((subject, property, value.clone()));
    }

    /// Adds to `graph` what it lacks of the provider's statements.
    pub(super) fn restore(mut self, graph: &mut GraphBuilder, is_brokered: bool) {
        if self.statements.is_empty() {
            return;
        }
        let draft = graph.clone().finish();
        let draft = draft.view();
        let properties = in_order(self.properties);
        self.statements
            .sort_by_key(|(subject, property, _)| (*subject, *property));
        let by_subject = self.statements.chunk_by(|a, b| a.0 == b.0);
        for (subject, statements) in in_order(self.subjects).iter().zip(by_subject) {
            let node = draft.node(subject.as_ref().into());
            let is_dataset = node.term() == draft.root_node().term();
            let mut stated: HashMap<_, Set<_>, RandomState> = HashMap::default();
            for (property, value) in node.statements() {
                stated.entry(property).or_default().insert(value.term());
            }
            let restatements = LazyCell::new(|| Restatements::of(node));
            for group in statements.chunk_by(|a, b| a.1 == b.1) {
                let Some(property) = group.first().and_then(|first| properties.get(first.1)) else {
                    continue;
                };
                let property = property.as_ref();
                let values = || group.iter().map(|(.., value)| value.as_ref());
                let stated = stated.remove(&property).unwrap_or_default();
                if values().collect::<Set<_>>() == stated {
                    continue;
                }
                let spellings =
                    LazyCell::new(|| stated.iter().map(|one| spelling(*one)).collect::<Set<_>>());
                for value in values() {
                    let is_replaced = !stated.contains(&value);
                    if is_replaced && !restatements.has(node.at(value)) {
                        graph.add(subject, &original::given(property), value);
                    }
                    // Filters find a dataset's own identifier under `adms:identifier`.
                    let is_for_filters = is_dataset
                        && is_replaced
                        && value.is_literal()
                        && property != dct::IDENTIFIER
                        && !text_of(value).trim().is_empty()
                        && !spellings.contains(&spelling(value));
                    if is_brokered || is_for_filters {
                        graph.add(subject, &original::as_sent(property), value);
                    }
                }
            }
        }
    }
}

fn in_order<T>(numbered: HashMap<T, usize, RandomState>) -> Vec<T> {
    let mut all = Vec::from_iter(numbered);
    all.sort_unstable_by_key(|(_, number)| *number);
    all.into_iter().map(|(one, _)| one).collect()
}

/// The values that a node has under any property, and the texts that those wrap.
struct Restatements<'a> {
    terms: Set<TermRef<'a>>,
    spellings: Set<String>,
}

impl<'a> Restatements<'a> {
    fn of(node: Node<'a>) -> Self {
        let mut terms = Set::default();
        let mut spellings = Set::default();
        for (_, value) in node.statements() {
            terms.insert(value.term());
            spellings.insert(spelling(value.term()));
            if value.term().is_blank_node() || value.as_str().starts_with(THEMES) {
                spellings.extend(value.statements().map(|(_, inner)| spelling(inner.term())));
            }
        }
        Self { terms, spellings }
    }

    /// A node with statements of its own must be linked to. For any other value its text is enough.
    fn has(&self, value: Node<'_>) -> bool {
        if self.terms.contains(&value.term()) {
            return true;
        }
        let text = spelling(value.term());
        let is_only_text = value.triples().is_empty() && !value.term().is_blank_node();
        is_only_text && (text.is_empty() || self.spellings.contains(&text))
    }
}

/// A text that is equal for the ways in which one value is commonly written.
fn spelling(value: TermRef<'_>) -> String {
    let text = text_of(value).trim();
    let is_iso_time = text.get(4..5) == Some("-") && text.get(10..11) == Some("T");
    if is_iso_time && let Ok(time) = Temporal::parse(text) {
        return time.start().to_string();
    }
    if !text.contains(';')
        && let Some(essence) = media_type::essence(text)
    {
        return essence;
    }
    if text.ends_with(')') && text.starts_with(['P', 'M', 'L']) {
        // WKT is written with and without spaces around its punctuation.
        return text.replace(", ", ",").replace(" (", "(");
    }
    let text = text.strip_prefix("mailto:").unwrap_or(text);
    text.strip_suffix(".0").unwrap_or(text).into()
}
