//! What every crate needs that is no part of the dataset model.
