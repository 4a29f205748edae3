//! What an operator does: commands, the config, monitoring, and the pages.

mod commands;
mod config;
mod fairness;
mod monitoring;
mod pages;
mod proxy;
