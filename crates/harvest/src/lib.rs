//! Reads sources, and keeps the journal's copy of each one fresh.

mod crawl;
mod error;
mod mapper;
pub mod outbound;
mod schedule;
mod source;
mod sync;

pub use crawl::{Crawled, read_json, read_once};
pub use error::HarvestError;
pub use mapper::{Mapper, Terms};
pub use schedule::{Harvester, Progress};
pub use source::{Location, Source};
