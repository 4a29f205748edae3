//! Black-box tests of the real binary. Each names the clause or the promise that it holds the binary to.
//!
//! They are one test program, so that the binary's dependencies are linked once.
#![allow(clippy::unwrap_used, clippy::indexing_slicing)]

mod backup;
mod broker_chains;
mod broker_dcat;
mod broker_dsp;
mod broker_faults;
mod broker_hypercat;
mod cluster;
mod commands;
mod config;
mod dcat_feeds;
mod dcip;
mod dsp_binding;
mod dsp_filters;
mod dsp_paging;
mod dsp_protocol;
mod faults;
mod formats;
mod fuzz;
mod hypercat_api;
mod hypercat_events;
mod hypercat_search;
mod hypercat_signing;
mod operation;
mod ordinary_input;
mod pages;
mod pressure;
mod provider_data;
mod provider_flow;
mod reload;
mod sources;
mod sparql;
mod support;
mod trust_dcp;
mod trust_tokens;
mod trust_viewers;
