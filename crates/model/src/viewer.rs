//! Who may see what.

use std::collections::BTreeSet;
use std::sync::Arc;

/// The group of callers to whom a dataset is shown: a name, or a combination of names.
///
/// A combination is stored in conjunctive normal form: a line feed is AND, and a tab is OR.
#[derive(
    Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(transparent)]
pub struct Audience(Arc<str>);

impl Audience {
    const PUBLIC: &str = "public";
    /// No name in a config can hold a control character.
    const NOBODY: &str = "\u{1}nobody";

    /// The audience that no viewer belongs to, for records that are kept but not served.
    pub fn nobody() -> Self {
        Self::new(Self::NOBODY)
    }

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

    /// The intersection of two audiences.
    pub fn and(&self, other: &Self) -> Self {
        let conditions: BTreeSet<&str> = [self, other]
            .into_iter()
            .flat_map(|one| one.0.split('\n'))
            .filter(|line| *line != Self::PUBLIC)
            .collect();
        if conditions.is_empty() {
            Self::default()
        } else {
            Self::new(&Vec::from_iter(conditions).join("\n"))
        }
    }

    /// The union of named audiences. An empty list gives the public audience.
    pub(crate) fn any_of(audiences: Vec<Self>) -> Self {
        let names: BTreeSet<&str> = audiences.iter().map(Self::as_str).collect();
        if names.is_empty() || names.contains(Self::PUBLIC) {
            Self::default()
        } else {
            Self::new(&Vec::from_iter(names).join("\t"))
        }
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
    is_denied: bool,
}

impl Viewer {
    /// A caller with no credentials, who sees what is public.
    pub fn anonymous() -> Self {
        Self::default()
    }

    /// A caller who belongs to these audiences as well.
    pub fn of(audiences: impl IntoIterator<Item = Audience>) -> Self {
        let can_be_joined =
            |audience: &Audience| !audience.is_public() && audience.as_str() != Audience::NOBODY;
        let mut audiences: Vec<_> = audiences.into_iter().filter(can_be_joined).collect();
        audiences.sort();
        audiences.dedup();
        Self {
            audiences,
            is_denied: false,
        }
    }

    /// A caller to whom the catalogue is closed, and who sees nothing at all.
    pub fn denied() -> Self {
        Self {
            audiences: Vec::new(),
            is_denied: true,
        }
    }

    /// Whether the caller sees datasets of `audience`.
    pub fn sees(&self, audience: &Audience) -> bool {
        let has = |name: &str| {
            name == Audience::PUBLIC || self.audiences.iter().any(|own| own.as_str() == name)
        };
        !self.is_denied
            && audience
                .0
                .split('\n')
                .all(|condition| condition.split('\t').any(has))
    }

    /// The audiences beyond the public one, in order of name.
    pub fn audiences(&self) -> &[Audience] {
        &self.audiences
    }
}
