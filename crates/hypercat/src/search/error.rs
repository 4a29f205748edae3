//! Why a search is refused, and the limits on one.

use catbridge_model::quoted;

/// How deeply a multi-search may nest.
pub(super) const MAX_DEPTH: usize = 16;

/// How many queries, unions and intersections one multi-search may have.
pub(super) const MAX_PARTS: usize = 256;

const NAMES: &str = "href, rel, val, prefix-href, prefix-rel, prefix-val, lexrange-rel, lexrange-min, lexrange-max, \
    geobound-minlat, geobound-maxlat, geobound-minlong, geobound-maxlong and multi";

/// Why a search was not understood.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidSearch {
    /// This name or value does not decode.
    #[error("{} is not percent-encoded UTF-8", quoted(.0))]
    Encoding(String),
    /// No mechanism has this parameter.
    #[error("{} is not a search parameter; these are: {NAMES}", quoted(.0))]
    UnknownParameter(String),
    /// This parameter is given more than once.
    #[error("{0} is given twice; use multi to combine searches")]
    RepeatedParameter(String),
    /// This parameter is needed with others that are given.
    #[error("{0} is missing")]
    MissingParameter(String),
    /// An edge of a bounding box is not a number in range.
    #[error("{name} must be a number from -{limit} to {limit}, not {}", quoted(.text))]
    InvalidDegrees {
        /// The parameter.
        name: &'static str,
        /// The greatest magnitude that it may have.
        limit: f64,
        /// Its value.
        text: String,
    },
    /// The south edge of a bounding box is north of its north edge.
    #[error("geobound-minlat is above geobound-maxlat")]
    InvertedLatitudes,
    /// `multi` is not JSON. This holds the parser's message.
    #[error("multi is not JSON: {0}")]
    MultiNotJson(String),
    /// An object in `multi` is not a query, a union or an intersection.
    #[error(
        "each object in multi has one key: \"query\" with a string, or \"union\" or \
         \"intersection\" with an array of one or more such objects"
    )]
    MultiMalformed,
    /// `multi` nests too deeply.
    #[error("multi nests deeper than {MAX_DEPTH} levels")]
    MultiTooDeep,
    /// `multi` has too many objects.
    #[error("multi has more than {MAX_PARTS} parts")]
    MultiTooLarge,
}
