//! The times that the catalogue keeps beside a dataset's graph.

use jiff::Timestamp;

/// When a dataset entered this catalogue, and when it last changed here.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    /// When it entered.
    pub created: Timestamp,
    /// When it last changed.
    pub changed: Timestamp,
}
