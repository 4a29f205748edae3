//! Hypercat, as PAS 212 defines it.

mod api;
mod events;
mod search;
mod signing;
