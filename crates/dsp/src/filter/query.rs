//! The parsed form of a filter.

use serde::{Deserialize, Serialize};

use super::Path;

/// What a catalogue request asks for. Page tokens hold its serialised form, so fields are only ever added.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Query {
    /// Conditions that must all hold.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub criteria: Vec<Criterion>,
    /// Hypercat query strings that must all match.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub searches: Vec<String>,
    /// What to order by, in place of the catalogue's own order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sort_by: Option<Path>,
    /// Whether the order is reversed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub descending: bool,
    /// How many results to skip.
    #[serde(skip)]
    pub offset: usize,
    /// How many results to give, in place of one page.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<usize>,
}

/// A condition on the values at a path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Criterion {
    /// Where the values are.
    pub path: Path,
    /// How they are compared.
    pub operator: Operator,
    /// What they are compared with.
    pub operands: Vec<String>,
}

/// EDC's operators. `=` and `contains` are `In` with one operand, and `!=` is `NotIn` with one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Operator {
    /// Some value equals an operand.
    In,
    /// There is a value, and none equals an operand.
    NotIn,
    /// Some value matches a `LIKE` pattern with `%` and `_`.
    Like,
    /// The same, in any letter case.
    ILike,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}
