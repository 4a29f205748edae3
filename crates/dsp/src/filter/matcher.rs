//! Compares a dataset's values with a criterion's operands. Operands stay data: no query text is built from them.

use std::cmp::Ordering;
use std::collections::HashSet;

use catbridge_model::vocab::{dcat, odrl};
use catbridge_model::{iri, text_of};
use oxrdf::{NamedNode, TermRef};

use super::like;
use super::typed::{date, instant, is_numeric, number};
use super::{Criterion, Operator};

/// A criterion compiled to test many values.
pub struct Matcher<'a> {
    operator: Operator,
    /// The first operand. The sets that follow hold every operand, in each reading that it has.
    first: &'a str,
    texts: HashSet<&'a str>,
    iris: HashSet<String>,
    numbers: HashSet<u64>,
    instants: HashSet<i128>,
    pattern: Vec<like::Token>,
}

impl<'a> Matcher<'a> {
    /// Prepares `criterion`.
    pub fn new(criterion: &'a Criterion) -> Self {
        let texts = || criterion.operands.iter().map(String::as_str);
        let first = texts().next().unwrap_or_default();
        let pattern = if criterion.operator == Operator::ILike {
            like::parse(&first.to_lowercase())
        } else {
            like::parse(first)
        };
        Self {
            operator: criterion.operator,
            first,
            texts: texts().collect(),
            iris: texts()
                .flat_map(iris_of)
                .map(NamedNode::into_string)
                .collect(),
            numbers: texts().filter_map(number).map(f64::to_bits).collect(),
            instants: texts().filter_map(instant).collect(),
            pattern,
        }
    }

    /// Whether `value` compares as the operator asks. For `NotIn` it is whether the value is among the operands.
    pub fn hits(&self, value: TermRef<'_>) -> bool {
        let text = text_of(value);
        match self.operator {
            _ if value.is_blank_node() => false,
            Operator::In | Operator::NotIn => {
                self.texts.contains(text)
                    || (value.is_named_node() && self.iris.contains(text))
                    || (is_numeric(value)
                        && number(text).is_some_and(|n| self.numbers.contains(&n.to_bits())))
                    || date(value).is_some_and(|instant| self.instants.contains(&instant))
            }
            Operator::Like => like::is_match(&self.pattern, text),
            Operator::ILike => like::is_match(&self.pattern, &text.to_lowercase()),
            Operator::Less => self.order(value).is_some_and(Ordering::is_lt),
            Operator::LessOrEqual => self.order(value).is_some_and(Ordering::is_le),
            Operator::Greater => self.order(value).is_some_and(Ordering::is_gt),
            Operator::GreaterOrEqual => self.order(value).is_some_and(Ordering::is_ge),
        }
    }

    /// Dates compare with dates, numbers with numbers (Hypercat writes them as text), and text with text.
    fn order(&self, value: TermRef<'_>) -> Option<Ordering> {
        if let Some(instant) = date(value) {
            return Some(instant.cmp(self.instants.iter().next()?));
        }
        let text = text_of(value);
        if let Some(&operand) = self.numbers.iter().next() {
            return number(text)?.partial_cmp(&f64::from_bits(operand));
        }
        Some(text.cmp(self.first))
    }
}

/// The IRIs that an operand may stand for. 2025-1 shows some of ODRL's and DCAT's as bare words.
pub fn iris_of(operand: &str) -> impl Iterator<Item = NamedNode> {
    let is_word = operand.bytes().all(|byte| byte.is_ascii_alphabetic());
    let bare = [odrl::NS, dcat::NS]
        .into_iter()
        .filter(move |_| is_word)
        .map(move |namespace| NamedNode::new_unchecked(format!("{namespace}{operand}")));
    iri::absolute(operand).into_iter().chain(bare)
}
