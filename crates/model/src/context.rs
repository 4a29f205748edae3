//! A check that JSON-LD needs before any processor sees it.

use std::collections::HashMap;

use serde_json::{Map, Value};

use crate::expanded::members;

/// The longest chain of terms that are defined by one another. Processors recurse once for each link, and a stack
/// that overflows ends the whole process.
const MAX_CHAIN: usize = 32;

/// Fails if any `@context` in `document` chains its terms too deeply.
pub fn check_contexts(document: &Value) -> Result<(), String> {
    match document {
        Value::Array(items) => items.iter().try_for_each(check_contexts),
        Value::Object(fields) => {
            for terms in fields
                .get("@context")
                .into_iter()
                .flat_map(members)
                .filter_map(Value::as_object)
            {
                let mut known = HashMap::new();
                if terms
                    .keys()
                    .any(|term| chain(terms, term, MAX_CHAIN, &mut known).is_none())
                {
                    return Err(format!(
                        "its @context defines terms by one another in a loop, or more than {MAX_CHAIN} deep"
                    ));
                }
            }
            fields.values().try_for_each(check_contexts)
        }
        _ => Ok(()),
    }
}

/// The length of the longest chain from `term`, if that is at most `room`.
fn chain<'a>(
    terms: &'a Map<String, Value>,
    term: &'a str,
    room: usize,
    known: &mut HashMap<&'a str, usize>,
) -> Option<usize> {
    let Some(definition) = terms.get(term) else {
        return Some(0);
    };
    if let Some(&length) = known.get(term) {
        return Some(length).filter(|length| *length <= room);
    }
    let parts = ["@id", "@type", "@reverse", "@index"]
        .into_iter()
        .filter_map(|key| definition.get(key));
    let names = parts
        .chain([definition])
        .filter_map(Value::as_str)
        .chain([term]);
    let prefix = |name: &'a str| {
        name.split_once(':')
            .filter(|(_, rest)| !rest.starts_with("//"))
            .map(|(prefix, _)| prefix)
    };
    let (room, mut longest) = (room.checked_sub(1)?, 0);
    for other in names
        .flat_map(|name| prefix(name).into_iter().chain([name]))
        .filter(|other| *other != term && !other.starts_with('@'))
    {
        longest = longest.max(chain(terms, other, room, known)?);
    }
    known.insert(term, longest + 1);
    Some(longest + 1)
}
