//! Who may see what.

use std::sync::Arc;

/// The group of callers to whom a dataset is shown.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
#[serde(transparent)]
pub struct Audience(Arc<str>);

impl Audience {
    const PUBLIC: &str = "public";

    /// The audience with this name.
    pub fn new(name: &str) -> Self {
        Self(name.into())
    }

    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether every caller belongs to it.
    pub fn is_public(&self) -> bool {
        *self.0 == *Self::PUBLIC
    }
}

impl Default for Audience {
    fn default() -> Self {
        Self::new(Self::PUBLIC)
    }
}

/// The caller of a read. The store answers no query without one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Viewer {
    audiences: Vec<Audience>,
}

impl Viewer {
    /// A caller who has shown nothing, and sees what is public.
    pub fn anonymous() -> Self {
        Self::default()
    }

    /// A caller who belongs to these audiences as well.
    pub fn of(audiences: impl IntoIterator<Item = Audience>) -> Self {
        let mut audiences: Vec<_> = audiences.into_iter().filter(|audience| !audience.is_public()).collect();
        audiences.sort();
        audiences.dedup();
        Self { audiences }
    }

    /// Whether the caller sees datasets of `audience`.
    pub fn sees(&self, audience: &Audience) -> bool {
        audience.is_public() || self.audiences.contains(audience)
    }

    /// The audiences beyond the public one, in order of name.
    pub fn audiences(&self) -> &[Audience] {
        &self.audiences
    }
}
