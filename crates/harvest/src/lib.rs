//! Reads sources in any of the four protocols, and keeps the journal's copy of each one fresh.

mod crawl;
mod error;
mod hold;
mod mapper;
mod schedule;
mod settings;
mod source;
mod stage;
mod sync;

pub use crawl::{CrawlLimits, Crawled, Crawler};
pub use error::{AdoptionError, HarvestError};
pub use mapper::{Hrefs, Mapper, Terms};
pub use schedule::{Adoption, Fault, Harvester, Progress};
pub use source::{Follow, Kind, Location, Source};

#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(212);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
