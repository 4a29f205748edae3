//! Compares a dataset's values with a criterion's operands. Operands stay data: no query text is built from them.

use std::cmp::Ordering;
use std::collections::HashSet;

use catbridge_model::date::When;
use catbridge_model::vocab::{dcat, odrl, xsd};
use catbridge_model::{iri, text_of};
use oxrdf::{NamedNode, TermRef};

use super::{Criterion, Operator};

/// How many characters of a text decide its place in an order. A page token carries them.
const SORT_LENGTH: usize = 128;

/// A criterion made ready to test many values.
pub struct Matcher<'a> {
    operator: Operator,
    first: &'a str,
    texts: HashSet<&'a str>,
    iris: HashSet<String>,
    numbers: HashSet<u64>,
    instants: HashSet<i128>,
    pattern: Vec<Piece>,
}

#[derive(Clone, Copy, PartialEq)]
enum Piece {
    AnyRun,
    AnyOne,
    Just(char),
}

impl<'a> Matcher<'a> {
    /// Prepares `criterion`.
    pub fn new(criterion: &'a Criterion) -> Self {
        let texts = || criterion.operands.iter().map(String::as_str);
        let first = texts().next().unwrap_or_default();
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
            pattern: pattern(&if criterion.operator == Operator::ILike {
                first.to_lowercase()
            } else {
                first.into()
            }),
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
            Operator::Like => fits(&self.pattern, text),
            Operator::ILike => fits(&self.pattern, &text.to_lowercase()),
            Operator::Less => self.order(value).is_some_and(Ordering::is_lt),
            Operator::LessOrEqual => self.order(value).is_some_and(Ordering::is_le),
            Operator::Greater => self.order(value).is_some_and(Ordering::is_gt),
            Operator::GreaterOrEqual => self.order(value).is_some_and(Ordering::is_ge),
        }
    }

    /// Dates compare with dates, numbers with numbers (Hypercat writes them as text), and text with text.
    fn order(&self, value: TermRef<'_>) -> Option<Ordering> {
        match (date(value), self.numbers.iter().next()) {
            (Some(instant), _) => Some(instant.cmp(self.instants.iter().next()?)),
            (None, Some(&operand)) => number(text_of(value))?.partial_cmp(&f64::from_bits(operand)),
            (None, None) => Some(text_of(value).cmp(self.first)),
        }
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

/// A string that sorts as `value` should: numbers and dates by size, and then text by code point.
pub fn sort_key(value: TermRef<'_>) -> String {
    let size = date(value)
        .map(|nanoseconds| nanoseconds as f64)
        .or_else(|| number(text_of(value)));
    match size.map(f64::to_bits) {
        Some(bits) => format!(
            "0{:016x}",
            if bits >> 63 == 1 {
                !bits
            } else {
                bits | 1 << 63
            }
        ),
        None => std::iter::once('1')
            .chain(text_of(value).chars().take(SORT_LENGTH))
            .collect(),
    }
}

fn number(text: &str) -> Option<f64> {
    text.parse::<f64>()
        .ok()
        .filter(|number| number.is_finite())
        .map(|number| number + 0.0)
}

fn instant(text: &str) -> Option<i128> {
    When::parse(text)
        .ok()
        .map(|when| when.start().as_nanosecond())
}

fn is_numeric(value: TermRef<'_>) -> bool {
    let numeric = [
        xsd::DECIMAL,
        xsd::INTEGER,
        xsd::DOUBLE,
        xsd::NON_NEGATIVE_INTEGER,
    ];
    matches!(value, TermRef::Literal(literal) if numeric.contains(&literal.datatype()))
}

fn date(value: TermRef<'_>) -> Option<i128> {
    let TermRef::Literal(literal) = value else {
        return None;
    };
    [xsd::DATE_TIME, xsd::DATE, xsd::G_YEAR, xsd::G_YEAR_MONTH]
        .contains(&literal.datatype())
        .then(|| instant(literal.value()))?
}

fn pattern(text: &str) -> Vec<Piece> {
    let mut chars = text.chars();
    std::iter::from_fn(|| {
        Some(match chars.next()? {
            '%' => Piece::AnyRun,
            '_' => Piece::AnyOne,
            '\\' => Piece::Just(chars.next().unwrap_or('\\')),
            other => Piece::Just(other),
        })
    })
    .collect()
}

/// SQL's `LIKE`. Only the latest `%` is ever retried, so the cost is at most the product of the two lengths.
fn fits(pattern: &[Piece], text: &str) -> bool {
    let (mut pieces, mut chars) = (pattern.iter(), text.chars());
    let mut retry = None;
    loop {
        match pieces.next() {
            Some(Piece::AnyRun) => retry = Some((pieces.clone(), chars.clone())),
            piece => match (piece, chars.next()) {
                (None, None) => return true,
                (Some(&piece), Some(c)) if piece == Piece::AnyOne || piece == Piece::Just(c) => {}
                _ => {
                    let Some((after_run, rest)) = &mut retry else {
                        return false;
                    };
                    if rest.next().is_none() {
                        return false;
                    }
                    (pieces, chars) = (after_run.clone(), rest.clone());
                }
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::Literal;

    use super::*;

    fn by_definition(pattern: &[Piece], text: &[char]) -> bool {
        match pattern.split_first() {
            None => text.is_empty(),
            Some((Piece::AnyRun, rest)) => {
                (0..=text.len()).any(|skip| by_definition(rest, &text[skip..]))
            }
            Some((&piece, rest)) => {
                !text.is_empty()
                    && (piece == Piece::AnyOne || piece == Piece::Just(text[0]))
                    && by_definition(rest, &text[1..])
            }
        }
    }

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(1024))]
        #[test]
        fn like_agrees_with_its_definition(like in "[aé%_\\\\]{0,6}", text in "[aé%]{0,7}") {
            assert_eq!(fits(&pattern(&like), &text), by_definition(&pattern(&like), &text.chars().collect::<Vec<_>>()));
        }

        #[test]
        fn sort_keys_order_numbers_by_size(a in -1e9..1e9_f64, b in -1e3..1e3_f64) {
            let key = |number: f64| sort_key(Literal::from(number.to_string()).as_ref().into());
            assert_eq!(key(a).cmp(&key(b)), a.total_cmp(&b));
        }
    }
}
