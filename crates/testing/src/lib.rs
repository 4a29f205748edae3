//! What the tests of every crate share.
//!
//! ```
//! use proptest::prelude::*;
//!
//! proptest!(catbridge_testing::seeded(16), |(number: u8)| {
//!     prop_assert_eq!(number.to_string().parse(), Ok(number));
//! });
//! ```

use proptest::test_runner::{Config, RngSeed};

/// Settings for a property test that tries the same `cases` in every run.
///
/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` override them, for a long run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(212),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The same as [`seeded`], for cases that each take too long to be shrunk.
pub fn seeded_without_shrinking(cases: u32) -> Config {
    Config {
        max_shrink_iters: 0,
        ..seeded(cases)
    }
}
