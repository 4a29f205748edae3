//! Reads a search from a query string or a multi-search object.

use std::str::FromStr;

use catbridge_model::{json, quoted};
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::{Bounds, Search, Text};
use crate::{listed_href, rel};

/// How deeply a multi-search may nest.
const MAX_DEPTH: usize = 16;
/// How many queries, unions and intersections one multi-search may have.
const MAX_PARTS: usize = 256;
const NAMES: &str = "href, rel, val, prefix-href, prefix-rel, prefix-val, lexrange-rel, lexrange-min, lexrange-max, \
    geobound-minlat, geobound-maxlat, geobound-minlong, geobound-maxlong and multi";

/// Why a search was not understood.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSearch(String);

/// Splits a query string, with or without its `?`, into decoded names and values.
pub fn parameters(query: &str) -> Result<Vec<(String, String)>, InvalidSearch> {
    let decode = |text: &str| {
        let decoded = percent_decode_str(&text.replace('+', " "))
            .decode_utf8()
            .map(Into::into);
        decoded.map_err(|_| InvalidSearch(format!("{} is not percent-encoded UTF-8", quoted(text))))
    };
    let pairs = query
        .strip_prefix('?')
        .unwrap_or(query)
        .split('&')
        .filter(|pair| !pair.is_empty());
    pairs
        .map(|pair| pair.split_once('=').unwrap_or((pair, "")))
        .map(|(k, v)| Ok((decode(k)?, decode(v)?)))
        .collect()
}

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
    parts: usize,
}

impl Parser {
    fn query(
        &mut self,
        parameters: Vec<(String, String)>,
        depth: usize,
    ) -> Result<Search, InvalidSearch> {
        let mut given = Given(parameters);
        let mut parts = Vec::new();
        let canonical = |rel: String| rel::canonical(&rel).into_owned();
        parts.extend(
            given
                .take("href")?
                .map(|href| Search::Href(Text::Is(listed_href(&href)))),
        );
        parts.extend(relation(
            given.take("rel")?.map(canonical).map(Text::Is),
            given.take("val")?.map(Text::Is),
        ));
        // Version 2.0 called the prefix search "substring".
        for kind in ["prefix", "substring"] {
            let mut take =
                |part: &str| Ok(given.take(&format!("{kind}-{part}"))?.map(Text::StartsWith));
            parts.extend(take("href")?.map(Search::Href));
            parts.extend(relation(take("rel")?, take("val")?));
        }
        if let Some([rel, min, max]) =
            given.take_all(["lexrange-rel", "lexrange-min", "lexrange-max"])?
        {
            parts.push(Search::Relation {
                rel: Text::Is(canonical(rel)),
                val: Text::Between(min, max),
            });
        }
        if let Some(edges) = given.take_all(EDGES.map(|(name, _)| name))? {
            parts.push(Search::Within(bounds(&edges)?));
        }
        if let Some(multi) = given.take("multi")? {
            parts.push(self.multi_text(&multi, depth)?);
        }
        match given.0.first() {
            Some((name, _)) => Err(InvalidSearch(format!(
                "{} is not a search parameter; these are: {NAMES}",
                quoted(name)
            ))),
            None => Ok(<[Search; 1]>::try_from(parts).map_or_else(Search::All, |[only]| only)),
        }
    }

    fn multi_text(&mut self, text: &str, depth: usize) -> Result<Search, InvalidSearch> {
        if json::depth(text) > 2 * MAX_DEPTH {
            return Err(too_deep());
        }
        let value = serde_json::from_str(text)
            .map_err(|error| InvalidSearch(format!("multi is not JSON: {error}")))?;
        self.multi(&value, depth + 1)
    }

    fn multi(&mut self, value: &Value, depth: usize) -> Result<Search, InvalidSearch> {
        self.parts += 1;
        if depth > MAX_DEPTH {
            return Err(too_deep());
        } else if self.parts > MAX_PARTS {
            return Err(InvalidSearch(format!(
                "multi has more than {MAX_PARTS} parts"
            )));
        }
        let only = value
            .as_object()
            .filter(|object| object.len() == 1)
            .and_then(|object| object.iter().next());
        match only.map(|(key, value)| (key.as_str(), value)) {
            Some(("query", Value::String(query))) => self.query(parameters(query)?, depth),
            Some((key @ ("union" | "intersection"), Value::Array(parts))) if !parts.is_empty() => {
                let parts = parts.iter().map(|part| self.multi(part, depth + 1)).collect::<Result<_, _>>()?;
                Ok(if key == "union" { Search::Any(parts) } else { Search::All(parts) })
            }
            _ => Err(InvalidSearch(
                "each object in multi has one key: \"query\" with a string, or \"union\" or \"intersection\" with \
                 an array of one or more such objects"
                    .into(),
            )),
        }
    }
}

fn too_deep() -> InvalidSearch {
    InvalidSearch(format!("multi nests deeper than {MAX_DEPTH} levels"))
}

fn relation(rel: Option<Text>, val: Option<Text>) -> Option<Search> {
    let or_any = |text: Option<Text>| text.unwrap_or(Text::StartsWith(String::new()));
    (rel.is_some() || val.is_some()).then(|| Search::Relation {
        rel: or_any(rel),
        val: or_any(val),
    })
}

const EDGES: [(&str, f64); 4] = [
    ("geobound-minlat", 90.0),
    ("geobound-maxlat", 90.0),
    ("geobound-minlong", 180.0),
    ("geobound-maxlong", 180.0),
];

fn bounds(texts: &[String; 4]) -> Result<Bounds, InvalidSearch> {
    let mut edges = [0.0; 4];
    for ((edge, text), (name, limit)) in edges.iter_mut().zip(texts).zip(EDGES) {
        let degrees = text
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|degrees| degrees.abs() <= limit);
        let complaint = || {
            InvalidSearch(format!(
                "{name} must be a number from -{limit} to {limit}, not {}",
                quoted(text)
            ))
        };
        // Adding zero turns -0 into 0.
        *edge = degrees.ok_or_else(complaint)? + 0.0;
    }
    let [south, north, west, east] = edges;
    if south > north {
        return Err(InvalidSearch(
            "geobound-minlat is above geobound-maxlat".into(),
        ));
    }
    Ok(Bounds {
        south,
        north,
        west,
        east,
    })
}

/// The parameters that have not been used yet.
struct Given(Vec<(String, String)>);

impl Given {
    fn take(&mut self, name: &str) -> Result<Option<String>, InvalidSearch> {
        let mut values = self
            .0
            .extract_if(.., |(given, _)| given == name)
            .map(|(_, value)| value);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(InvalidSearch(format!(
                "{name} is given twice; use multi to combine searches"
            ))),
        }
    }

    /// Takes parameters that are given all together or not at all.
    fn take_all<const N: usize>(
        &mut self,
        names: [&str; N],
    ) -> Result<Option<[String; N]>, InvalidSearch> {
        let values = names
            .iter()
            .map(|name| self.take(name))
            .collect::<Result<Vec<_>, _>>()?;
        let missing = names.iter().zip(&values).find(|(_, value)| value.is_none());
        match missing {
            Some((name, _)) if values.iter().any(Option::is_some) => {
                Err(InvalidSearch(format!("{name} is missing")))
            }
            _ => Ok(values
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .try_into()
                .ok()),
        }
    }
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
            let expected = Search::Relation { rel: Text::StartsWith(String::new()), val: Text::Is(val.clone()) };
            let query = encode("val", &val);
            assert_eq!(query.parse::<Search>().unwrap(), expected);
            let multi = encode("multi", &serde_json::json!({"query": format!("?{query}")}).to_string());
            assert_eq!(multi.parse::<Search>().unwrap(), expected);
        }
    }
}
