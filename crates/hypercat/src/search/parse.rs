//! Reads a search from a query string or a multi-search object.

use std::str::FromStr;

use catbridge_base::json;
use serde_json::Value;

use super::error::{InvalidSearch, MAX_DEPTH, MAX_PARTS};
use super::parameters::{Parameters, parameters};
use super::{BoundingBox, Search, TextMatch};
use crate::{listed_href, rel};

impl Search {
    /// Reads what [`parameters`] gave. A name that is no part of a search is an error, since ignoring it would
    /// answer with more than was asked for.
    pub fn from_parameters(parameters: Vec<(String, String)>) -> Result<Self, InvalidSearch> {
        Parser { parts: 0 }.query(parameters, 0)
    }
}

impl FromStr for Search {
    type Err = InvalidSearch;

    fn from_str(query: &str) -> Result<Self, InvalidSearch> {
        Self::from_parameters(parameters(query)?)
    }
}

impl TryFrom<String> for Search {
    type Error = InvalidSearch;

    fn try_from(query: String) -> Result<Self, InvalidSearch> {
        query.parse()
    }
}

struct Parser {
    /// How many multi-search objects have been read.
    parts: usize,
}

impl Parser {
    /// The intersection of every mechanism that the parameters use (6.1.3).
    fn query(
        &mut self,
        parameters: Vec<(String, String)>,
        depth: usize,
    ) -> Result<Search, InvalidSearch> {
        let mut parameters = Parameters(parameters);
        let mut parts = Vec::new();
        take_simple(&mut parameters, &mut parts)?;
        take_prefix("prefix", &mut parameters, &mut parts)?;
        // Version 2.0 called the prefix search "substring".
        take_prefix("substring", &mut parameters, &mut parts)?;
        parts.extend(take_lexrange(&mut parameters)?);
        parts.extend(BoundingBox::take_from(&mut parameters)?.map(Search::Within));
        if let Some(multi) = parameters.take("multi")? {
            parts.push(self.multi_text(&multi, depth)?);
        }
        parameters.finish()?;
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        Ok(Search::All(parts))
    }

    fn multi_text(&mut self, text: &str, depth: usize) -> Result<Search, InvalidSearch> {
        // Each level is an object and an array.
        if json::depth(text) > 2 * MAX_DEPTH {
            return Err(InvalidSearch::MultiTooDeep);
        }
        let value = serde_json::from_str(text)
            .map_err(|error| InvalidSearch::MultiNotJson(error.to_string()))?;
        self.multi(&value, depth + 1)
    }

    /// One multi-search object (6.6).
    fn multi(&mut self, value: &Value, depth: usize) -> Result<Search, InvalidSearch> {
        self.parts += 1;
        if depth > MAX_DEPTH {
            return Err(InvalidSearch::MultiTooDeep);
        }
        if self.parts > MAX_PARTS {
            return Err(InvalidSearch::MultiTooLarge);
        }
        let object = value.as_object().filter(|object| object.len() == 1);
        let Some((key, operand)) = object.and_then(|object| object.iter().next()) else {
            return Err(InvalidSearch::MultiMalformed);
        };
        match (key.as_str(), operand) {
            ("query", Value::String(query)) => self.query(parameters(query)?, depth),
            ("union", Value::Array(parts)) => self.operands(parts, depth).map(Search::Any),
            ("intersection", Value::Array(parts)) => self.operands(parts, depth).map(Search::All),
            _ => Err(InvalidSearch::MultiMalformed),
        }
    }

    fn operands(&mut self, parts: &[Value], depth: usize) -> Result<Vec<Search>, InvalidSearch> {
        if parts.is_empty() {
            return Err(InvalidSearch::MultiMalformed);
        }
        parts
            .iter()
            .map(|part| self.multi(part, depth + 1))
            .collect()
    }
}

/// Simple search (6.1).
fn take_simple(parameters: &mut Parameters, parts: &mut Vec<Search>) -> Result<(), InvalidSearch> {
    if let Some(href) = parameters.take("href")? {
        parts.push(Search::Href(TextMatch::Is(listed_href(&href))));
    }
    let rel = parameters.take("rel")?.as_deref().map(is_rel);
    let val = parameters.take("val")?.map(TextMatch::Is);
    parts.extend(relation(rel, val));
    Ok(())
}

/// Prefix match search (6.2), whose parameters start with `mechanism`.
fn take_prefix(
    mechanism: &str,
    parameters: &mut Parameters,
    parts: &mut Vec<Search>,
) -> Result<(), InvalidSearch> {
    let mut take = |part: &str| parameters.take(&format!("{mechanism}-{part}"));
    if let Some(href) = take("href")? {
        parts.push(Search::Href(TextMatch::StartsWith(href)));
    }
    let rel = take("rel")?.map(TextMatch::StartsWith);
    let val = take("val")?.map(TextMatch::StartsWith);
    parts.extend(relation(rel, val));
    Ok(())
}

/// Lexicographic range search (6.3).
fn take_lexrange(parameters: &mut Parameters) -> Result<Option<Search>, InvalidSearch> {
    let range = parameters.take_all(["lexrange-rel", "lexrange-min", "lexrange-max"])?;
    Ok(range.map(|[rel, min, max]| Search::Relation {
        rel: is_rel(&rel),
        val: TextMatch::Between(min, max),
    }))
}

/// Items hold their rels in the canonical spelling.
fn is_rel(rel: &str) -> TextMatch {
    TextMatch::Is(rel::canonical(rel).into_owned())
}

fn relation(rel: Option<TextMatch>, val: Option<TextMatch>) -> Option<Search> {
    let or_any = |text: Option<TextMatch>| text.unwrap_or(TextMatch::StartsWith(String::new()));
    (rel.is_some() || val.is_some()).then(|| Search::Relation {
        rel: or_any(rel),
        val: or_any(val),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flawed_search_says_what_is_wrong() {
        let nested = |depth| {
            format!(
                "multi={}{{\"query\":\"\"}}{}",
                "{\"union\":[".repeat(depth),
                "]}".repeat(depth)
            )
        };
        assert!(nested(MAX_DEPTH - 1).parse::<Search>().is_ok());
        let wide = format!(
            "multi={{\"union\":[{}]}}",
            vec!["{\"query\":\"\"}"; MAX_PARTS].join(",")
        );
        for (query, expected) in [
            ("?lexrange-rel=a&lexrange-min=b", "lexrange-max is missing"),
            (
                "geobound-minlat=0&geobound-maxlat=NaN&geobound-minlong=0&geobound-maxlong=0",
                "geobound-maxlat must be",
            ),
            (
                "geobound-minlat=1&geobound-maxlat=0&geobound-minlong=0&geobound-maxlong=0",
                "is above",
            ),
            ("rel=a&rel=b", "rel is given twice"),
            ("vall=a", "\"vall\" is not a search parameter"),
            ("val=%ff", "not percent-encoded UTF-8"),
            ("multi={\"union\":[]}", "one or more"),
            (&nested(MAX_DEPTH), "deeper than 16"),
            (&wide, "more than 256"),
        ] {
            let error = query.parse::<Search>().unwrap_err().to_string();
            assert!(error.contains(expected), "{query}: {error}");
        }
    }

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(128))]
        #[test]
        fn any_value_survives_encoding_alone_and_inside_multi(val in ".{0,16}") {
            let encode = |name: &str, value: &str| url::form_urlencoded::Serializer::new(String::new()).append_pair(name, value).finish();
            let expected = Search::Relation { rel: TextMatch::StartsWith(String::new()), val: TextMatch::Is(val.clone()) };
            let query = encode("val", &val);
            assert_eq!(query.parse::<Search>().unwrap(), expected);
            let multi = encode("multi", &serde_json::json!({"query": format!("?{query}")}).to_string());
            assert_eq!(multi.parse::<Search>().unwrap(), expected);
        }
    }
}
