//! Black-box tests of the real binary. Each names the clause or the promise that it holds the binary to.
//!
//! They are one test program, so that the binary's dependencies are linked once.
#![allow(clippy::unwrap_used, clippy::indexing_slicing)]

mod broker;
mod contracts;
mod dcat;
mod dsp;
mod hypercat;
mod input;
mod journal;
mod operation;
mod settings;
mod support;
mod trust;
