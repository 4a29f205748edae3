//! What opening a journal may do to it.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum OpenMode {
    /// Creates it if there is none, and migrates it if its format is older.
    Create,
    /// Checks it, and leaves it in the format that it has.
    Existing,
    /// Makes a further connection, which cannot write, to a journal that is open already.
    ReadOnly,
}
