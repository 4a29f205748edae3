//! The defence against [dataset poisoning](https://www.w3.org/TR/rdf-canon/#dataset-poisoning) that
//! RDFC-1.0 requires.

/// How deep Hash N-Degree Quads may recurse. A feed nests at most 100 blank nodes, so the longest
/// path between two of them has about 200.
pub(super) const MAX_DEPTH: usize = 256;
/// How many blank nodes Hash N-Degree Quads may permute at once. Nine would exceed the steps.
pub(super) const MAX_PERMUTED: usize = 8;
/// How many steps Hash N-Degree Quads may take for one blank node, with all its recursion.
pub(super) const MAX_STEPS_PER_NODE: u64 = 2_000_000;

/// The limits that depend on what is canonicalized.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) quads: usize,
    /// Steps of Hash N-Degree Quads for all blank nodes together.
    pub(super) steps: u64,
}

impl Limits {
    pub(super) const DATASET: Self = Self {
        quads: 1_000_000,
        steps: MAX_STEPS_PER_NODE,
    };
    pub(super) const CATALOG: Self = Self {
        quads: 20_000_000,
        steps: 200_000_000,
    };
}

/// Why a graph was not canonicalized. Each limit is checked before the costly work starts.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CanonicalizeError {
    /// The graph has more quads than this.
    #[error("the graph has more than {0} quads, the limit for canonical N-Quads")]
    TooManyQuads(usize),
    /// Blank nodes that look alike form a path longer than this.
    #[error("more than {0} similar blank nodes form a chain, the limit for canonical N-Quads")]
    TooDeep(usize),
    /// A blank node has more neighbours than this that look alike, and each order would be tried.
    #[error("a blank node has more than {0} similar ones in it, the limit for canonical N-Quads")]
    TooManyPermutations(usize),
    /// Telling the blank nodes apart would take more steps than this.
    #[error("labelling the blank nodes takes more than {0} steps, the limit for canonical N-Quads")]
    TooManySteps(u64),
    /// A term is not valid RDF. This holds the message of the library that refused it.
    #[error("the graph cannot be canonicalized: {0}")]
    InvalidGraph(String),
}

impl CanonicalizeError {
    pub(super) fn invalid(cause: impl std::fmt::Display) -> Self {
        Self::InvalidGraph(cause.to_string())
    }
}
