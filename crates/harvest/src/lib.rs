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
