//! Reads filters from plain JSON, where any value may stand alone or in an array.

use catbridge_model::quoted;
use serde_json::{Map, Value};

use super::{Criterion, Operator, Path, Query};
use crate::CatalogError;

/// The left operand that makes a criterion's right operand a search string, for clients that can send only criteria.
const SEARCH: &str = "urn:X-hypercat:search";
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

type Fields = Map<String, Value>;

impl Query {
    pub(crate) fn from_filters<'a>(
        filters: impl Iterator<Item = &'a Value>,
    ) -> Result<Self, CatalogError> {
        let mut query = Self::default();
        let mut has_spec = false;
        for filter in filters.flat_map(each) {
            match filter {
                Value::String(search) if search.starts_with('?') => {
                    query.searches.push(search.clone())
                }
                Value::Object(fields) if fields.is_empty() => {}
                Value::Object(fields) if fields.contains_key("operandLeft") => {
                    query.add_criterion(fields)?
                }
                Value::Object(_) if has_spec => {
                    return Err(CatalogError::filter("only one QuerySpec can be given"));
                }
                Value::Object(fields) => {
                    has_spec = true;
                    query.add_spec(fields)?;
                }
                other => {
                    return Err(unsupported(&format!(
                        "the filter {}",
                        quoted(&scalar(other).unwrap_or_default())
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

    fn add_spec(&mut self, fields: &Fields) -> Result<(), CatalogError> {
        check_keys(fields, "QuerySpec", &QUERY_KEYS)?;
        self.offset = count(fields, "offset", 0)?.unwrap_or(0);
        self.limit = count(fields, "limit", 1)?;
        self.sort_by = one(fields, "sortField")?
            .filter(|field| !field.is_empty())
            .map(|field| field.parse())
            .transpose()?;
        self.descending = match one(fields, "sortOrder")?
            .map(|order| order.to_ascii_uppercase())
            .as_deref()
        {
            None | Some("ASC") => false,
            Some("DESC") => true,
            Some(other) => {
                return Err(CatalogError::filter(format!(
                    "sortOrder is ASC or DESC, not {}",
                    quoted(other)
                )));
            }
        };
        fields
            .get("filterExpression")
            .into_iter()
            .flat_map(each)
            .try_for_each(|criterion| match criterion {
                Value::Object(fields) if fields.is_empty() => Ok(()),
                Value::Object(fields) => self.add_criterion(fields),
                _ => Err(CatalogError::filter(
                    "filterExpression holds Criterion objects",
                )),
            })
    }

    fn add_criterion(&mut self, fields: &Fields) -> Result<(), CatalogError> {
        check_keys(fields, "Criterion", &CRITERION_KEYS)?;
        let missing = |key: &str| CatalogError::filter(format!("a Criterion needs `{key}`"));
        let required = |key: &str| one(fields, key)?.ok_or_else(|| missing(key));
        let (left, name) = (
            required("operandLeft")?,
            required("operator")?.trim().to_ascii_lowercase(),
        );
        if left == SEARCH && name == "=" {
            self.searches.push(required("operandRight")?);
            return Ok(());
        }
        let operator = operator(&name).filter(|_| left != SEARCH).ok_or_else(|| {
            let known = "=, !=, in, not in, like, ilike, contains, <, <=, > and >=";
            CatalogError::filter(format!(
                "the operator {} is not supported here; there are {known}",
                quoted(&name)
            ))
        })?;
        let operands = match name.as_str() {
            "in" | "not in" => all(
                fields
                    .get("operandRight")
                    .ok_or_else(|| missing("operandRight"))?,
                "operandRight",
            )?,
            _ => vec![required("operandRight")?],
        };
        if name.ends_with("like")
            && operands
                .iter()
                .any(|pattern| pattern.chars().count() > MAX_PATTERN)
        {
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

fn check_keys(fields: &Fields, class: &str, known: &[&str]) -> Result<(), CatalogError> {
    if let Some(other) = fields
        .get("@type")
        .into_iter()
        .flat_map(each)
        .find(|given| *given != class)
    {
        return Err(unsupported(&format!(
            "the type {} in place of {class}",
            quoted(other.as_str().unwrap_or_default())
        )));
    }
    match fields
        .keys()
        .find(|key| *key != "@type" && !known.contains(&key.as_str()))
    {
        Some(key) => Err(unsupported(&format!("the key {} in a filter", quoted(key)))),
        None => Ok(()),
    }
}

/// The values in `value`, with arrays flattened and nulls dropped, as JSON-LD has it.
fn each(value: &Value) -> Vec<&Value> {
    match value {
        Value::Array(values) => values.iter().flat_map(each).collect(),
        Value::Null => Vec::new(),
        one => vec![one],
    }
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn all(value: &Value, key: &str) -> Result<Vec<String>, CatalogError> {
    let values = each(value).into_iter().map(scalar).collect::<Option<_>>();
    values.ok_or_else(|| {
        CatalogError::filter(format!(
            "`{key}` takes text, numbers and booleans, not objects"
        ))
    })
}

fn one(fields: &Fields, key: &str) -> Result<Option<String>, CatalogError> {
    let mut values = fields
        .get(key)
        .map_or(Ok(Vec::new()), |value| all(value, key))?;
    match (values.pop(), values.is_empty()) {
        (value, true) => Ok(value),
        _ => Err(CatalogError::filter(format!(
            "`{key}` takes one value here"
        ))),
    }
}

fn count(fields: &Fields, key: &str, least: usize) -> Result<Option<usize>, CatalogError> {
    let read = |text: String| {
        let number = text
            .trim_end_matches(".0")
            .parse()
            .ok()
            .filter(|number| *number >= least);
        number.ok_or_else(|| {
            CatalogError::filter(format!(
                "`{key}` is a whole number from {least}, not {}",
                quoted(&text)
            ))
        })
    };
    one(fields, key)?.map(read).transpose()
}
