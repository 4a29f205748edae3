//! A limit that JSON-LD input must pass before any processor sees it.

use std::collections::HashMap;

use serde_json::{Map, Value};

/// The longest chain of terms that are defined by one another. [Create Term Definition] recurses
/// once for each link, and a stack overflow ends the whole process.
///
/// [Create Term Definition]: https://www.w3.org/TR/json-ld11-api/#create-term-definition
const MAX_CHAIN: usize = 32;

/// Why a document's `@context` is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ContextError {
    /// Its term definitions form a cycle, or too long a chain.
    #[error("its @context defines terms by one another in a loop, or more than {MAX_CHAIN} deep")]
    ChainTooLong,
}

/// Fails if any `@context` in `document` chains its term definitions too deeply.
pub fn check_contexts(document: &Value) -> Result<(), ContextError> {
    match document {
        Value::Array(items) => items.iter().try_for_each(check_contexts),
        Value::Object(fields) => {
            match fields.get("@context") {
                Some(Value::Array(contexts)) => contexts.iter().try_for_each(check_context)?,
                Some(context) => check_context(context)?,
                None => {}
            }
            fields.values().try_for_each(check_contexts)
        }
        _ => Ok(()),
    }
}

fn check_context(context: &Value) -> Result<(), ContextError> {
    let Some(terms) = context.as_object() else {
        return Ok(());
    };
    let mut lengths = HashMap::new();
    for term in terms.keys() {
        chain_length(terms, term, MAX_CHAIN, &mut lengths).ok_or(ContextError::ChainTooLong)?;
    }
    Ok(())
}

/// The length of the longest chain from `term`, if that is at most `limit`.
fn chain_length<'a>(
    terms: &'a Map<String, Value>,
    term: &'a str,
    limit: usize,
    lengths: &mut HashMap<&'a str, usize>,
) -> Option<usize> {
    let Some(definition) = terms.get(term) else {
        return Some(0);
    };
    if let Some(&length) = lengths.get(term) {
        return (length <= limit).then_some(length);
    }
    let remaining = limit.checked_sub(1)?;
    let entries = ["@id", "@type", "@reverse", "@index"]
        .into_iter()
        .filter_map(|key| definition.get(key));
    let names = entries.chain([definition]).filter_map(Value::as_str);
    let mut longest = 0;
    for name in names.chain([term]) {
        for dependency in prefix_of(name).into_iter().chain([name]) {
            if dependency != term && !dependency.starts_with('@') {
                longest = longest.max(chain_length(terms, dependency, remaining, lengths)?);
            }
        }
    }
    lengths.insert(term, longest + 1);
    Some(longest + 1)
}

/// The prefix of a compact IRI.
fn prefix_of(name: &str) -> Option<&str> {
    let (prefix, suffix) = name.split_once(':')?;
    (!suffix.starts_with("//")).then_some(prefix)
}
