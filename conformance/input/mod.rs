//! Ordinary, malformed and oversized input.

mod fuzz;
mod ordinary;
mod pressure;
