//! Sources in each protocol, and what becomes of them when an upstream misbehaves.

mod chains;
mod dcat;
mod dsp;
mod faults;
mod hypercat;
mod settling;
mod shrinking;
mod sources;
