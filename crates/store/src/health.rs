//! What monitoring is told about the journal.

/// The state of the journal, as this node last found it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct JournalHealth {
    /// Whether it can be read.
    pub is_up: bool,
    /// Whether it is up, and the latest write that had anything to store was stored.
    pub is_writable: bool,
    /// Whether it has been rewound, been replaced or been migrated by a later release, so that this
    /// node cannot follow it.
    pub needs_restart: bool,
    /// How many writes have failed since the start.
    pub failed_writes: u64,
}

impl JournalHealth {
    pub(crate) const GOOD: Self = Self {
        is_up: true,
        is_writable: true,
        needs_restart: false,
        failed_writes: 0,
    };
}
