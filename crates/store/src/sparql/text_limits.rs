//! Limits a query's text before it is parsed, since parsing time can double with each level of
//! brackets.

use super::request::SparqlError;

const MAX_TEXT: usize = 64 * 1024;
/// The deepest nesting of brackets.
const MAX_NESTING: usize = 16;
/// The most characters that the parser may have to read, backtracking included.
const MAX_STEPS: usize = 1 << 19;

/// Checks the length and the nesting, and estimates the parser's backtracking.
pub(super) fn check(query: &str) -> Result<(), SparqlError> {
    if query.len() > MAX_TEXT {
        return Err(SparqlError::TooCostly(format!("is over {MAX_TEXT} bytes")));
    }
    // How many times the parser may read what is inside each bracket that is open.
    let mut levels = vec![1_usize];
    let mut is_negated = false;
    let mut steps = 0;
    let mut rest = query;
    while let Some(first) = rest.chars().next() {
        let length = opaque_length(rest).max(first.len_utf8());
        let token = rest.get(..length).unwrap_or(rest);
        // What looks like an IRI may be two comparisons with brackets between them.
        let scanned = if first == '<' { usize::MAX } else { 1 };
        for c in token.chars().take(scanned) {
            let repeats = levels.last().copied().unwrap_or(1);
            match c {
                '(' | '[' | '{' => {
                    let for_bracket = if c == '{' { 1 } else { 2 };
                    let for_negation = if is_negated { 2 } else { 1 };
                    levels.push(repeats * for_bracket * for_negation);
                    is_negated = false;
                }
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
                return Err(SparqlError::TooCostly(format!(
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
    let openers = ["\"\"\"", "'''", "\"", "'", "#", "<", "\\"];
    match openers.into_iter().find(|start| text.starts_with(start)) {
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
