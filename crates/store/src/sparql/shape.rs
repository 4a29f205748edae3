//! Limits a query's shape, and guards the places where it could grow out of the budget's sight.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use catbridge_model::text_of;
use oxrdf::{Literal, NamedNodeRef, Term, Variable};
use spareval::QueryEvaluator;
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
};

use super::SparqlError;
use super::budget::{MAX_MEMORY, give_up};

const MAX_TEXT: usize = 64 * 1024;
/// The deepest nesting of brackets.
const MAX_NESTING: usize = 16;
/// The most characters that the parser may have to read, its going back included.
const MAX_STEPS: usize = 1 << 19;
/// The most bytes of expression that the planner may copy.
const MAX_COPIED: usize = 256 * 1024;
/// The most triple patterns, paths, unions, joins and the like.
const MAX_PATTERNS: usize = 128;
/// The most operators and operands in all expressions.
const MAX_TERMS: usize = 4096;
/// The longest string that goes into `CONCAT` or `REPLACE`, which can multiply it.
const MAX_OPERAND: usize = 128 * 1024;
/// The longest replacement or separator, and the most arguments of `CONCAT`.
const MAX_FACTOR: usize = 128;

/// Gives its first argument, unless it is longer than its second.
const AT_MOST: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:X-catbridge:sparql:atMost");
/// Gives its argument, which an aggregate may keep, and counts it against the query's memory.
const KEPT: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:X-catbridge:sparql:kept");

fn too_costly(reason: String) -> SparqlError {
    SparqlError::TooCostly(reason)
}

/// Checks what must be known before parsing, whose time can double with each level of brackets.
pub(super) fn check_text(query: &str) -> Result<(), SparqlError> {
    if query.len() > MAX_TEXT {
        return Err(too_costly(format!("is over {MAX_TEXT} bytes")));
    }
    // How many times the parser may read what is inside each bracket that is open.
    let (mut levels, mut rest, mut is_negated, mut steps) = (vec![1_usize], query, false, 0);
    while let Some(first) = rest.chars().next() {
        let token = rest
            .get(..opaque_length(rest).max(first.len_utf8()))
            .unwrap_or(rest);
        // What looks like an IRI may be two comparisons with brackets between them.
        for c in token
            .chars()
            .take(if first == '<' { usize::MAX } else { 1 })
        {
            let repeats = levels.last().copied().unwrap_or(1);
            match c {
                '(' | '[' | '{' => levels.push(
                    repeats
                        * if c == '{' { 1 } else { 2 }
                        * if std::mem::take(&mut is_negated) {
                            2
                        } else {
                            1
                        },
                ),
                ')' | ']' | '}'
                    if levels.len() > 1 && (first != '<' || token.contains(['(', '['])) =>
                {
                    levels.pop();
                }
                '!' => is_negated = true,
                _ => {}
            }
            steps += if c.is_whitespace() { 0 } else { repeats };
            if levels.len() > MAX_NESTING + 1 || steps > MAX_STEPS {
                return Err(too_costly(format!(
                    "nests deeper than {MAX_NESTING} levels, or too deeply for its length"
                )));
            }
        }
        rest = rest.get(token.len()..).unwrap_or_default();
    }
    Ok(())
}

/// The length of the string, IRI, comment or escape that `text` starts with, or 0.
fn opaque_length(text: &str) -> usize {
    let until = |quote: &str| {
        let mut chars = text.char_indices().skip(quote.len());
        while let Some((at, c)) = chars.next() {
            if c == '\\' {
                chars.next();
            } else if text.get(at..).is_some_and(|rest| rest.starts_with(quote)) {
                return at + quote.len();
            }
        }
        0
    };
    match ["\"\"\"", "'''", "\"", "'", "#", "<", "\\"]
        .into_iter()
        .find(|start| text.starts_with(start))
    {
        Some("#") => text.find(['\n', '\r']).unwrap_or(text.len()),
        Some("<") => text
            .find(|c: char| c == '>' || c <= ' ' || "\"'{}".contains(c))
            .filter(|end| text.as_bytes().get(*end) == Some(&b'>'))
            .unwrap_or(0),
        Some("\\") => text.char_indices().nth(2).map_or(0, |(at, _)| at),
        Some(quote) => until(quote),
        None => 0,
    }
}

/// Checks and guards a parsed query, and gives how many variables it has.
pub(super) fn guard(query: &mut Query) -> Result<usize, SparqlError> {
    let (Query::Select { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }
    | Query::Ask { pattern, .. }) = query;
    let mut guard = Guard::default();
    guard.pattern(pattern, true)?;
    Ok(guard.variables.len() + guard.marks)
}

/// Adds the functions that [`guard`] puts into a query.
pub(super) fn with_guards(evaluator: QueryEvaluator) -> QueryEvaluator {
    let (length, kept) = (
        |term: &Term| text_of(term.as_ref()).len(),
        AtomicUsize::new(0),
    );
    let at_most = move |arguments: &[Term]| {
        let (value, limit) = (
            arguments.first()?,
            text_of(arguments.get(1)?.as_ref()).parse::<usize>().ok()?,
        );
        if length(value) > limit {
            give_up(format!("gives a string function over {limit} bytes"))
        } else {
            Some(value.clone())
        }
    };
    let keep = move |arguments: &[Term]| match kept
        .fetch_add(length(arguments.first()?) + 32, Ordering::Relaxed)
    {
        ..=MAX_MEMORY => arguments.first().cloned(),
        _ => give_up(format!("aggregates over {} MiB", MAX_MEMORY >> 20)),
    };
    evaluator
        .with_custom_function(AT_MOST.into(), at_most)
        .with_custom_function(KEPT.into(), keep)
}

#[derive(Default)]
struct Guard {
    patterns: usize,
    terms: usize,
    marks: usize,
    copied: usize,
    variables: HashSet<Variable>,
}

impl Guard {
    /// `is_outermost` holds down to the query's own projection.
    fn pattern(
        &mut self,
        pattern: &mut GraphPattern,
        is_outermost: bool,
    ) -> Result<(), SparqlError> {
        use GraphPattern::*;
        self.patterns += match pattern {
            Bgp { patterns } => patterns.len(),
            Path { path, .. } => 1 + path.to_string().matches(['(', '|']).count() / 2,
            _ => 1,
        };
        if self.patterns > MAX_PATTERNS {
            return Err(too_costly(format!("has over {MAX_PATTERNS} patterns")));
        }
        pattern.on_in_scope_variable(|variable| drop(self.variables.replace(variable.clone())));
        let is_projection = matches!(pattern, Project { .. });
        let needs_mark =
            matches!(pattern, Union { .. } | Values { .. }) || (is_projection && !is_outermost);
        match pattern {
            Service { .. } => {
                return Err(SparqlError::Invalid(
                    "SERVICE is refused: this endpoint calls no other".into(),
                ));
            }
            Bgp { .. } | Path { .. } | Values { .. } => {}
            Join { left, right }
            | Lateral { left, right }
            | Union { left, right }
            | Minus { left, right } => {
                [left, right]
                    .into_iter()
                    .try_for_each(|side| self.pattern(side, false))?;
            }
            LeftJoin {
                left,
                right,
                expression,
            } => {
                [left, right]
                    .into_iter()
                    .try_for_each(|side| self.pattern(side, false))?;
                expression
                    .iter_mut()
                    .try_for_each(|expression| self.expression(expression))?;
            }
            Filter {
                inner,
                expr: expression,
            }
            | Extend {
                inner, expression, ..
            } => {
                self.pattern(inner, false)?;
                self.expression(expression)?;
            }
            OrderBy { inner, expression } => {
                self.pattern(inner, false)?;
                expression.iter_mut().try_for_each(
                    |(OrderExpression::Asc(key) | OrderExpression::Desc(key))| self.expression(key),
                )?;
            }
            Group {
                inner, aggregates, ..
            } => {
                let mut variables = Vec::new();
                inner.on_in_scope_variable(|variable| {
                    variables.extend((!variables.contains(variable)).then(|| variable.clone()))
                });
                self.pattern(inner, false)?;
                // Marks must not make rows distinct.
                if aggregates.iter().any(|(_, aggregate)| {
                    matches!(
                        aggregate,
                        AggregateExpression::CountSolutions { distinct: true }
                    )
                }) {
                    **inner = Project {
                        inner: std::mem::take(inner),
                        variables,
                    };
                }
                aggregates
                    .iter_mut()
                    .try_for_each(|(_, aggregate)| self.aggregate(aggregate))?;
            }
            Graph { inner, .. } | Project { inner, .. } => self.pattern(inner, false)?,
            Distinct { inner } | Reduced { inner } | Slice { inner, .. } => {
                self.pattern(inner, is_outermost)?
            }
        }
        if needs_mark {
            // These can give many rows with no term in them, which the budget would not see being multiplied.
            self.marks += 1;
            let (variable, inner) = (
                Variable::new_unchecked(format!("catbridge\u{b7}{}", self.marks)),
                std::mem::take(pattern),
            );
            *pattern = Extend {
                inner: inner.into(),
                variable,
                expression: Literal::from(true).into(),
            };
        }
        Ok(())
    }

    fn aggregate(&mut self, aggregate: &mut AggregateExpression) -> Result<(), SparqlError> {
        let AggregateExpression::FunctionCall {
            name,
            expr,
            distinct,
        } = aggregate
        else {
            return Ok(());
        };
        self.expression(expr)?;
        match name {
            AggregateFunction::GroupConcat {
                separator: Some(separator),
            } if separator.len() > 32 => {
                return Err(too_costly("has a separator of over 32 bytes".into()));
            }
            AggregateFunction::Count | AggregateFunction::Sum | AggregateFunction::Avg
                if !*distinct => {}
            _ => wrap(expr, KEPT, None),
        }
        Ok(())
    }

    fn expression(&mut self, expression: &mut Expression) -> Result<(), SparqlError> {
        use Expression::*;
        self.terms += 1;
        if self.terms > MAX_TERMS {
            return Err(too_costly(format!(
                "has over {MAX_TERMS} terms in its expressions"
            )));
        }
        let operands: Vec<&mut Expression> = match expression {
            NamedNode(_) | Literal(_) | Variable(_) | Bound(_) => Vec::new(),
            Exists(pattern) => return self.pattern(pattern, false),
            UnaryPlus(a) | UnaryMinus(a) | Not(a) => vec![a],
            Or(a, b)
            | And(a, b)
            | Equal(a, b)
            | SameTerm(a, b)
            | Greater(a, b)
            | GreaterOrEqual(a, b)
            | Less(a, b)
            | LessOrEqual(a, b)
            | Add(a, b)
            | Subtract(a, b)
            | Multiply(a, b)
            | Divide(a, b) => vec![a, b],
            If(a, b, c) => vec![a, b, c],
            In(left, list) => list.iter_mut().chain([&mut **left]).collect(),
            Coalesce(all) | FunctionCall(_, all) => all.iter_mut().collect(),
        };
        let copied_before = self.copied;
        operands
            .into_iter()
            .try_for_each(|operand| self.expression(operand))?;
        match expression {
            // The planner repeats the left side for each member of the list.
            In(left, list) => {
                self.copied += (left.to_string().len() + self.copied - copied_before) * list.len();
                if self.copied > MAX_COPIED {
                    return Err(too_costly(
                        "has an IN whose left side is too long for its list; BIND it first".into(),
                    ));
                }
            }
            FunctionCall(Function::Concat, all) if all.len() > MAX_FACTOR => {
                return Err(too_costly(format!(
                    "joins over {MAX_FACTOR} strings at once"
                )));
            }
            FunctionCall(Function::Concat, all) => all
                .iter_mut()
                .for_each(|part| wrap(part, AT_MOST, Some(MAX_OPERAND))),
            FunctionCall(Function::Replace, all) => {
                let limits = all
                    .iter_mut()
                    .zip([Some(MAX_OPERAND), None, Some(MAX_FACTOR)]);
                limits
                    .filter(|(_, limit)| limit.is_some())
                    .for_each(|(part, limit)| wrap(part, AT_MOST, limit));
            }
            _ => {}
        }
        Ok(())
    }
}

fn wrap(expression: &mut Expression, guard: NamedNodeRef<'_>, limit: Option<usize>) {
    let inner = std::mem::replace(expression, Literal::from(true).into());
    let arguments = [inner]
        .into_iter()
        .chain(limit.map(|limit| Literal::from(limit.to_string()).into()));
    *expression = Expression::FunctionCall(Function::Custom(guard.into()), arguments.collect());
}
