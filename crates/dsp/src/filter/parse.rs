//! Reads filters from plain JSON, where any value may stand alone or in an array.

use catbridge_model::quoted;
use serde_json::{Map, Value};

use super::{Criterion, Operator, Path, Query};
use crate::CatalogError;

/// The left operand that makes a criterion's right operand a search string, for clients that can send only criteria.
const SEARCH_OPERAND: &str = "urn:X-hypercat:search";
/// The most criteria and search strings in one request.
const MAX_CONDITIONS: usize = 32;
/// The most characters in a `like` pattern.
const MAX_PATTERN: usize = 256;
const CRITERION_KEYS: [&str; 3] = ["operandLeft", "operator", "operandRight"];
const QUERY_KEYS: [&str; 5] = [
    "filterExpression",
    "offset",
    "limit",
    "sortField",
    "sortOrder",
];

type Members = Map<String, Value>;

impl Query {
    pub(crate) fn from_filters<'a>(
        filters: impl Iterator<Item = &'a Value>,
    ) -> Result<Self, CatalogError> {
        let mut query = Self::default();
        let mut has_spec = false;
        for filter in filters.flat_map(flatten) {
            match filter {
                Value::String(search) if search.starts_with('?') => {
                    query.searches.push(search.clone())
                }
                Value::Object(members) if members.is_empty() => {}
                Value::Object(members) if members.contains_key("operandLeft") => {
                    query.add_criterion(members)?
                }
                Value::Object(_) if has_spec => {
                    return Err(CatalogError::filter("only one QuerySpec can be given"));
                }
                Value::Object(members) => {
                    has_spec = true;
                    query.add_spec(members)?;
                }
                other => {
                    return Err(unsupported(&format!(
                        "the filter {}",
                        quoted(&scalar_text(other).unwrap_or_default())
                    )));
                }
            }
        }
        if query.criteria.len() + query.searches.len() > MAX_CONDITIONS {
            return Err(CatalogError::filter(format!(
                "a filter has at most {MAX_CONDITIONS} conditions"
            )));
        }
        Ok(query)
    }

    fn add_spec(&mut self, members: &Members) -> Result<(), CatalogError> {
        check_keys(members, "QuerySpec", &QUERY_KEYS)?;
        self.offset = whole_number(members, "offset", 0)?.unwrap_or(0);
        self.limit = whole_number(members, "limit", 1)?;
        if let Some(field) = single_text(members, "sortField")?
            && !field.is_empty()
        {
            self.sort_by = Some(field.parse()?);
        }
        if let Some(order) = single_text(members, "sortOrder")? {
            self.descending = is_descending(&order)?;
        }
        let expression = members.get("filterExpression").unwrap_or(&Value::Null);
        for criterion in flatten(expression) {
            let Value::Object(criterion) = criterion else {
                return Err(CatalogError::filter(
                    "filterExpression holds Criterion objects",
                ));
            };
            if !criterion.is_empty() {
                self.add_criterion(criterion)?;
            }
        }
        Ok(())
    }

    fn add_criterion(&mut self, members: &Members) -> Result<(), CatalogError> {
        check_keys(members, "Criterion", &CRITERION_KEYS)?;
        let missing = |key: &str| CatalogError::filter(format!("a Criterion needs `{key}`"));
        let required = |key: &str| single_text(members, key)?.ok_or_else(|| missing(key));
        let left = required("operandLeft")?;
        let name = required("operator")?.trim().to_ascii_lowercase();
        if left == SEARCH_OPERAND && name == "=" {
            self.searches.push(required("operandRight")?);
            return Ok(());
        }
        let operator = operator(&name)
            .filter(|_| left != SEARCH_OPERAND)
            .ok_or_else(|| {
                let known = "=, !=, in, not in, like, ilike, contains, <, <=, > and >=";
                CatalogError::filter(format!(
                    "the operator {} is not supported here; there are {known}",
                    quoted(&name)
                ))
            })?;
        let operands = if name == "in" || name == "not in" {
            let right = members
                .get("operandRight")
                .ok_or_else(|| missing("operandRight"))?;
            texts(right, "operandRight")?
        } else {
            vec![required("operandRight")?]
        };
        let is_pattern = matches!(operator, Operator::Like | Operator::ILike);
        let is_too_long = |pattern: &String| pattern.chars().count() > MAX_PATTERN;
        if is_pattern && operands.iter().any(is_too_long) {
            return Err(CatalogError::filter(format!(
                "a pattern has at most {MAX_PATTERN} characters"
            )));
        }
        self.criteria.push(Criterion {
            path: left.parse::<Path>()?,
            operator,
            operands,
        });
        Ok(())
    }
}

fn operator(name: &str) -> Option<Operator> {
    Some(match name {
        "=" | "in" | "contains" => Operator::In,
        "!=" | "not in" => Operator::NotIn,
        "like" => Operator::Like,
        "ilike" => Operator::ILike,
        "<" => Operator::Less,
        "<=" => Operator::LessOrEqual,
        ">" => Operator::Greater,
        ">=" => Operator::GreaterOrEqual,
        _ => return None,
    })
}

fn unsupported(what: &str) -> CatalogError {
    CatalogError::filter(format!(
        "{what} is not supported; send an EDC QuerySpec, or a Hypercat search that starts with \"?\""
    ))
}

fn is_descending(sort_order: &str) -> Result<bool, CatalogError> {
    match sort_order.to_ascii_uppercase().as_str() {
        "ASC" => Ok(false),
        "DESC" => Ok(true),
        other => Err(CatalogError::filter(format!(
            "sortOrder is ASC or DESC, not {}",
            quoted(other)
        ))),
    }
}

/// Refuses a type other than `class`, and a key that is not `known`.
fn check_keys(members: &Members, class: &str, known: &[&str]) -> Result<(), CatalogError> {
    let types = flatten(members.get("@type").unwrap_or(&Value::Null));
    if let Some(other) = types.into_iter().find(|given| *given != class) {
        let other = quoted(other.as_str().unwrap_or_default());
        return Err(unsupported(&format!(
            "the type {other} in place of {class}"
        )));
    }
    let is_unknown = |key: &&String| *key != "@type" && !known.contains(&key.as_str());
    if let Some(key) = members.keys().find(is_unknown) {
        return Err(unsupported(&format!("the key {} in a filter", quoted(key))));
    }
    Ok(())
}

/// The values in `value`, with arrays flattened and nulls dropped, as in JSON-LD.
fn flatten(value: &Value) -> Vec<&Value> {
    match value {
        Value::Array(values) => values.iter().flat_map(flatten).collect(),
        Value::Null => Vec::new(),
        one => vec![one],
    }
}

fn scalar_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn texts(value: &Value, key: &str) -> Result<Vec<String>, CatalogError> {
    let values = flatten(value)
        .into_iter()
        .map(scalar_text)
        .collect::<Option<_>>();
    values.ok_or_else(|| {
        CatalogError::filter(format!(
            "`{key}` takes text, numbers and booleans, not objects"
        ))
    })
}

fn single_text(members: &Members, key: &str) -> Result<Option<String>, CatalogError> {
    let Some(value) = members.get(key) else {
        return Ok(None);
    };
    let mut values = texts(value, key)?;
    if values.len() > 1 {
        return Err(CatalogError::filter(format!(
            "`{key}` takes one value here"
        )));
    }
    Ok(values.pop())
}

fn whole_number(members: &Members, key: &str, least: usize) -> Result<Option<usize>, CatalogError> {
    let Some(text) = single_text(members, key)? else {
        return Ok(None);
    };
    match text.trim_end_matches(".0").parse() {
        Ok(number) if number >= least => Ok(Some(number)),
        _ => {
            let reason = format!(
                "`{key}` is a whole number from {least}, not {}",
                quoted(&text)
            );
            Err(CatalogError::filter(reason))
        }
    }
}
