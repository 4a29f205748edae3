//! Names that have been released, and have since moved. Nothing in this crate uses them.

use oxrdf::NamedNodeRef;

/// The old name of [`property_path`](crate::property_path).
#[deprecated(note = "use `property_path`")]
pub fn path_of(rel: &str) -> Option<Vec<NamedNodeRef<'static>>> {
    crate::property_path(rel)
}

/// Re-exported from [`crate::search`].
pub(crate) mod search {
    use crate::search::{BoundingBox, MECHANISMS};

    // A type alias would break `use Text::Is`, and a re-export cannot be deprecated.
    #[doc(hidden)]
    pub use crate::search::TextMatch as Text;

    /// The old name of [`BoundingBox`].
    #[deprecated(note = "use `search::BoundingBox`")]
    pub type Bounds = BoundingBox;

    /// The old name of [`MECHANISMS`].
    #[deprecated(note = "use `search::MECHANISMS`")]
    pub const KINDS: [&str; 5] = MECHANISMS;
}
